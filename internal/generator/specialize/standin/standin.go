// Package standin holds what a cache calls in place of a builtin function that
// the user's package hides behind a declaration of its own. Like the templates,
// it is copied into generated code and never imported.
package standin

import (
	"cmp"
	"reflect"
	"slices"
)

// BuiltinMin stands in for min, which this package hides.
func BuiltinMin[T cmp.Ordered](least T, others ...T) T {
	for _, x := range others {
		if x < least {
			least = x
		}
	}
	return least
}

// BuiltinMax stands in for max, which this package hides.
func BuiltinMax[T cmp.Ordered](most T, others ...T) T {
	for _, x := range others {
		if x > most {
			most = x
		}
	}
	return most
}

// BuiltinLen stands in for len, which this package hides.
func BuiltinLen(x any) int { return reflect.ValueOf(x).Len() }

// BuiltinCap stands in for cap, which this package hides.
func BuiltinCap(x any) int { return reflect.ValueOf(x).Cap() }

// BuiltinAppend stands in for append, which this package hides.
func BuiltinAppend[S ~[]E, E any](s S, more ...E) S { return slices.Insert(s, len(s), more...) }

// BuiltinCopy stands in for copy, which this package hides.
func BuiltinCopy[E any](to, from []E) int {
	return len(append(to[:0], from[:min(len(to), len(from))]...))
}

// BuiltinClearSlice stands in for clear, which this package hides.
func BuiltinClearSlice[E any](s []E) {
	var zero E
	for i := range s {
		s[i] = zero
	}
}

// BuiltinClearMap stands in for clear, which this package hides.
func BuiltinClearMap(m any) { reflect.ValueOf(m).Clear() }

// BuiltinDelete stands in for delete, which this package hides.
func BuiltinDelete[K comparable, V any](m map[K]V, key K) {
	reflect.ValueOf(m).SetMapIndex(reflect.ValueOf(&key).Elem(), reflect.Value{})
}

// BuiltinClose stands in for close, which this package hides.
func BuiltinClose(c any) { reflect.ValueOf(c).Close() }

// BuiltinNew stands in for new, which this package hides.
func BuiltinNew[T any](initial ...T) *T {
	var value T
	if len(initial) > 0 {
		value = initial[0]
	}
	return &value
}

// BuiltinMakeSlice stands in for make, which this package hides.
func BuiltinMakeSlice[S ~[]E, E any, N ~int | ~int32 | ~int64 | ~uint | ~uint32 | ~uint64](sizes ...N) S {
	length, capacity := sizes[0], sizes[len(sizes)-1]
	return slices.Grow(S{}, int(capacity))[:length:capacity]
}

// BuiltinMakeMap stands in for make, which this package hides.
func BuiltinMakeMap[M ~map[K]V, K comparable, V any](...int) M { return M{} }

// BuiltinMakeChan stands in for make, which this package hides.
func BuiltinMakeChan[C ~chan E, E any](size ...int) C {
	return reflect.MakeChan(reflect.TypeFor[C](), append(size, 0)[0]).Interface().(C)
}
