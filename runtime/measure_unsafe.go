package runtime

import (
	"reflect"
	"unsafe"
)

// measure follows p, which is the plan of T, through value.
func measure[T any](p plan, value *T) int64 { return p.bytes(unsafe.Pointer(value)) }

// bytes returns the size of all that the value at base points to. The casts hold
// because the plan was read from that value's type: each step's offset is that
// of a part of its kind, and all slices have one layout.
func (p plan) bytes(base unsafe.Pointer) (total int64) {
	for i := range p {
		s := &p[i]
		at := unsafe.Add(base, s.offset)
		switch s.kind {
		case reflect.String:
			total += AllocBytes(len(*(*string)(at)))
		case reflect.Pointer:
			if target := *(*unsafe.Pointer)(at); target != nil {
				total += s.elem.bytes(1) + s.elemPlan.bytes(target)
			}
		case reflect.Slice:
			slice := *(*[]struct{})(at)
			total += s.elem.bytes(cap(slice)) + s.elements(unsafe.Pointer(unsafe.SliceData(slice)), len(slice))
		case reflect.Array:
			total += s.elements(at, s.length)
		default:
			total += s.mapBytes(at)
		}
	}
	return total
}

// elements returns the size of all that n elements point to, from the one at first.
func (s *step) elements(first unsafe.Pointer, n int) (total int64) {
	if len(s.elemPlan) == 0 {
		return 0
	}
	for i := range int64(n) {
		total += s.elemPlan.bytes(unsafe.Add(first, i*s.elem.size))
	}
	return total
}

// A mapCursor has variables for a map, a key and an element, through which
// package reflect walks the map without allocating.
type mapCursor struct {
	table, key, elem       reflect.Value
	tableAt, keyAt, elemAt unsafe.Pointer
}

func newMapCursor(t reflect.Type) *mapCursor {
	table, key, elem := reflect.New(t), reflect.New(t.Key()), reflect.New(t.Elem())
	return &mapCursor{table.Elem(), key.Elem(), elem.Elem(), table.UnsafePointer(), key.UnsafePointer(), elem.UnsafePointer()}
}

// mapBytes returns the size of a map and of all that it points to. The casts hold
// because at is the address of a map of the step's type, and a map is one pointer.
func (s *step) mapBytes(at unsafe.Pointer) int64 {
	m, table := s.table, *(*unsafe.Pointer)(at)
	if table == nil {
		return 0
	}
	if m.strings {
		texts := *(*map[string]string)(at)
		total := m.bytes(len(texts))
		for key, elem := range texts {
			total += AllocBytes(len(key)) + AllocBytes(len(elem))
		}
		return total
	}
	c := m.cursors.Get().(*mapCursor)
	*(*unsafe.Pointer)(c.tableAt) = table
	total := m.bytes(c.table.Len())
	if len(m.keyPlan)+len(s.elemPlan) > 0 {
		for entries := c.table.MapRange(); entries.Next(); {
			c.key.SetIterKey(entries)
			c.elem.SetIterValue(entries)
			total += m.keyPlan.bytes(c.keyAt) + s.elemPlan.bytes(c.elemAt)
		}
		c.key.SetZero()
		c.elem.SetZero()
	}
	c.table.SetZero()
	m.cursors.Put(c)
	return total
}
