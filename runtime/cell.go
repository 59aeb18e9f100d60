package runtime

import (
	"reflect"
	"sync/atomic"
)

// Integer is any integer type.
type Integer interface {
	~int | ~int8 | ~int16 | ~int32 | ~int64 |
		~uint | ~uint8 | ~uint16 | ~uint32 | ~uint64 | ~uintptr
}

// IntegerCell is the cell of an integer.
type IntegerCell struct {
	n atomic.Uint64
}

// LoadInteger copies an integer out of c.
func LoadInteger[T Integer](c *IntegerCell) T { return T(c.n.Load()) }

// BoxCell is the cell of a type too large to copy word by word. It points to a
// copy that never changes, so each store allocates.
type BoxCell[T any] struct {
	box atomic.Pointer[T]
}

// Load copies a T out of c.
func (c *BoxCell[T]) Load() (value T) {
	if box := c.box.Load(); box != nil {
		value = *box
	}
	return value
}

// Store copies value into c.
func (c *BoxCell[T]) Store(value T) { c.box.Store(&value) }

// Clear lets go of the value in c.
func (c *BoxCell[T]) Clear() { c.box.Store(nil) }

// eachPointer calls visit with the offset of every pointer word in a t that
// starts at base.
func eachPointer(t reflect.Type, base uintptr, visit func(offset uintptr)) {
	switch t.Kind() {
	case reflect.Pointer, reflect.UnsafePointer, reflect.Map, reflect.Chan, reflect.Func,
		reflect.String, reflect.Slice:
		visit(base)
	case reflect.Interface:
		visit(base)
		visit(base + wordSize)
	case reflect.Array:
		for i := range uintptr(t.Len()) {
			eachPointer(t.Elem(), base+i*t.Elem().Size(), visit)
		}
	case reflect.Struct:
		for field := range t.Fields() {
			eachPointer(field.Type, base+field.Offset, visit)
		}
	default:
	}
}
