package runtime

import (
	"reflect"
	"sync/atomic"
	"unsafe"
)

// A cell holds an entry's key or value so that it can be read while it is being
// written: every word is loaded and stored whole, pointers as pointers. That takes
// atomic operations, except as plainCopies says. A store needs the entry's claim,
// or a table that is not yet published.
//
// The words of one load may come from different stores. The collector does not
// mind, since each pointer among them is one that was stored. But the result is
// a value of its type only once the entry's [Seq] has been found unchanged, and
// must not be looked at, or kept across a call, before.
//
// Each function takes only the types that have its cell's layout, so generated
// code stops compiling when a type changes its kind.

// StoreInteger copies n into c.
// The cast holds because an [atomic.Uint64] is its number and nothing else.
func StoreInteger[T Integer](c *IntegerCell, n T) {
	if plainCopies {
		*(*uint64)(unsafe.Pointer(&c.n)) = uint64(n)
	} else {
		c.n.Store(uint64(n))
	}
}

// StringCell is the cell of a string.
type StringCell struct {
	data unsafe.Pointer
	len  uintptr
}

// LoadString copies a string out of c.
// The cast holds because StringCell has the layout of a string.
func LoadString[T ~string](c *StringCell) T {
	words := StringCell{atomic.LoadPointer(&c.data), atomic.LoadUintptr(&c.len)}
	return *(*T)(unsafe.Pointer(&words))
}

// StoreString copies s into c.
func StoreString[T ~string](c *StringCell, s T) {
	storePointer(&c.data, unsafe.Pointer(unsafe.StringData(string(s))))
	storeWord(&c.len, uintptr(len(s)))
}

// SliceCell is the cell of a slice.
type SliceCell struct {
	data     unsafe.Pointer
	len, cap uintptr
}

// LoadSlice copies a slice out of c, which StoreSlice filled with the same T.
// The cast holds because SliceCell has the layout of a slice.
func LoadSlice[T ~[]E, E any](c *SliceCell) T {
	words := SliceCell{atomic.LoadPointer(&c.data), atomic.LoadUintptr(&c.len), atomic.LoadUintptr(&c.cap)}
	return *(*T)(unsafe.Pointer(&words))
}

// StoreSlice copies s, and not its elements, into c.
func StoreSlice[T ~[]E, E any](c *SliceCell, s T) {
	storePointer(&c.data, unsafe.Pointer(unsafe.SliceData(s)))
	storeWord(&c.len, uintptr(len(s)))
	storeWord(&c.cap, uintptr(cap(s)))
}

// PointerCell is the cell of a pointer.
type PointerCell struct {
	p unsafe.Pointer
}

// LoadPointer copies a pointer out of c.
// The cast holds because StorePointer filled c with the same T.
func LoadPointer[T ~*E, E any](c *PointerCell) T {
	return (*E)(atomic.LoadPointer(&c.p))
}

// StorePointer copies p into c.
func StorePointer[T ~*E, E any](c *PointerCell, p T) {
	storePointer(&c.p, unsafe.Pointer((*E)(p)))
}

// WordsCell is the cell of any other small type: a T, aligned and padded to
// whole words. A [Layout] copies it.
type WordsCell[T any] struct {
	_     [0]uintptr
	value T
}

// Layout records which words of a T are pointers. It is read from the type
// when the program starts, so it is right on every architecture, for
// unexported fields, and after T has changed.
type Layout[T any] struct {
	pointers []bool
}

// LayoutOf returns the layout of T.
func LayoutOf[T any]() Layout[T] {
	t := reflect.TypeFor[T]()
	pointers := make([]bool, (t.Size()+wordSize-1)/wordSize)
	eachPointer(t, 0, func(offset uintptr) { pointers[offset/wordSize] = true })
	return Layout[T]{pointers}
}

// Load copies a T out of c.
func (l *Layout[T]) Load(c *WordsCell[T]) T {
	if plainCopies {
		return c.value
	}
	var out WordsCell[T]
	loadWords(unsafe.Pointer(&out), unsafe.Pointer(c), l.pointers)
	return out.value
}

// Store copies value into c.
func (l *Layout[T]) Store(c *WordsCell[T], value T) {
	if plainCopies {
		c.value = value
		return
	}
	in := WordsCell[T]{value: value}
	storeWords(unsafe.Pointer(c), unsafe.Pointer(&in), l.pointers)
}

const wordSize = unsafe.Sizeof(uintptr(0))

// loadWords copies from a shared cell to a private one. The casts hold because
// both are aligned, len(pointers) words long, and have pointers just where
// pointers says.
func loadWords(private, shared unsafe.Pointer, pointers []bool) {
	for i, isPointer := range pointers {
		to, from := unsafe.Add(private, uintptr(i)*wordSize), unsafe.Add(shared, uintptr(i)*wordSize)
		if isPointer {
			*(*unsafe.Pointer)(to) = atomic.LoadPointer((*unsafe.Pointer)(from))
		} else {
			*(*uintptr)(to) = atomic.LoadUintptr((*uintptr)(from))
		}
	}
}

// storeWords is the reverse of loadWords, and sound for the same reason.
func storeWords(shared, private unsafe.Pointer, pointers []bool) {
	for i, isPointer := range pointers {
		to, from := unsafe.Add(shared, uintptr(i)*wordSize), unsafe.Add(private, uintptr(i)*wordSize)
		if isPointer {
			atomic.StorePointer((*unsafe.Pointer)(to), *(*unsafe.Pointer)(from))
		} else {
			storeWord((*uintptr)(to), *(*uintptr)(from))
		}
	}
}

func storePointer(to *unsafe.Pointer, p unsafe.Pointer) {
	if plainCopies {
		*to = p
	} else {
		atomic.StorePointer(to, p)
	}
}

// storeWord skips an atomic store that would change nothing, as is common for
// lengths: it costs many times what a load does.
func storeWord(to *uintptr, word uintptr) {
	if plainCopies {
		*to = word
	} else if atomic.LoadUintptr(to) != word {
		atomic.StoreUintptr(to, word)
	}
}
