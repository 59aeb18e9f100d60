package trace

import (
	"math/bits"
	"slices"
)

// An Oracle knows, for each access of a trace, when its key is next wanted.
// It is safe for concurrent use.
type Oracle struct {
	next []uint32 // the position of the key's next access, or 0 if there is none
}

// NewOracle looks ahead through t.
func NewOracle(t Trace) Oracle {
	next := make([]uint32, len(t.Keys))
	upcoming := make([]uint32, t.Distinct)
	for i, key := range slices.Backward(t.Keys) {
		next[i], upcoming[key] = upcoming[key], uint32(i)
	}
	return Oracle{next}
}

// Hits returns the hits of Belady's optimum in a cache of the given capacity.
// It drops the key that is wanted last, which may be the one just missed, so
// the bound also holds for caches that refuse keys.
func (o Oracle) Hits(capacity int) int {
	// A cached key is represented by the position of its next access.
	cached := newPositionSet(len(o.next))
	hits, size := 0, 0
	for now, next := range o.next {
		if cached.has(uint32(now)) {
			cached.remove(uint32(now))
			hits++
			size--
		}
		if next == 0 {
			continue
		}
		cached.add(next)
		if size < capacity {
			size++
		} else {
			cached.remove(cached.last())
		}
	}
	return hits
}

// A positionSet is a tree of bitmaps. The first level has a bit for each
// position, and each later one a bit for each non-zero word of the one before.
type positionSet [][]uint64

func newPositionSet(positions int) positionSet {
	var s positionSet
	for words := positions/64 + 1; ; words = (words + 63) / 64 {
		s = append(s, make([]uint64, words))
		if words == 1 {
			return s
		}
	}
}

func (s positionSet) has(i uint32) bool { return s[0][i/64]&(1<<(i%64)) != 0 }

func (s positionSet) add(i uint32) {
	for _, level := range s {
		level[i/64] |= 1 << (i % 64)
		i /= 64
	}
}

func (s positionSet) remove(i uint32) {
	for _, level := range s {
		level[i/64] &^= 1 << (i % 64)
		i /= 64
		if level[i] != 0 {
			return
		}
	}
}

// last returns the greatest member of s, which is not empty.
func (s positionSet) last() uint32 {
	var i uint32
	for _, level := range slices.Backward(s) {
		i = i*64 + uint32(bits.Len64(level[i])-1)
	}
	return i
}
