package runtime

import (
	"slices"

	"github.com/kgen/kgen"
)

// Expired entries are found by sweeping the slab, which takes no memory for each
// entry and leaves overwrites free of the mutex. The cache, each shard and each
// block of slots know a time before which none of their entries expires, and are
// not swept before that.
const (
	// slotsPerWrite is how far an insertion advances a sweep. It keeps the
	// expired entries of a cache that is being written to about an eighth.
	slotsPerWrite = 16
	// mostReclaimers limits how deep callbacks nest when they write to the
	// cache, which reclaims entries, whose callbacks write to the cache. It
	// counts goroutines that are slow in a callback too, so it is generous.
	mostReclaimers = 10_000
)

// reclaim does the share of sweeping that falls to a writer of the given hash,
// who holds no lock.
func (c *Core[K, V]) reclaim(hash uint64) {
	if c.reclaimers.Load() >= mostReclaimers || !c.mayReclaim(hash) {
		return
	}
	var buffer [slotsPerWrite]removal[K, V]
	gone := c.reclaimInto(hash, buffer[:0])
	if c.Notifies || slices.ContainsFunc(gone, removal[K, V].hasCallback) {
		c.reclaimers.Add(1)
		defer c.reclaimers.Add(-1)
	}
	c.reportEach(gone)
}

// mayReclaim reports whether to call reclaimInto.
func (c *Core[K, V]) mayReclaim(hash uint64) bool {
	if c.Ledger.tracksDue && c.Ledger.Full() {
		return c.Clock.Passed(c.Ledger.due.Load(), Unread)
	}
	return partOf(c.parts(), hash).MayHoldExpired(&c.Clock, Unread)
}

// reclaimInto appends expired entries to the empty gone: any that there are if the
// cache is full, and otherwise those that a step through the writer's shard finds.
func (c *Core[K, V]) reclaimInto(hash uint64, gone []removal[K, V]) []removal[K, V] {
	if c.Ledger.tracksDue && c.Ledger.Full() {
		return c.reclaimAny(hash, gone)
	}
	if p := partOf(c.parts(), hash); p.earnSweep() {
		gone, _ = c.sweep(p, c.Clock.Now(), gone)
	}
	return gone
}

// earnSweep reports whether insertions have paid for a step, which is a whole
// block where there are dues.
func (p *Part[K, V]) earnSweep() bool {
	if !p.ledger.tracksDue {
		return true
	}
	p.Lock()
	defer p.Unlock()
	p.credit += slotsPerWrite
	if p.credit < min(p.used, slotsPerBlock) {
		return false
	}
	p.credit = 0
	return true
}

// reclaimAny removes some expired entries, if any shard has one, and appends them
// to the empty gone. It starts with the shard of the given hash.
func (c *Core[K, V]) reclaimAny(hash uint64, gone []removal[K, V]) []removal[K, V] {
	layout, now := c.layout.Load(), c.Clock.Now()
	for i := range uint64(len(*layout)) {
		p := partOf(*layout, hash+i<<32)
		for more := p.MayHoldExpired(&c.Clock, now); more; {
			gone, more = c.sweep(p, now, gone)
			if len(gone) > 0 {
				return gone
			}
		}
	}
	if c.layout.Load() != layout {
		return c.reclaimAny(hash, gone) // retired shards give up nothing
	}

	c.Ledger.due.Store(Never)
	earliest := Never
	for _, p := range c.parts() {
		earliest = min(earliest, p.due.Load())
		if p.sweeping.Load() {
			earliest = firstTime
		}
	}
	lower(&c.Ledger.due, earliest)
	return gone
}

// TriggerCleanup implements the method of [kgen.Cache].
func (c *Core[K, V]) TriggerCleanup() {
	now := c.Clock.Now()
	buffer := make([]removal[K, V], 0, slotsPerBlock)
	gone, rounds := buffer, c.inTurns()
	c.reportAll(func() (removal[K, V], bool) {
		for going := true; going && len(gone) == 0; {
			going = rounds.step(func(p *Part[K, V]) (more bool) {
				gone, more = c.sweep(p, now, buffer)
				return more
			})
		}
		return pop(&gone)
	})
}

// TriggerExpiration implements the method of [kgen.Cache].
func (c *Core[K, V]) TriggerExpiration() { c.sweeper.trigger() }

// turns does a job on every shard, a step at a time. It takes them in turns: to
// lock one again at once would keep its writers waiting.
type turns[K, V any] struct {
	core   *Core[K, V]
	layout *[]*Part[K, V]
	left   []*Part[K, V]
}

func (c *Core[K, V]) inTurns() *turns[K, V] { return &turns[K, V]{core: c} }

// step calls work for the next shard, unless all are done. Work reports whether
// it has more to do there. If the shards have been replaced, the job starts again.
func (t *turns[K, V]) step(work func(*Part[K, V]) (more bool)) bool {
	if layout := t.core.layout.Load(); layout != t.layout {
		t.layout, t.left = layout, slices.Clone(*layout)
	}
	p, ok := pop(&t.left)
	if ok && work(p) {
		t.left = append(t.left, p)
	}
	return ok
}

// sweep takes one step through p, and appends to the empty gone what has expired
// by now. It also reports whether more may have.
func (c *Core[K, V]) sweep(p *Part[K, V], now int64, gone []removal[K, V]) (_ []removal[K, V], more bool) {
	p.Lock()
	defer p.unlock()
	if p.retired {
		return gone, false
	}
	p.absences.expire(now, mostAbsences)
	if p.cursor == 0 {
		if p.due.Load() > now {
			return gone, false
		}
		p.sweeping.Store(true)
		p.due.Store(Never)
		p.cursor = p.used
	}
	if c.Ledger.tracksDue {
		gone = p.sweepBlock(now, gone)
	} else {
		gone = p.sweepSlots(now, gone)
	}

	// The removals come afterwards, so that their waits for memory overlap.
	cost := p.cost
	for i := range gone {
		gone[i] = p.remove(gone[i].item, false).as(kgen.Expired, now)
	}
	c.Ledger.add(-int64(len(gone)), -int64(cost-p.cost))
	if p.cursor == 0 {
		p.sweeping.Store(false)
	}
	c.shrink(p)
	return gone, p.MayHoldExpired(&c.Clock, now)
}

// sweepBlock moves the cursor past the blocks that are not due, and visits the
// first that is. The cursor passes that too, unless gone fills up.
func (p *Part[K, V]) sweepBlock(now int64, gone []removal[K, V]) []removal[K, V] {
	earliest := Never
	for visited := false; p.cursor > 0 && !visited; {
		block := (p.cursor - 1) / slotsPerBlock
		start, due := block*slotsPerBlock, &p.columns.dues[block]
		visited = due.Load() <= now
		if visited {
			due.Store(Never)
			var rest int64
			gone, rest = p.findExpired(start, min(start+slotsPerBlock, p.used), now, gone)
			lower(due, rest)
			if rest <= now {
				break
			}
		}
		earliest, p.cursor = min(earliest, due.Load()), start
	}
	p.Expect(earliest)
	return gone
}

// findExpired pins the entries between two slots that have expired by now, and
// appends them while gone has room. It returns the earliest deadline of the rest.
func (p *Part[K, V]) findExpired(start, end uint32, now int64, gone []removal[K, V]) (_ []removal[K, V], earliest int64) {
	earliest = Never
	for slot := start; slot < end; slot++ {
		deadline := p.table.Deadline(slot)
		if deadline <= now && len(gone) == cap(gone) {
			return gone, firstTime
		}
		if deadline <= now {
			// Only once it is pinned is it safe from an overwrite.
			item := p.table.Pin(slot)
			deadline = item.Deadline
			if deadline <= now {
				p.table.Prefetch(slot)
				gone = append(gone, removal[K, V]{item: item})
				continue
			}
		}
		earliest = min(earliest, deadline)
	}
	return gone, earliest
}
