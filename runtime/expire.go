package runtime

import (
	"slices"

	"github.com/kgen/kgen"
)

// Expired entries are found by sweeping the slab, which takes no memory for each
// entry and leaves overwrites free of the mutex. A shard knows its earliest
// deadline (see schedule), and is not swept before that.
const (
	// slotsPerWrite is how far an insertion advances a sweep. It keeps the
	// expired entries of a cache that is being written to about an eighth.
	slotsPerWrite = 16
	// slotsPerLock is how far a full sweep goes while it holds the mutex.
	slotsPerLock = 128
	// mostReclaimers limits how deep callbacks nest when they write to the
	// cache, which reclaims entries, whose callbacks write to the cache. It
	// counts goroutines that are slow in a callback too, so it is generous.
	mostReclaimers = 10_000
)

// Reclaim does a writer's share of sweeping s. The caller holds no lock.
func (c *Core[K, V]) Reclaim(s *Shard) {
	if c.reclaimers.Load() >= mostReclaimers {
		return
	}
	var buffer [slotsPerWrite]removal[K, V]
	gone, _ := c.sweep(&c.parts[s.number], c.Clock.Now(), buffer[:0])
	if c.Notifies || slices.ContainsFunc(gone, removal[K, V].hasCallback) {
		c.reclaimers.Add(1)
		defer c.reclaimers.Add(-1)
	}
	c.reportEach(gone)
}

// TriggerCleanup implements the method of [kgen.Cache]. It takes the shards in
// turns: to lock one again at once would keep its writers waiting.
func (c *Core[K, V]) TriggerCleanup() {
	now := c.Clock.Now()
	buffer := make([]removal[K, V], 0, slotsPerLock)
	gone := buffer
	at, clean := 0, make([]bool, len(c.parts))
	left := len(clean)
	c.reportAll(func() (removal[K, V], bool) {
		for ; len(gone) == 0 && left > 0; at = (at + 1) % len(clean) {
			if clean[at] {
				continue
			}
			var more bool
			gone, more = c.sweep(&c.parts[at], now, buffer)
			if !more {
				clean[at] = true
				left--
			}
		}
		return pop(&gone)
	})
}

// TriggerExpiration implements the method of [kgen.Cache].
func (c *Core[K, V]) TriggerExpiration() { c.sweeper.trigger() }

// sweep visits as many slots as the empty gone has room for, and appends what
// has expired by now. It also reports whether more may have.
func (c *Core[K, V]) sweep(p *part[K, V], now int64, gone []removal[K, V]) (_ []removal[K, V], more bool) {
	p.Lock()
	defer p.unlock()
	p.absences.expire(now, mostAbsences)
	if p.cursor == 0 {
		if p.due.Load() > now {
			return gone, false
		}
		p.sweeping.Store(true)
		p.due.Store(Never)
		p.cursor = p.used
	}

	earliest := Never
	for range min(p.cursor, uint32(cap(gone))) {
		p.cursor--
		deadline := p.table.Deadline(p.cursor)
		if deadline <= now {
			// Only once it is pinned is it safe from an overwrite.
			item := p.table.Pin(p.cursor)
			deadline = item.Deadline
			if deadline <= now {
				p.table.Prefetch(item.Slot)
				gone = append(gone, removal[K, V]{item: item})
				continue
			}
		}
		earliest = min(earliest, deadline)
	}
	// The removals come afterwards, so that their waits for memory overlap.
	cost := p.cost
	for i := range gone {
		gone[i] = p.remove(gone[i].item, false).as(kgen.Expired, now)
	}
	c.Ledger.add(-int64(len(gone)), -int64(cost-p.cost))
	p.Expect(earliest)
	if p.cursor == 0 {
		p.sweeping.Store(false)
	}
	c.shrink(p)
	return gone, p.MayHoldExpired(&c.Clock, now)
}
