package runtime

import (
	"math"
	"slices"
	"sync/atomic"
)

// Part is a shard as Core sees it. The shard's mutex guards every field that
// changes.
type Part[K, V any] struct {
	flights  flightSet[K, V]
	absences absenceSet[K]

	*Shard
	table      Table[K, V]
	columns    *Columns // those of the table's slab
	callbacks  callbackSet[K, V]
	declined   Ghosts // the writes that CostAware has lately declined
	generation uint64 // counts the slabs that the table has had
	closed     bool
	// pins is set if only Core keeps the columns, so that all entries are pinned.
	pins bool
}

// UseColumns makes c the columns of the slab of the given length that the shard
// is about to have.
func (p *Part[K, V]) UseColumns(c *Columns, slots int) {
	*c = Columns{features: p.columns.features, shard: p.Shard, clock: p.columns.clock}
	c.allocate(slots)
	if p.ledger.tracksDue {
		c.dues = make([]atomic.Int64, (slots+slotsPerBlock-1)/slotsPerBlock)
		for i := range c.dues {
			c.dues[i].Store(Never)
		}
	}
	p.columns = c
}

// Ordinary reports whether generated code may write or load a key with the given
// hash without Core. The caller holds the mutex, and has found the shard not Plain.
func (p *Part[K, V]) Ordinary(hash uint64) bool {
	return !p.exceptional() && !p.flights.current.holds(hash) && !p.absences.holds(hash)
}

// exceptional reports whether every write needs Core.
func (p *Part[K, V]) exceptional() bool {
	return p.closed || p.retired || p.pins || p.callbacks.bySlot != nil
}

// unlock releases the mutex, having noted whether generated code can write alone.
func (p *Part[K, V]) unlock() {
	p.classify()
	p.Unlock()
}

func (p *Part[K, V]) classify() {
	p.special = p.flights.current.len > 0 || p.absences.len > 0 || p.exceptional()
}

// remove takes a pinned entry out of the shard, though not out of the ledger.
func (p *Part[K, V]) remove(item Item[K, V], evicted bool) removal[K, V] {
	slot := item.Slot
	p.table.Remove(slot, evicted)
	p.release(slot, p.columns.Cost(slot))
	return removal[K, V]{item: item, onExpire: p.callbacks.take(slot)}
}

// invalidateAll is [op.invalidate] for every key of the shard.
func (p *Part[K, V]) invalidateAll() {
	p.flights.supersedeAll()
	p.absences = absenceSet[K]{}
}

// reset empties the shard, and returns its former entries one by one.
func (p *Part[K, V]) reset() (next func() (removal[K, V], bool)) {
	callbacks := p.callbacks
	p.UseColumns(new(Columns), 0)
	nextItem := p.table.Reset()
	p.count, p.vacancies = 0, vacancies{}
	p.callbacks, p.declined = callbackSet[K, V]{}, Ghosts{}
	p.invalidateAll()
	p.generation++
	p.due.Store(Never)
	p.sweeping.Store(false)
	p.classify()
	return func() (removal[K, V], bool) {
		item, ok := nextItem()
		return removal[K, V]{item: item, onExpire: callbacks.get(item.Slot)}, ok
	}
}

// leastSlots is the length of a slab below which shrinking is not worth it.
const leastSlots = 16

// expectedSlots returns the length of slab that a shard of a full cache needs:
// its share, and three standard deviations of the hash's luck.
func (l *Ledger) expectedSlots() uint32 {
	size := l.inline.size.Load()
	share := float64(size) / float64(l.shards.Load())
	return uint32(min(share+3*math.Sqrt(share)+1, float64(size), maxSlots))
}

// grow lengthens a full slab: quickly up to what the bound calls for, and in
// small steps beyond it, or where vacant slots count against MaxBytes.
func (c *Core[K, V]) grow(p *Part[K, V]) {
	n := p.slots + p.slots/8 + 1
	if expected := c.Ledger.expectedSlots(); p.slots < expected {
		step := p.slots / 2
		if c.Ledger.inBytes {
			step = p.slots / 5
		}
		n = min(p.slots+step+leastSlots/2, expected)
	}
	c.resize(p, min(n, maxSlots))
	c.reviewShards.Store(true)
}

// shrink gives back the memory of a slab that is sparse: three quarters vacant,
// or a quarter under MaxBytes.
func (c *Core[K, V]) shrink(p *Part[K, V]) {
	if p.count >= p.sparse {
		return
	}
	n := 2 * p.count
	if c.Ledger.inBytes {
		n = p.count + p.count/8
	}
	c.resize(p, max(n, leastSlots))
	c.reviewShards.Store(true)
}

// resize gives the shard a slab of n slots. Entries keep their slots, except
// that those beyond the end move down into vacant ones.
func (c *Core[K, V]) resize(p *Part[K, V], n uint32) {
	if c.setup.NewShards == nil {
		c.resizeVersion1(p, n)
	} else {
		p.resizeTable(n, func(_, _ uint32) {})
	}
	p.free = Resized(p.free, len(p.free))
	if n < p.slots {
		p.callbacks.compact()
	}
	// A sweep goes downwards, so no entry has moved from ahead of it to behind it.
	p.slots, p.used, p.cursor = n, min(p.used, n), min(p.cursor, n)
	p.sweeping.Store(p.cursor > 0)
	switch {
	case n <= leastSlots:
		p.sparse = 0
	case c.Ledger.inBytes:
		p.sparse = n - n/4 - leastSlots/2
	default:
		p.sparse = n / 4
	}
	p.generation++
	p.verify(&c.keys)
}

func (p *Part[K, V]) resizeTable(n uint32, moved func(from, to uint32)) {
	p.free = slices.DeleteFunc(p.free, func(slot uint32) bool { return slot >= n })
	p.table.Resize(int(n), func(from uint32) uint32 {
		last := len(p.free) - 1
		to := p.free[last]
		p.free = p.free[:last]
		p.callbacks.move(from, to)
		moved(from, to)
		return to
	})
}
