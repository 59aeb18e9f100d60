package runtime

import (
	"math"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/kgen/kgen"
)

// Times are nanoseconds on a cache's [Clock], which lie between these two.
const (
	// Unread stands for the present time where nothing has needed it yet.
	Unread int64 = 0
	// Never is the deadline of an entry without a TTL.
	Never int64 = math.MaxInt64
)

// firstTime is the time at a clock's start, or before it.
const firstTime = Unread + 1

// Clock is a cache's monotonic clock, and the rules by which TTLs become deadlines.
// Reading it costs more than a look-up, so a read asks only for the [Clock.Horizon].
type Clock struct {
	// counted is set if the clock is the system's, outside a synctest bubble, and
	// the process's horizon can stand in for it.
	counted bool
	// early is set if hits may use the [Clock.EarlyHorizon], and expires once such
	// a clock has given an entry a deadline.
	early   bool
	expires atomic.Bool
	// timesWrites is set if even a write without a TTL needs the time.
	timesWrites bool
	system      bool // it is the system's, outside a synctest bubble

	coarse    atomic.Int64 // the timer's last reading, or Unread if the clock is exact
	coarseLag int64        // the most by which that lags behind the horizon, while the timer runs

	defaultTTL, lifetime, refreshAfter time.Duration
	jitter                             float64

	// No entry has had a longer span, or a deadline further beyond the time of its
	// refresh. With these, most hits need not look at their entry's columns.
	longestSpan, longestLead atomic.Int64

	start time.Time
	user  kgen.Clock
}

func (c *Clock) init(cfg *kgen.Config) {
	c.defaultTTL, c.lifetime, c.refreshAfter, c.jitter = cfg.DefaultTTL, cfg.MaxLifetime, cfg.RefreshAfter, cfg.Jitter
	if c.defaultTTL == 0 {
		c.defaultTTL = kgen.NoExpiration
	}
	c.timesWrites = c.lifetime > 0 || c.refreshAfter > 0

	c.user, c.start = cfg.Clock, time.Now()
	switch {
	case c.user != nil:
		c.start = c.user.Now()
	case isMonotonic(c.start):
		c.start, c.system, c.counted = epoch, true, hasCycles
	}
	c.early = c.counted && !cfg.ExpireAfterAccess && c.refreshAfter == 0
	// Only the counter can tell that the timer is long overdue, as after a freeze.
	if cfg.ClockResolution > 0 && c.counted {
		c.coarseLag = later(int64(horizonMargin+horizonLife), cfg.ClockResolution)
		c.tick()
	}
}

// isMonotonic reports whether t has a monotonic reading. The times of a synctest
// bubble have none.
func isMonotonic(t time.Time) bool {
	return t != t.Round(0)
}

// Now returns the present time.
func (c *Clock) Now() int64 {
	if now := c.coarse.Load(); now != Unread && c.Horizon()-now <= c.coarseLag {
		return now
	}
	return c.exact()
}

// Horizon returns a time that is not before the present, and at most about a
// second after it. Whatever lies beyond has not come yet.
func (c *Clock) Horizon() int64 {
	if !c.counted {
		return c.exact()
	}
	count := cycles()
	if recent.holds(count) {
		return recent.time.Load()
	}
	now := c.exact()
	recent.renew(count, now)
	return later(now, horizonMargin)
}

// EarlyHorizon is [Clock.Horizon] for a read that has yet to find its entry. It
// returns Unread unless the horizon is cheap and likely to be needed.
//
// The horizon may have come by the time that the entry is read. The read then
// takes effect at this call, or when the entry's write read the clock if that is
// later: the entry was live at that time. That will do for expiry. It will not for
// sliding or refresh, where a hit on what has just been amended may have work to do.
func (c *Clock) EarlyHorizon() int64 {
	if c.expires.Load() {
		return c.Horizon()
	}
	return Unread
}

// Passed reports whether deadline has passed at time now, which may be Unread.
func (c *Clock) Passed(deadline, now int64) bool {
	if now != Unread {
		return deadline <= now
	}
	return deadline != Never && c.passedNow(deadline)
}

// passedNow is kept out of line so that Passed can be inlined.
//
//go:noinline
func (c *Clock) passedNow(deadline int64) bool {
	return (!c.counted || deadline <= c.Horizon()) && deadline <= c.Now()
}

// Deadline returns the deadline of an entry written now with ttl, and the time,
// or Unread if that was not needed. The deadline is not after the time if the
// ttl has already passed.
func (c *Clock) Deadline(ttl time.Duration) (deadline, now int64) {
	if ttl == kgen.NoExpiration && !c.timesWrites {
		return Never, Unread
	}
	return c.deadline(ttl)
}

func (c *Clock) deadline(ttl time.Duration) (deadline, now int64) {
	ttl = c.resolve(ttl)
	switch {
	case ttl == kgen.NoExpiration && !c.timesWrites:
		return Never, Unread
	case passed(ttl):
		return Unread, Unread
	}
	now = c.Now()
	return c.expiry(ttl, now), now
}

// expiry returns the deadline for a resolved ttl that starts now and has not passed.
func (c *Clock) expiry(ttl time.Duration, now int64) int64 {
	if c.lifetime > 0 && (ttl == kgen.NoExpiration || ttl > c.lifetime) {
		ttl = c.lifetime
	}
	if ttl == kgen.NoExpiration {
		return Never
	}
	if c.early && !c.expires.Load() {
		c.expires.Store(true)
	}
	return later(now, c.shorten(ttl))
}

// shorten applies Config.Jitter to a positive time, which stays positive.
func (c *Clock) shorten(d time.Duration) time.Duration {
	if c.jitter == 0 {
		return d
	}
	return jittered(d, c.jitter)
}

func jittered(d time.Duration, share float64) time.Duration {
	// Halving keeps the product within an int64.
	return max(d-2*time.Duration(share*rand.Float64()*float64(d/2)), 1)
}

// slack returns how far a hit moves a sliding deadline beyond the span, so that
// the hits that follow it need not write.
func (c *Clock) slack(span time.Duration) time.Duration {
	if !c.system {
		return 0
	}
	return min(span/64, 2*horizonMargin)
}

// Remaining returns the time left until deadline, which is NoExpiration for
// Never and otherwise positive, and false if there is none.
func (c *Clock) Remaining(deadline int64) (time.Duration, bool) {
	if deadline == Never {
		return kgen.NoExpiration, true
	}
	left := deadline - c.Now()
	return time.Duration(left), left > 0
}

// resolve replaces DefaultExpiration by what it stands for.
func (c *Clock) resolve(ttl time.Duration) time.Duration {
	if ttl == kgen.DefaultExpiration {
		return c.defaultTTL
	}
	return ttl
}

// passed reports whether a resolved ttl is one that has already passed.
func passed(ttl time.Duration) bool { return ttl < kgen.NoExpiration }

func (c *Clock) exact() int64 {
	var elapsed time.Duration
	if c.user == nil {
		elapsed = time.Since(c.start)
	} else {
		elapsed = c.user.Now().Sub(c.start)
	}
	// The limits leave room for Unread below, and for a deadline above.
	return min(max(int64(elapsed), 0), Never-3) + firstTime
}

func (c *Clock) tick() { c.coarse.Store(c.exact()) }

// wall turns a reading of the clock into a time of day.
func (c *Clock) wall(t int64) time.Time {
	if c.system {
		// The time of day may have been set since the process started.
		now := time.Now()
		return now.Add(time.Duration(t-firstTime) - now.Sub(c.start))
	}
	return c.start.Add(time.Duration(t - firstTime))
}

// later returns now + d for a positive d, but at most the last time before Never.
func later(now int64, d time.Duration) int64 { return now + min(int64(d), Never-1-now) }
