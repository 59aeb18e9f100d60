package runtime

import (
	"math"
	"slices"
)

// part is a shard as Core sees it. The shard's mutex guards every field that
// changes.
type part[K, V any] struct {
	*Shard
	table Table[K, V]

	closed     bool
	cost       uint64
	generation uint64 // counts the slabs that the table has had
	columns    columns
	callbacks  callbackSet[K, V]
	absences   absenceSet[K]
	flights    flightSet[K, V]
}

// unlock releases the mutex, having noted whether generated code can insert alone.
func (p *part[K, V]) unlock() {
	p.classify()
	p.Unlock()
}

func (p *part[K, V]) classify() {
	p.special = p.closed || p.columns.any() || p.callbacks.bySlot != nil || p.flights.current.len > 0 || p.absences.len > 0
}

// remove takes a pinned entry out of the shard, though not out of the ledger.
func (p *part[K, V]) remove(item Item[K, V], evicted bool) removal[K, V] {
	slot := item.Slot
	p.table.Remove(slot, evicted)
	p.release(slot)
	p.cost -= uint64(p.columns.costOf(slot))
	return removal[K, V]{item: item, onExpire: p.callbacks.take(slot)}
}

// invalidateAll is [op.invalidate] for every key of the shard.
func (p *part[K, V]) invalidateAll() {
	p.flights.supersedeAll()
	p.absences = absenceSet[K]{}
}

// reset empties the shard, and returns its former entries one by one.
func (p *part[K, V]) reset() (next func() (removal[K, V], bool)) {
	callbacks := p.callbacks
	nextItem := p.table.Reset()
	p.count, p.cost, p.vacancies = 0, 0, vacancies{}
	p.callbacks = callbackSet[K, V]{}
	p.invalidateAll()
	p.generation++
	p.columns.resize(0)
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
	share := float64(size) / float64(l.shards)
	return uint32(min(share+3*math.Sqrt(share)+1, float64(size), maxSlots))
}

// grow lengthens a full slab: quickly up to what the bound calls for, and in
// small steps beyond it.
func (c *Core[K, V]) grow(p *part[K, V]) {
	n := p.slots + p.slots/8 + 1
	if expected := c.Ledger.expectedSlots(); p.slots < expected {
		n = min(p.slots+p.slots/2+leastSlots/2, expected)
	}
	c.resize(p, min(n, maxSlots))
}

// shrink gives back the memory of a slab that is three quarters vacant.
func (c *Core[K, V]) shrink(p *part[K, V]) {
	if p.count < p.slots/4 && p.slots > leastSlots {
		c.resize(p, max(2*p.count, leastSlots))
	}
}

// resize gives the shard a slab of n slots. Entries keep their slots, except
// that those beyond the end move down into vacant ones.
func (c *Core[K, V]) resize(p *part[K, V], n uint32) {
	p.free = slices.DeleteFunc(p.free, func(slot uint32) bool { return slot >= n })
	p.table.Resize(int(n), func(from uint32) uint32 {
		last := len(p.free) - 1
		to := p.free[last]
		p.free = p.free[:last]
		p.columns.move(from, to)
		p.callbacks.move(from, to)
		return to
	})
	p.free = Resized(p.free, len(p.free))
	p.columns.resize(int(n))
	if n < p.slots {
		p.callbacks.compact()
	}
	// A sweep goes downwards, so no entry has moved from ahead of it to behind it.
	p.slots, p.used, p.cursor = n, min(p.used, n), min(p.cursor, n)
	p.sweeping.Store(p.cursor > 0)
	p.generation++
	p.verify(&c.keys)
}
