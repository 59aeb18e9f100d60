package runtime

import (
	"math/bits"
	"sync/atomic"
)

// Index maps hashes to the slots that may hold their keys. It has one writer,
// who holds the shard's mutex, and any number of readers, who hold nothing.
//
// A slot is filed in the first bucket with room, counting from its hash's home
// bucket, and stays there until it is removed. Each bucket counts the slots
// that had to pass it by, so a search ends at the first one that none passed,
// and a removal leaves no tombstone. An index never grows; it is replaced.
type Index struct {
	buckets []bucket
}

// bucket is half a cache line.
type bucket struct {
	// control has a tag byte for each cell, 0 if it is empty, and then the
	// count of slots that passed by. A count that reaches its limit stays there.
	control atomic.Uint64
	slots   [cellsPerBucket]atomic.Uint32
}

const (
	cellsPerBucket = 6
	slotsPerBucket = 3 // on average, when the slab is full

	indexBytesPerSlot = (CacheLine/2 + slotsPerBucket - 1) / slotsPerBucket

	tagLowBits  = 0x0000_0101_0101_0101
	tagHighBits = 0x0000_8080_8080_8080

	passedShift = 8 * cellsPerBucket
	passedOne   = 1 << passedShift
	passedLimit = 1<<(64-passedShift) - 1
)

// NewIndex returns an empty index for a slab of the given number of slots.
func NewIndex(slots int) Index {
	return Index{make([]bucket, slots/slotsPerBucket+1)}
}

// Home returns the bucket at which the search for hash starts.
func (x *Index) Home(hash uint32) int { return int(uint64(hash) * uint64(len(x.buckets)) >> 32) }

// Search returns the candidates for hash in bucket number at.
func (x *Index) Search(at int, hash uint32) Candidates {
	b := &x.buckets[at]
	control := b.control.Load()
	return Candidates{b, zeroBytes(control ^ tagOf(hash)*tagLowBits), control >= passedOne}
}

// First returns the first candidate for hash in its home bucket, or NoSlot.
func (x *Index) First(hash uint32) uint32 {
	b := &x.buckets[x.Home(hash)]
	if cell := firstByte(zeroBytes(b.control.Load() ^ tagOf(hash)*tagLowBits)); cell < cellsPerBucket {
		return b.slots[cell].Load()
	}
	return NoSlot
}

// Prefetch hints that a slot is about to be filed under hash, or removed.
func (x *Index) Prefetch(hash uint32) { Prefetch(&x.buckets[x.Home(hash)]) }

// After returns the bucket that follows at.
func (x *Index) After(at int) int {
	if at+1 == len(x.buckets) {
		return 0
	}
	return at + 1
}

// Candidates are the slots of one bucket whose tags match a hash.
type Candidates struct {
	bucket  *bucket
	matches uint64
	passed  bool
}

// Any reports whether a candidate is left.
func (c Candidates) Any() bool { return c.matches != 0 }

// Slot returns the first candidate. A reader may find anything there.
func (c Candidates) Slot() uint32 { return c.bucket.slots[firstByte(c.matches)].Load() }

// Rest returns the candidates after the first.
func (c Candidates) Rest() Candidates {
	return Candidates{c.bucket, c.matches & (c.matches - 1), c.passed}
}

// Last reports whether the search ends with this bucket. It must also end on
// coming round to its home, since slots may have passed every bucket by.
func (c Candidates) Last() bool { return !c.passed }

// Insert files slot under hash.
func (x *Index) Insert(hash, slot uint32) {
	for at := x.Home(hash); ; at = x.After(at) {
		b := &x.buckets[at]
		control := b.control.Load()
		if empty := zeroBytes(control); empty != 0 {
			cell := firstByte(empty)
			storeRelease32(&b.slots[cell], slot)
			storeRelease64(&b.control, control|tagOf(hash)<<(8*cell))
			return
		}
		if control>>passedShift != passedLimit {
			storeRelease64(&b.control, control+passedOne)
		}
	}
}

// Remove takes out slot, which must have been filed under hash.
func (x *Index) Remove(hash, slot uint32) {
	at := x.Home(hash)
	for range x.buckets {
		b := &x.buckets[at]
		control := b.control.Load()
		for c := x.Search(at, hash); c.Any(); c = c.Rest() {
			if tag := uint64(0xff) << (8 * firstByte(c.matches)); c.Slot() == slot && control&tag != 0 {
				storeRelease64(&b.control, control&^tag)
				return
			}
		}
		if control>>passedShift != passedLimit {
			storeRelease64(&b.control, control-passedOne)
		}
		at = x.After(at)
	}
	panic("kgen: entry is missing from its index")
}

// tagOf takes the hash's low bits, as Home takes its high ones.
func tagOf(hash uint32) uint64 { return max(uint64(uint8(hash)), 1) }

// zeroBytes sets the top bit of each tag byte that is zero. The first is exact;
// a byte of 1 right after a zero is reported too.
func zeroBytes(word uint64) uint64 { return (word - tagLowBits) &^ word & tagHighBits }

func firstByte(topBits uint64) int { return bits.TrailingZeros64(topBits) >> 3 }
