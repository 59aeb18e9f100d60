package runtime

import (
	"sync/atomic"
	"time"

	"github.com/kgen/kgen"
)

// features says which optional facts a cache keeps about each entry.
type features struct {
	cost     bool // MaxCost, MaxBytes or a Weigher
	slide    bool // ExpireAfterAccess
	refresh  bool // RefreshAfter
	track    bool // TrackAccess
	lifetime bool // MaxLifetime
}

func (f features) any() bool { return f != features{} }

// bytes returns what the features take for each slot.
func (f features) bytes() (n int64) {
	for _, on := range []bool{f.cost, f.slide, f.refresh, f.lifetime, f.track, f.track} {
		if on {
			n += 8
		}
	}
	return n
}

// Columns hold those facts by slot, beside one slab, so that a feature that is
// off takes no memory. A slot's facts change only while its entry is claimed,
// pinned or vacant, and anybody may read all but its uses.
type Columns struct {
	features
	shard *Shard
	clock *Clock

	// dues has, for each block of slots, a time before which none of its entries
	// expires. It is nil for version 1, whose writers do not name their slots.
	dues []atomic.Int64

	costs     column
	spans     column // the TTL that a hit restarts
	refreshes column // see refreshState
	ends      column // the latest deadline that MaxLifetime allows
	uses      []use  // guarded by the shard's mutex
}

type use struct {
	last, count int64
}

// slotsPerBlock is the number of slots that share an element of dues.
const slotsPerBlock = 128

// column is as long as the slab, or nil if its feature is off.
type column []atomic.Int64

func newColumn(on bool, slots int) column {
	if !on {
		return nil
	}
	return make(column, slots)
}

// set leaves the line clean if the store would change nothing.
func (c column) set(slot uint32, n int64) {
	if c[slot].Load() != n {
		StoreClaimed(&c[slot], n)
	}
}

func (c column) copy(to uint32, old column, from uint32) {
	if c != nil {
		c.set(to, old[from].Load())
	}
}

// allocate makes the columns that the features call for.
func (c *Columns) allocate(slots int) {
	c.costs, c.spans = newColumn(c.cost, slots), newColumn(c.slide, slots)
	c.refreshes, c.ends = newColumn(c.refresh, slots), newColumn(c.lifetime, slots)
	if c.track {
		c.uses = make([]use, slots)
	}
}

// Any reports whether a write has anything to [Columns.Record].
func (c *Columns) Any() bool { return c.features != features{} }

// Cost returns the cost of an entry, which is 0 in a cache that keeps none.
func (c *Columns) Cost(slot uint32) int64 {
	if !c.cost {
		return 0
	}
	return c.costs[slot].Load()
}

// MeanCost returns the mean cost of the shard's entries, or 0 unless it is their
// cost that limits them. The caller holds the mutex.
func (c *Columns) MeanCost() int64 {
	if !c.cost {
		return 0
	}
	return c.shard.meanCost()
}

func (s *Shard) meanCost() int64 {
	if s.ledger.Full() || asked(&s.ledger.bound.cost) == 0 {
		return 0
	}
	return int64(s.cost / uint64(max(s.count, 1)))
}

// Copy gives a slot the facts of one in old, whose entry is pinned.
func (c *Columns) Copy(to uint32, old *Columns, from uint32) {
	if !c.any() {
		return
	}
	c.costs.copy(to, old.costs, from)
	c.spans.copy(to, old.spans, from)
	c.refreshes.copy(to, old.refreshes, from)
	c.ends.copy(to, old.ends, from)
	if c.track {
		c.uses[to] = old.uses[from]
	}
}

// Terms are all that a write decides beside its key and value.
type Terms struct {
	// Deadline and Now are as [Clock.Deadline] returns them.
	Deadline, Now int64
	Cost          int64
	// TTL is as the writer gave it. It is ignored if the write Amends an entry,
	// which then keeps the TTL that a hit restarts.
	TTL    time.Duration
	Amends bool
}

// Record notes the terms of a write to slot.
func (c *Columns) Record(slot uint32, terms *Terms) {
	if c.cost {
		c.costs.set(slot, terms.Cost)
	}
	if c.slide && !terms.Amends {
		c.setSpan(slot, c.clock.resolve(terms.TTL))
	}
	if c.refresh {
		c.refreshes.set(slot, later(terms.Now, c.clock.shorten(c.clock.refreshAfter)))
		c.noteLead(slot, terms.Deadline)
	}
	if c.lifetime {
		c.ends.set(slot, max(terms.Deadline, later(terms.Now, c.clock.shorten(c.clock.lifetime))))
	}
}

func (c *Columns) setSpan(slot uint32, span time.Duration) {
	raise(&c.clock.longestSpan, int64(span))
	c.spans.set(slot, int64(span))
}

// noteLead precedes each change of a deadline in a cache that refreshes, except a slide.
func (c *Columns) noteLead(slot uint32, deadline int64) {
	if deadline != Never {
		raise(&c.clock.longestLead, deadline-c.refreshState(slot).due())
	}
}

// raise raises most to n.
func raise(most *atomic.Int64, n int64) {
	for was := most.Load(); n > was; was = most.Load() {
		most.CompareAndSwap(was, n)
	}
}

// Expect notes a deadline that has just been stored in slot, for the sweep. It
// need not be told of one that is no earlier than the last in that slot.
func (c *Columns) Expect(slot uint32, deadline int64) {
	if c.dues != nil {
		lower(&c.dues[slot/slotsPerBlock], deadline)
	}
	c.shard.Expect(deadline)
}

// lower lowers due to at, and reports whether it was later.
func lower(due *atomic.Int64, at int64) (lowered bool) {
	for was := due.Load(); at < was; was = due.Load() {
		lowered = due.CompareAndSwap(was, at)
	}
	return lowered
}

// span returns the TTL that a hit restarts, or 0 if it restarts none.
func (c *Columns) span(slot uint32) time.Duration {
	if !c.slide {
		return 0
	}
	return max(time.Duration(c.spans[slot].Load()), 0)
}

// capped returns deadline, or the end of the entry's lifetime if that is earlier.
func (c *Columns) capped(slot uint32, deadline int64) int64 {
	if c.lifetime {
		return min(deadline, c.ends[slot].Load())
	}
	return deadline
}

// slid returns the least deadline that an entry may have after a hit at the time now.
func (c *Columns) slid(slot uint32, now int64) int64 {
	if span := c.span(slot); span > 0 {
		return c.capped(slot, later(now, span))
	}
	return Unread
}

// remaining returns the TTL that an entry has left, without the slack of its last hit.
func (c *Columns) remaining(slot uint32, deadline, now int64) time.Duration {
	if deadline == Never {
		return kgen.NoExpiration
	}
	left := time.Duration(deadline - now)
	if span := c.span(slot); span > 0 {
		return min(left, span)
	}
	return left
}

func (c *Columns) refreshState(slot uint32) refreshState {
	return refreshState(c.refreshes[slot].Load())
}

// stale reports whether an entry is due a refresh at the time now.
func (c *Columns) stale(slot uint32, now int64) bool {
	return c.refresh && c.refreshState(slot).due() <= now
}
