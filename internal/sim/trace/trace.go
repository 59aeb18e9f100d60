// Package trace reads and synthesises sequences of cache accesses, and finds
// the best hit ratio that any eviction policy could reach on them.
package trace

import "slices"

// A Trace is a sequence of accesses. To replay it, get each key, and set it on
// a miss.
type Trace struct {
	// Keys holds the key of each access. Keys are numbered from 0 in the order
	// of their first access, so a trace does not depend on how they were spelled.
	Keys []uint32
	// Distinct is the number of different keys.
	Distinct int
	// Sizes, unless it is nil, holds the bytes of each key's object, from 1. That
	// is the most that any access gave, since logs also count partial responses.
	Sizes []int64
}

// Cost returns the room that key takes in a cache: its size, or 1 without sizes.
func (t Trace) Cost(key uint32) int64 {
	if t.Sizes == nil {
		return 1
	}
	return t.Sizes[key]
}

// WorkingSet returns the greatest cost, at any time, of the keys that have been
// accessed and will be again. No smaller cache can hit every key that comes again.
func (t Trace) WorkingSet() int64 {
	// Sets of bits stay in the processor's cache, where a count for each key would not.
	seen, last := make([]uint64, t.Distinct/64+1), make([]uint64, len(t.Keys)/64+1)
	for i, key := range slices.Backward(t.Keys) {
		last[i/64] |= (^seen[key/64] >> (key % 64) & 1) << (i % 64)
		seen[key/64] |= 1 << (key % 64)
	}
	var cost, most int64
	var unseen uint32 // the next key to come for the first time
	for i, key := range t.Keys {
		if key == unseen {
			unseen++
			cost += t.Cost(key)
		}
		if last[i/64]>>(i%64)&1 != 0 {
			cost -= t.Cost(key)
		}
		most = max(most, cost)
	}
	return most
}
