package runtime

import (
	"math/bits"
	"reflect"
)

// This file is a model of Go's allocator and maps. Tests hold it against the real ones.

const (
	tinyBlock    = 16       // smaller objects without pointers share blocks of this size
	maxSmall     = 32 << 10 // larger objects take whole pages
	pageSize     = 8 << 10
	mallocHeader = 8 // precedes a small object with pointers that is over maxHeadless bytes long
	maxHeadless  = int64(wordSize) * bits.UintSize
)

// sizeClasses has the size class of an object, by its size in units of 8 bytes.
var sizeClasses = func() (table [maxSmall/8 + 1]uint16) {
	next := 1
	for _, class := range [...]uint16{
		8, 16, 24, 32, 48, 64, 80, 96, 112, 128, 144, 160, 176, 192, 208, 224, 240, 256,
		288, 320, 352, 384, 416, 448, 480, 512, 576, 640, 704, 768, 896, 1024,
		1152, 1280, 1408, 1536, 1792, 2048, 2304, 2688, 3072, 3200, 3456, 4096,
		4864, 5376, 6144, 6528, 6784, 6912, 8192, 9472, 9728, 10240, 10880, 12288, 13568, 14336, 16384,
		18432, 19072, 20480, 21760, 24576, 27264, 28672, 32768,
	} {
		for ; next*8 <= int(class); next++ {
			table[next] = class
		}
	}
	return table
}()

// AllocBytes returns the heap that n bytes without pointers take, such as a string's.
func AllocBytes(n int) int64 { return object{size: 1}.bytes(n) }

// An object is what the allocator asks about a type.
type object struct {
	size     int64
	pointers bool
}

func objectOf(t reflect.Type) object { return object{int64(t.Size()), hasPointers(t)} }

// bytes returns the size of one allocation that holds n objects.
func (o object) bytes(n int) int64 {
	size := o.size * int64(n)
	switch {
	case size > maxSmall-mallocHeader:
		return roundUp(size, pageSize)
	case o.pointers && size > maxHeadless:
		size += mallocHeader
	case !o.pointers && 0 < size && size <= tinyBlock/2:
		// It may share its block with live objects, or keep it alive all alone.
		return (size + tinyBlock) / 2
	}
	return int64(sizeClasses[(size+7)>>3])
}

func roundUp(n, unit int64) int64 { return (n + unit - 1) / unit * unit }

// hasPointers reports whether the collector scans a t. Unlike eachPointer, it
// takes no longer for a long array.
func hasPointers(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Array:
		return t.Len() > 0 && hasPointers(t.Elem())
	case reflect.Struct:
		for field := range t.Fields() {
			if hasPointers(field.Type) {
				return true
			}
		}
		return false
	default:
		return t.Kind() > reflect.Complex128
	}
}

// A map of up to groupSlots entries is one group. A larger one is a directory of
// tables of groups. A table doubles when it is seven eighths full, and at
// maxTableSlots it splits in two instead.
const (
	mapHeader     = 16 + 4*int64(wordSize)
	tableHeader   = 32 + int64(wordSize) // with its place in the directory
	groupSlots    = 8
	maxTableSlots = 1024
	maxTableLoad  = maxTableSlots * 7 / 8
	maxInSlot     = 128 // a larger key or element has an allocation of its own
)

// A mapModel gives the size of the maps of one type.
type mapModel struct {
	group    object
	indirect int64 // for each entry, what lies outside its slot
}

func mapModelOf(t reflect.Type) mapModel {
	var m mapModel
	var slot, align int64
	for _, part := range []reflect.Type{t.Key(), t.Elem()} {
		if part.Size() > maxInSlot {
			m.indirect += objectOf(part).bytes(1)
			part = reflect.TypeFor[*byte]()
		}
		// Even an element of no size takes a byte, as the last field of a struct does.
		slot = roundUp(slot, int64(part.Align())) + max(int64(part.Size()), 1)
		align = max(align, int64(part.Align()))
		m.group.pointers = m.group.pointers || hasPointers(part)
	}
	m.group.size = groupSlots * (1 + roundUp(slot, align)) // with a control byte for each slot
	return m
}

// bytes returns the size of a map that has grown to n entries. Go does not tell
// of the room that deletions or a generous size hint have left.
func (m *mapModel) bytes(n int) int64 {
	size := mapHeader + int64(n)*m.indirect
	switch {
	case n == 0:
		return size
	case n <= groupSlots:
		return size + m.group.bytes(1)
	case n <= maxTableLoad:
		slots := 1 << bits.Len(uint(n*8-1)/7)
		return size + tableHeader + m.group.bytes(slots/groupSlots)
	}
	// Tables fill unevenly, so they split over a range of mean loads.
	const first, last = maxTableLoad - 48, maxTableLoad + 48
	tables := 2
	for n/tables > last {
		tables *= 2
	}
	unsplit := int64(tables) * (tableHeader + m.group.bytes(maxTableSlots/groupSlots))
	return size + unsplit + unsplit*int64(max(n/tables-first, 0))/(last-first)
}
