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
	switch {
	case c.Ledger.inBytes:
		return errors.New("kgen: SetMaxCost is not for a cache that was made with Config.MaxBytes; call SetMaxBytes")
	case !c.features.cost:
		return errors.New("kgen: SetMaxCost needs a cache that keeps costs; make it with Config.MaxCost or a kgen.Weigher")
	}
	return c.setBound("SetMaxCost", n, c.Ledger.setMaxCost)
}

// SetMaxBytes implements the method of generated caches.
func (c *Core[K, V]) SetMaxBytes(n int64) error {
	if !c.Ledger.inBytes {
		return errors.New("kgen: SetMaxBytes needs a cache that measures its entries; make it with Config.MaxBytes")
	}
	return c.setBound("SetMaxBytes", n, c.Ledger.setMaxCost)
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
	c.reshard()
	if c.Size() < before {
		c.eachPart(c.fitSlab)
	}
	return nil
}

// fitSlab leaves a slab little more than its entries take. It is for a cache at
// its bound, whose vacant slots will not be needed again.
func (c *Core[K, V]) fitSlab(p *Part[K, V]) {
	if need := max(p.count+p.count/8, leastSlots); need < p.slots-p.slots/8 {
		c.resize(p, need)
	}
}

// TriggerEviction implements the method of [kgen.Cache].
func (c *Core[K, V]) TriggerEviction() { c.evictor.trigger() }

func (c *Core[K, V]) evictInBackground() {
	most := c.Config.MaxEvictionCount
	if most == 0 {
		most = math.MaxInt
	}
	c.trim(&c.Ledger.bound, nil, most)
	c.reshardIfDue()
}

// Settle does what a write to key, by generated code, has left undone: it sweeps
// p, fits its slab and restores the bounds. The caller holds no lock.
func (c *Core[K, V]) Settle(p *Part[K, V], key K, sparse bool) {
	defer c.restoreBounds(key)
	if sparse {
		p.Lock()
		if !p.retired {
			c.shrink(p)
			c.reviewShards.Store(true)
		}
		p.Unlock()
	}
	if p.MayHoldExpired(&c.Clock, Unread) {
		c.reclaim(p.anyHash())
	}
}

// restoreBounds follows a write to key, and evicts other keys if it has to.
func (c *Core[K, V]) restoreBounds(key K) {
	if c.Ledger.Exceeded() {
		written := c.newOp(key)
		c.trim(&c.Ledger.inline, &written, math.MaxInt)
	}
	c.reshardIfDue()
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

// trim removes entries until the cache is within lim: the expired first, and then
// no more than most live ones. It starts at the shard of the write that calls for
// it, if there is one.
func (c *Core[K, V]) trim(lim *limits, written *op[K, V], most int) {
	var (
		at      uint64 // a hash of the shard's
		expired []removal[K, V]
		buffer  [trimBatch]removal[K, V]
	)
	if written != nil {
		at = written.hash
	}
	c.reportAll(func() (removal[K, V], bool) {
		if len(expired) == 0 && c.Ledger.exceeds(lim) && c.Clock.Passed(c.Ledger.due.Load(), Unread) {
			expired = c.reclaimAny(at, buffer[:0])
		}
		if len(expired) > 0 {
			return pop(&expired)
		}
		layout := c.layout.Load()
		for idle := 0; idle < laps*len(*layout) && most > 0 && c.Ledger.exceeds(lim); idle++ {
			p := partOf(*layout, at)
			home := written != nil && partOf(*layout, written.hash) == p
			if r, ok := c.evictFrom(p, lim, written, home, idle/len(*layout)); ok {
				most--
				return c.asEvicted(r), true
			}
			at += 1 << 32
			if latest := c.layout.Load(); latest != layout {
				layout, idle = latest, -1
			}
		}
		return removal[K, V]{}, false
	})
}

// trimBatch is the most expired entries that trim reclaims at once.
const trimBatch = 8

func (c *Core[K, V]) evictFrom(p *Part[K, V], lim *limits, written *op[K, V], home bool, lap int) (r removal[K, V], ok bool) {
	p.Lock()
	defer p.unlock()
	if p.retired || lap == heavyLap && !p.heavy(home) {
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
	if !c.Ledger.shed(lim, p.columns.Cost(victim.Slot)) {
		return r, false
	}
	r = p.remove(victim, true)
	if p.Sparse() {
		c.shrink(p)
		c.reviewShards.Store(true)
	}
	return r, true
}

// victim returns the policy's victim, pinned.
func (p *Part[K, V]) victim(incoming, spare uint32) Item[K, V] {
	item := p.table.Pin(p.table.Victim(incoming, spare))
	if invariants && (!item.Version.Live() || item.Slot == spare) {
		panic(fmt.Sprintf("kgen: the policy chose slot %d, which is vacant or to be spared", item.Slot))
	}
	return item
}
