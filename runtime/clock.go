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

// Clock is a cache's monotonic clock. Reading it costs more than a look-up, so
// callers do so only for entries that have a deadline.
type Clock struct {
	coarse     atomic.Int64 // the timer's last reading, or Unread if the clock is exact
	defaultTTL time.Duration
	lifetime   time.Duration // Config.MaxLifetime
	jitter     float64
	start      time.Time
	user       kgen.Clock
}

func (c *Clock) init(cfg *kgen.Config) {
	c.defaultTTL, c.user, c.start = cfg.DefaultTTL, cfg.Clock, time.Now()
	c.lifetime, c.jitter = cfg.MaxLifetime, cfg.Jitter
	if c.defaultTTL == 0 {
		c.defaultTTL = kgen.NoExpiration
	}
	if c.user != nil {
		c.start = c.user.Now()
	}
	if cfg.ClockResolution > 0 {
		c.tick()
	}
}

// Now returns the present time.
func (c *Clock) Now() int64 {
	if now := c.coarse.Load(); now != Unread {
		return now
	}
	return c.exact()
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
func (c *Clock) passedNow(deadline int64) bool { return deadline <= c.Now() }

// Deadline returns the deadline of an entry written now with ttl, and the time,
// or Unread if that was not needed. The deadline is not after the time if the
// ttl has already passed.
func (c *Clock) Deadline(ttl time.Duration) (deadline, now int64) {
	if ttl == kgen.NoExpiration {
		return Never, Unread
	}
	return c.deadline(ttl)
}

func (c *Clock) deadline(ttl time.Duration) (deadline, now int64) {
	ttl = c.resolve(ttl)
	switch {
	case ttl == kgen.NoExpiration:
		return Never, Unread
	case ttl < 0:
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
	return later(now, c.shorten(ttl))
}

// shorten applies Config.Jitter to a positive time, which stays positive.
func (c *Clock) shorten(d time.Duration) time.Duration {
	if c.jitter == 0 {
		return d
	}
	// Halving keeps the product within an int64.
	return max(d-2*time.Duration(c.jitter*rand.Float64()*float64(d/2)), 1)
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

func (c *Clock) exact() int64 {
	var elapsed time.Duration
	if c.user == nil {
		elapsed = time.Since(c.start)
	} else {
		elapsed = c.user.Now().Sub(c.start)
	}
	// The limits leave room for Unread below, and for a deadline above.
	return min(max(int64(elapsed), 0), Never-3) + 1
}

func (c *Clock) tick() { c.coarse.Store(c.exact()) }

// wall turns a reading of the clock into a time of day.
func (c *Clock) wall(t int64) time.Time { return c.start.Add(time.Duration(t - 1)) }

// later returns now + d for a positive d, but at most the last time before Never.
func later(now int64, d time.Duration) int64 { return now + min(int64(d), Never-1-now) }
