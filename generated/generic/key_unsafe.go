package generic

import "unsafe"

// Sizes are constants in each instance of these functions, so the compiler keeps
// one branch, and no cast reads beyond the key.

// asInteger returns the bits of a key whose kind is integerKey. The casts hold
// because integer types of one size have one layout.
func asInteger[K comparable](key K) uint64 {
	switch p := unsafe.Pointer(&key); {
	case unsafe.Sizeof(key) == 8:
		return *(*uint64)(p)
	case unsafe.Sizeof(key) == 4:
		return uint64(*(*uint32)(p))
	case unsafe.Sizeof(key) == 2:
		return uint64(*(*uint16)(p))
	case unsafe.Sizeof(key) == 1:
		return uint64(*(*uint8)(p))
	}
	return 0
}

// asString returns a key whose kind is stringKey. The cast holds because the
// underlying type of K is then string.
func asString[K comparable](key K) string {
	if unsafe.Sizeof(key) != unsafe.Sizeof("") {
		return ""
	}
	return *(*string)(unsafe.Pointer(&key))
}
