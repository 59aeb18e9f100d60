package runtime

import (
	"fmt"
	"math"
	"reflect"
)

// costOf returns the cost of an entry, or 0 if the cache keeps no costs.
func (c *Core[K, V]) costOf(key K, value V) (int64, error) {
	if c.Weigh == nil {
		return 0, nil
	}
	cost := c.Weigh(key, value)
	return cost, checkCost(cost)
}

func checkCost(cost int64) error {
	if cost < 0 {
		return fmt.Errorf("kgen: the Weigher returned the negative cost %d", cost)
	}
	return nil
}

// weigher returns the function that gives entries their costs, or nil if they have none.
func (c *Core[K, V]) weigher(user func(K, V) int64) (func(K, V) int64, error) {
	switch {
	case c.Config.MaxBytes > 0:
		return c.heapWeigher(user)
	case user == nil && c.Config.MaxCost > 0:
		return byteWeigher[K, V]()
	}
	return user, nil
}

// heapWeigher returns the weigher of MaxBytes. It charges each entry for a slot
// and a quarter, since up to a quarter of a slab is vacant.
func (c *Core[K, V]) heapWeigher(user func(K, V) int64) (func(K, V) int64, error) {
	slot := c.setup.SlotBytes + indexBytesPerSlot + c.features.bytes()
	own, measure := slot+slot/4, c.setup.HeapBytes
	if user != nil {
		own, measure = own+c.setup.BoxedBytes, user
	} else if err := c.setup.CheckMeasurable(); err != nil {
		return nil, err
	}
	return func(key K, value V) int64 {
		n := measure(key, value)
		if n < 0 {
			return n
		}
		return min(n, math.MaxInt64-own) + own
	}, nil
}

// byteWeigher returns the weigher that counts the bytes of key and value.
func byteWeigher[K, V any]() (func(K, V) int64, error) {
	keyBytes, err := byteCounter[K]("key")
	if err != nil {
		return nil, err
	}
	valueBytes, err := byteCounter[V]("value")
	if err != nil {
		return nil, err
	}
	return func(key K, value V) int64 { return keyBytes(key) + valueBytes(value) }, nil
}

func byteCounter[T any](role string) (func(T) int64, error) {
	// The commonest types need no reflection.
	for _, count := range []any{func(s string) int64 { return int64(len(s)) }, func(b []byte) int64 { return int64(len(b)) }} {
		if count, ok := count.(func(T) int64); ok {
			return count, nil
		}
	}
	byLength := func(unit uintptr) func(T) int64 {
		return func(v T) int64 { return int64(reflect.ValueOf(v).Len()) * int64(unit) }
	}
	switch t := reflect.TypeFor[T](); {
	case t.Kind() == reflect.String:
		return byLength(1), nil
	case t.Kind() == reflect.Slice && flat(t.Elem()):
		return byLength(t.Elem().Size()), nil
	case flat(t):
		size := int64(t.Size())
		return func(T) int64 { return size }, nil
	default:
		return nil, fmt.Errorf(
			"kgen: Config.MaxCost is set, but the %s type %v holds pointers, so its size is not plain; pass a kgen.Weigher",
			role, t)
	}
}

// flat reports whether t holds no pointers.
func flat(t reflect.Type) bool {
	found := false
	eachPointer(t, 0, func(uintptr) { found = true })
	return !found
}
