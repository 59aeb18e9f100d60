package runtime

import "time"

// features says which optional facts a cache keeps about each entry.
type features struct {
	cost     bool // MaxCost or a Weigher
	slide    bool // ExpireAfterAccess
	refresh  bool // RefreshAfter
	track    bool // TrackAccess
	lifetime bool // MaxLifetime
}

// any reports whether there is a fact to keep. If so, all entries are pinned.
func (f features) any() bool { return f != features{} }

// columns hold those facts by slot, apart from the entries, so that a feature
// that is off takes no memory.
type columns struct {
	features
	costs     column[int64]
	spans     column[time.Duration] // the TTL that a hit restarts
	refreshes column[refreshState]
	ends      column[int64] // the latest deadline that MaxLifetime allows
	uses      column[use]
}

type use struct {
	last, count int64
}

func (c *columns) costOf(slot uint32) int64 {
	if !c.cost {
		return 0
	}
	return c.costs[slot]
}

func (c *columns) resize(n int) {
	c.costs.resize(c.cost, n)
	c.spans.resize(c.slide, n)
	c.refreshes.resize(c.refresh, n)
	c.ends.resize(c.lifetime, n)
	c.uses.resize(c.track, n)
}

func (c *columns) move(from, to uint32) {
	c.costs.move(from, to)
	c.spans.move(from, to)
	c.refreshes.move(from, to)
	c.ends.move(from, to)
	c.uses.move(from, to)
}

// column is as long as the slab, or nil if its feature is off.
type column[T any] []T

func (c *column[T]) resize(on bool, n int) {
	if on {
		*c = Resized(*c, n)
	}
}

func (c column[T]) move(from, to uint32) {
	if c != nil {
		c[to] = c[from]
	}
}
