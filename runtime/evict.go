package runtime

import (
	"errors"
	"fmt"
	"math"

	"github.com/kgen/kgen"
)

// Size implements the method of [kgen.Cache].
func (c *Core[K, V]) Size() int64 { return int64(c.Ledger.size.Load()) }

// Cost implements the method of [kgen.Cache].
func (c *Core[K, V]) Cost() int64 { return int64(min(c.Ledger.cost.Load(), math.MaxInt64)) }

// Capacity implements the method of [kgen.Cache].
func (c *Core[K, V]) Capacity() int64 { return asked(&c.Ledger.bound.size) }

// SetCapacity implements the method of [kgen.Cache].
func (c *Core[K, V]) SetCapacity(n int64) error {
	return c.setBound("SetCapacity", n, c.Ledger.setMaxSize)
}

// SetMaxCost implements the method of [kgen.Cache].
func (c *Core[K, V]) SetMaxCost(n int64) error {
	if !c.features.cost {
		return errors.New("kgen: SetMaxCost needs a cache that keeps costs; make it with Config.MaxCost or a kgen.Weigher")
	}
	return c.setBound("SetMaxCost", n, c.Ledger.setMaxCost)
}

func (c *Core[K, V]) setBound(method string, n int64, set func(int64)) error {
	if n < 0 {
		return fmt.Errorf("kgen: %s was given %d; a bound must not be negative", method, n)
	}
	if c.closing.Load() {
		return kgen.ErrClosed
	}
	set(n)
	// With background eviction, writers may refill the cache as fast as it is trimmed.
	before := c.Size()
	c.trim(&c.Ledger.bound, nil, int(min(before, math.MaxInt)))
	if c.Size() < before {
		c.fitSlabs()
	}
	return nil
}

// fitSlabs leaves each slab little more than its entries take. It is for a cache
// at its bound, whose vacant slots will not be needed again.
func (c *Core[K, V]) fitSlabs() {
	c.eachPart(func(p *part[K, V]) {
		if need := max(p.count+p.count/8, leastSlots); need < p.slots-p.slots/8 {
			c.resize(p, need)
		}
	})
}

// TriggerEviction implements the method of [kgen.Cache].
func (c *Core[K, V]) TriggerEviction() { c.evictor.trigger() }

func (c *Core[K, V]) evictInBackground() {
	most := c.Config.MaxEvictionCount
	if most == 0 {
		most = math.MaxInt
	}
	c.trim(&c.Ledger.bound, nil, most)
}

// Trim restores the bounds after a write to key, at the expense of other keys.
func (c *Core[K, V]) Trim(key K) {
	written := c.newOp(key)
	written.part = c.partOf(written.hash)
	c.trim(&c.Ledger.inline, &written, math.MaxInt)
}

// The laps that trim makes round the shards. Each begins when the one before it
// has found nothing to evict.
const (
	// heavyLap evicts only from shards that hold their share, which evens them out.
	heavyLap = iota
	// The second lap evicts from any shard.
	_
	// lastLap no longer spares the key just written. That key fits, so it takes
	// a bound lowered at the same moment to get here.
	lastLap
	laps
)

// trim evicts until the cache is within lim, but no more than most entries.
// It starts at the shard of the write that calls for it, if there is one.
func (c *Core[K, V]) trim(lim *limits, written *op[K, V], most int) {
	shards, at := len(c.parts), 0
	if written != nil {
		at = written.number
	}
	c.reportAll(func() (removal[K, V], bool) {
		for idle := 0; idle < laps*shards && most > 0 && c.Ledger.exceeds(lim); idle++ {
			if r, ok := c.evictFrom(&c.parts[at], lim, written, idle/shards); ok {
				most--
				return c.asEvicted(r), true
			}
			at = (at + 1) % shards
		}
		return removal[K, V]{}, false
	})
}

func (c *Core[K, V]) evictFrom(p *part[K, V], lim *limits, written *op[K, V], lap int) (r removal[K, V], ok bool) {
	p.Lock()
	defer p.unlock()
	home := written != nil && written.part == p
	if lap == heavyLap && !c.heavy(p, home) {
		return r, false
	}
	spare := uint32(NoSlot)
	if home && lap != lastLap {
		spare = p.table.Find(written.key, uint32(written.hash))
	}
	if p.count == 0 || p.count == 1 && spare != NoSlot {
		return r, false
	}
	victim := p.victim(0, spare)
	if !c.Ledger.shed(lim, p.columns.costOf(victim.Slot)) {
		return r, false
	}
	r = p.remove(victim, true)
	c.shrink(p)
	return r, true
}

// heavy reports whether p holds its share of the entries. A writer's own shard is
// given some leeway, since its memory is at hand.
//
// Costs play no part. Keys fall evenly, so equal numbers give every key the same
// chance, whereas a costly entry would have its shard drained.
func (c *Core[K, V]) heavy(p *part[K, V], home bool) bool {
	size := c.Ledger.size.Load()
	if home {
		size -= size / 8
	}
	return uint64(p.count)*c.Ledger.shards >= size
}

// victim returns the policy's victim, pinned.
func (p *part[K, V]) victim(incoming, spare uint32) Item[K, V] {
	item := p.table.Pin(p.table.Victim(incoming, spare))
	if invariants && (!item.Version.Live() || item.Slot == spare) {
		panic(fmt.Sprintf("kgen: the policy chose slot %d, which is vacant or to be spared", item.Slot))
	}
	return item
}
