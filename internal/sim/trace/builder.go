package trace

import (
	"math/bits"
	"math/rand/v2"
	"slices"
	"sync"
)

// A builder makes a Trace from keys that are any 64-bit numbers. It numbers each
// chunk of them in the background, while the next is added. Its zero value is empty.
type builder struct {
	preview      func(keys []uint32) // as in Options
	accesses     int
	pending      []uint64 // keys that have yet to be handed over
	pendingSizes []int64  // theirs, if the trace has sizes

	// While background is busy, the fields below are its own.
	background sync.WaitGroup
	handed     []uint64
	table      keyTable
	chunks     [][]uint32 // the numbers of all the keys handed over
	sizes      []int64    // the largest of each key
}

const chunkSize = 1 << 16

func (b *builder) add(key uint64) {
	b.accesses++
	b.pending = append(b.pending, key)
	if len(b.pending) == chunkSize {
		b.flush()
	}
}

// addSize gives the size for the next call of add. Either every access has one, or none.
func (b *builder) addSize(size int64) { b.pendingSizes = append(b.pendingSizes, size) }

func (b *builder) flush() {
	b.background.Wait()
	b.handed, b.pending = b.pending, b.handed[:0]
	sizes := b.pendingSizes
	b.pendingSizes = make([]int64, 0, len(sizes))
	b.background.Go(func() {
		numbers := make([]uint32, len(b.handed))
		for i := 0; i < len(numbers); i += batchSize {
			end := min(i+batchSize, len(numbers))
			b.table.number(b.handed[i:end], numbers[i:end])
		}
		for i, size := range sizes {
			if int(numbers[i]) == len(b.sizes) {
				b.sizes = append(b.sizes, 0)
			}
			b.sizes[numbers[i]] = max(b.sizes[numbers[i]], size)
		}
		b.chunks = append(b.chunks, numbers)
		if b.preview != nil {
			b.preview(numbers)
		}
	})
}

func (b *builder) trace() Trace {
	b.flush()
	b.background.Wait()
	return Trace{Keys: slices.Concat(b.chunks...), Distinct: b.table.distinct, Sizes: b.sizes}
}

// A keyTable numbers keys from 0, in the order in which they first come.
//
// Numbering millions of keys is a wait for memory. A map waits for each key in
// turn; a flat table that is probed a batch at a time overlaps the waits.
type keyTable struct {
	slots      []slot // probed linearly; a power of two of them, at most 3/4 used
	distinct   int
	multiplier uint64 // odd, and secret so that no log can crowd the table
}

const batchSize = 1 << 10

// A slot is 12 bytes, where one with a uint64 would be 16.
type slot struct {
	high, low uint32 // the halves of the key, scrambled one to one
	number    uint32 // plus 1; 0 in an empty slot
}

// number sets numbers to those of keys, of which there are at most batchSize.
func (t *keyTable) number(keys []uint64, numbers []uint32) {
	if t.distinct+batchSize > len(t.slots)/4*3 {
		t.grow()
	}
	// First the keys that are in their home slot, with no branch to mispredict.
	for i, key := range keys {
		want := t.slotOf(key)
		s := t.slots[t.home(want)]
		number := s.number
		if (s.high^want.high)|(s.low^want.low) != 0 {
			number = 0
		}
		numbers[i] = number
	}
	for i, key := range keys {
		if numbers[i] == 0 {
			want := t.slotOf(key)
			s := t.find(want)
			if s.number == 0 {
				t.distinct++
				*s = slot{want.high, want.low, uint32(t.distinct)}
			}
			numbers[i] = s.number
		}
		numbers[i]--
	}
}

func (t *keyTable) slotOf(key uint64) slot {
	key = (key ^ key>>32) * t.multiplier
	key = (key ^ key>>32) * t.multiplier
	return slot{high: uint32(key >> 32), low: uint32(key)}
}

// home takes the top bits, so that growth copies the slots nearly in order.
func (t *keyTable) home(s slot) int {
	i, _ := bits.Mul32(s.high, uint32(len(t.slots)))
	return int(i)
}

// find returns the slot with the key of want, or the empty one where it belongs.
func (t *keyTable) find(want slot) *slot {
	for i := t.home(want); ; i = (i + 1) & (len(t.slots) - 1) {
		if s := &t.slots[i]; s.number == 0 || s.high == want.high && s.low == want.low {
			return s
		}
	}
}

func (t *keyTable) grow() {
	old := t.slots
	if old == nil {
		t.multiplier = rand.Uint64() | 1
	}
	factor := 4 // fresh memory is slow to come by, so few tables are made
	if len(old) >= 1<<24 {
		factor = 2
	}
	t.slots = make([]slot, max(factor*len(old), 4*batchSize))
	clear(t.slots) // a fresh page faults once if it is first written, and twice if first read
	for _, s := range old {
		if s.number != 0 {
			*t.find(s) = s
		}
	}
}
