package runtime

import (
	"sync/atomic"
	"time"
)

// A hit goes through up to three stages, and nearly always ends at the first:
//
//  1. The horizon shows that the entry is far from any time that matters.
//  2. [Columns.Hit] reads the clock, and moves a sliding deadline that is due.
//  3. [Core.ReadLocked] takes what is left: an entry that has expired, or that
//     is pinned and has to slide, and every hit under TrackAccess.

// Outcome is the result of a read.
type Outcome uint8

// The outcomes of a read.
const (
	Miss  Outcome = iota
	Fresh         // a hit
	Stale         // a hit on an entry older than RefreshAfter
)

// Needs says what a read needs beside the value.
type Needs uint8

// The needs of a read.
const (
	NeedsTTL Needs = 1 << iota // the time that the entry has left
	NeedsAge                   // whether it is Stale
)

// Pending reports whether a hit before horizon may have to slide the entry's
// deadline, be tracked, or find the entry Stale.
//
// The entry may have been written since it was read. The hit then came before a
// write that makes up for it, and a refresh checks the age again.
func (c *Columns) Pending(slot uint32, deadline, horizon int64, needs Needs) bool {
	left := deadline - horizon
	switch {
	case c.track:
		return true
	case c.slide && left < c.clock.longestSpan.Load() && deadline < c.slid(slot, horizon):
		return true
	case needs&NeedsAge == 0 || !c.slide && deadline != Never && left > c.clock.longestLead.Load():
		return false
	}
	return c.stale(slot, horizon)
}

// Hit finishes a read that has found an entry at version, with the given deadline
// in cell. It returns Miss if that takes the mutex, as to slide does if the
// policy watches deadlines.
//
// To slide, it claims the entry, and fails if that is pinned. So no deadline is
// moved that a resize has copied, or that somebody has taken for passed.
func (c *Columns) Hit(slot uint32, seq *Seq, version Version, cell *atomic.Int64, deadline int64, watched bool) (time.Duration, Outcome) {
	now := c.clock.Now()
	if c.track || deadline <= now {
		return 0, Miss
	}
	// Where the slack allows, it slides as soon as the horizon no longer shows
	// that it need not. Otherwise every hit until it has to would read the clock.
	least, slack := c.slid(slot, now), c.clock.slack(c.span(slot))
	switch wanted := c.capped(slot, later(least, max(slack-horizonMargin, 0))); {
	case deadline >= wanted:
	case !watched && !version.Pinned() && seq.TryClaim(version):
		deadline = max(cell.Load(), c.capped(slot, later(least, slack)))
		StoreClaimed(cell, deadline)
		seq.unclaim(version)
	case deadline < least:
		return 0, Miss
	}
	ttl := c.remaining(slot, deadline, now)
	switch {
	case c.slide && !seq.Is(version):
		return 0, Miss // the span may be that of another write
	case c.stale(slot, now):
		return ttl, Stale
	}
	return ttl, Fresh
}

// ReadLocked finishes a read that needs the mutex. The caller has locked p and
// found the key's slot or NoSlot; ReadLocked unlocks it. The key is not passed, so
// that it does not escape.
func (c *Core[K, V]) ReadLocked(p *Part[K, V], slot uint32) (value V, ttl time.Duration, outcome Outcome) {
	o := op[K, V]{Part: p, core: c}
	defer o.end()
	if !o.open(slot) {
		c.Counters.Miss()
		return value, 0, Miss
	}
	o.access()
	c.Counters.count(hits)
	outcome = Fresh
	if o.stale() {
		outcome = Stale
	}
	return o.item.Value, o.remaining(), outcome
}
