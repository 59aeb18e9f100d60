package suite

import (
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen"
)

type callbacks struct{ Subject }

// A departure is one of the ways for a value to leave. It acts on a cache of
// departureConfig that holds only key 1, with the value 10 and a TTL of a minute.
type departure struct {
	why   kgen.Cause
	cause func(*fixture, *fakeClock)
}

var departureConfig = kgen.Config{MaxSize: 1, MaxCost: 100, ShardCount: 1}

var departures = map[string]departure{
	"Set":            {kgen.Replaced, func(c *fixture, _ *fakeClock) { c.set(1, 11, forever) }},
	"Compute":        {kgen.Replaced, func(c *fixture, _ *fakeClock) { _, _, _ = c.Compute(1, computes(11, forever, kgen.Put)) }},
	"too large":      {kgen.Replaced, func(c *fixture, _ *fakeClock) { _ = c.Set(1, 101, forever) }},
	"eviction":       {kgen.Evicted, func(c *fixture, _ *fakeClock) { c.set(2, 20, forever) }},
	"SetMaxCost":     {kgen.Evicted, func(c *fixture, _ *fakeClock) { _ = c.SetMaxCost(9) }},
	"Delete":         {kgen.Deleted, func(c *fixture, _ *fakeClock) { c.Delete(1) }},
	"DeleteFunc":     {kgen.Deleted, func(c *fixture, _ *fakeClock) { deletions["DeleteFunc"](c, 1) }},
	"Clear":          {kgen.Cleared, func(c *fixture, _ *fakeClock) { c.Clear() }},
	"Close":          {kgen.Cleared, func(c *fixture, _ *fakeClock) { c.Close() }},
	"late Get":       {kgen.Expired, func(c *fixture, clock *fakeClock) { clock.advance(time.Minute); c.Get(1) }},
	"late Set":       {kgen.Expired, func(c *fixture, clock *fakeClock) { clock.advance(time.Minute); _ = c.Set(1, 11, forever) }},
	"TriggerCleanup": {kgen.Expired, func(c *fixture, clock *fakeClock) { clock.advance(time.Minute); c.TriggerCleanup() }},
}

func (s callbacks) EveryOnRemoveRunsOnceBeforeTheCallReturns(t *testing.T) {
	each(t, departures, func(t *testing.T, d departure) {
		var second []removal
		c, clock := s.openTimed(t, departureConfig, weighValue,
			kgen.OnRemove(func(key, value int, why kgen.Cause) { second = append(second, removal{key, value, why}) }))
		c.set(1, 10, time.Minute)
		d.cause(c, clock)
		c.wantRemoved(removal{1, 10, d.why})
		equalSlices(t, "the second callback's removals", second, []removal{{1, 10, d.why}})
	})
}

func (s callbacks) OnRemoveFindsTheValueGoneAndMayCallAnything(t *testing.T) {
	each(t, departures, func(t *testing.T, d departure) {
		var c *fixture
		called := false
		c, clock := s.openTimed(t, departureConfig, weighValue, kgen.OnRemove(func(key, value int, _ kgen.Cause) {
			if value == 10 {
				called = true
				if got, _ := c.Peek(key); got == value {
					t.Error("OnRemove ran while its value was still present")
				}
				callEverything(c, key)
			}
		}))
		c.set(1, 10, time.Minute)
		d.cause(c, clock)
		equal(t, "OnRemove ran", called, true)
	})
}

// callEverything would block if its caller held any of the cache's locks.
// It ignores the answers, since the cache may be closed.
func callEverything(c cache, key int) {
	for _, put := range allStores {
		_ = put(c, key, 1, time.Hour)
	}
	for _, present := range allLookups {
		present(c, key)
	}
	c.Stats()
	c.TriggerCleanup()
	_ = c.SetCapacity(c.Capacity())
	c.Clear()
}

func (s callbacks) OnExpireRunsOnlyIfItsValueExpires(t *testing.T) {
	each(t, departures, inBubble(func(t *testing.T, d departure) {
		clock, cfg := new(fakeClock), departureConfig
		cfg.Clock = clock
		c := s.openBare(t, cfg, spies{}, weighValue)
		var got, want []entry
		noError(t, "SetWithCallback", c.SetWithCallback(1, 10, time.Minute, func(key, value int) {
			got = append(got, entry{Key: key, Value: value})
			callEverything(c, key)
		}))
		d.cause(c, clock)
		if d.why == kgen.Expired {
			want = []entry{{Key: 1, Value: 10}}
		}
		equalSlices(t, "calls", got, want)

		// Later values of the key, which take the same place, do not inherit it.
		_ = c.Set(1, 2, time.Second)
		clock.advance(time.Hour)
		c.TriggerCleanup()
		equalSlices(t, "calls in the end", got, want)
	}))
}

func (s callbacks) OnExpireOutlivesTouchAndGrowth(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, clock := s.openTimed(t, kgen.Config{ShardCount: 1})
		n := s.many(500)
		c.fill(1, n, forever)
		calls := 0
		noError(t, "SetWithCallback", c.SetWithCallback(0, 10, time.Second, func(_, _ int) { calls++ }))
		c.Touch(0, time.Hour)
		c.fill(n, 2*n, forever)
		c.DeleteMany(span(1, 2*n))
		clock.advance(time.Minute)
		c.TriggerCleanup()
		equal(t, "calls before the deadline", calls, 0)
		clock.advance(time.Hour)
		c.TriggerCleanup()
		equal(t, "calls", calls, 1)
	})
}

func (s callbacks) OnExpireRunsAtOnceForATTLThatHasPassed(t *testing.T) {
	c, calls := s.openBare(t, kgen.Config{}, spies{}), 0
	noError(t, "SetWithCallback", c.SetWithCallback(1, 10, passed, func(_, _ int) { calls++ }))
	equal(t, "calls", calls, 1)
}

func (s callbacks) OnExpireMayBeNil(t *testing.T) {
	c, clock := s.openTimed(t, kgen.Config{})
	noError(t, "SetWithCallback", c.SetWithCallback(1, 10, time.Second, nil))
	clock.advance(time.Second)
	c.TriggerCleanup()
	c.wantRemoved(removal{1, 10, kgen.Expired})
}

// setWatched stores a value, and returns the number of calls of its callback.
func (f *fixture) setWatched(key int, ttl time.Duration) *atomic.Int64 {
	calls := new(atomic.Int64)
	noError(f.t, "SetWithCallback", f.SetWithCallback(key, 10, ttl, func(_, _ int) { calls.Add(1) }))
	return calls
}

func (s callbacks) OnExpireRunsWithinASecondInAnIdleCache(t *testing.T) {
	each(t, shardCounts, inBubble(func(t *testing.T, shards int) {
		c := s.open(t, kgen.Config{ShardCount: shards, MaxLifetime: 4 * time.Minute})
		capped, extended, shortened := c.setWatched(4, forever), c.setWatched(3, time.Second), c.setWatched(2, time.Hour)
		plain, deleted := c.setWatched(1, time.Minute), c.setWatched(0, time.Second)
		c.Touch(3, 3*time.Minute)
		c.Touch(2, 2*time.Minute)
		c.Delete(0)
		for _, calls := range []*atomic.Int64{plain, shortened, extended, capped} {
			pass(time.Until(time.Now().Truncate(time.Minute).Add(time.Minute - 1)))
			equal(t, "calls before the deadline", calls.Load(), 0)
			pass(time.Second)
			equal(t, "calls a second later", calls.Load(), 1)
		}
		equal(t, "calls for the deleted value", deleted.Load(), 0)
		c.wantCauses(causes{kgen.Deleted: 1, kgen.Expired: 4})
	}))
}

func (s callbacks) OnExpireInAnIdleCacheFollowsTheConfiguredClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, clock := s.openTimed(t, kgen.Config{})
		calls := c.setWatched(1, time.Second)
		pass(5 * time.Second)
		equal(t, "calls while the clock stands", calls.Load(), 0)
		clock.advance(time.Second)
		pass(time.Second)
		equal(t, "calls", calls.Load(), 1)
	})
}

func (s callbacks) OnExpireIsNotPutOffByLaterWrites(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := s.open(t, kgen.Config{ShardCount: 1})
		calls := c.setWatched(1, time.Millisecond)
		c.set(2, 20, forever)
		for range 10 {
			c.setWatched(2, 200*time.Millisecond)
			pass(100 * time.Millisecond)
		}
		equal(t, "calls", calls.Load(), 1)
	})
}

func (s callbacks) OnExpireThatFailsInTheBackgroundHoldsUpNoOther(t *testing.T) {
	each(t, map[string]func(){"panic": func() { panic(boom) }, "Goexit": runtime.Goexit}, inBubble(func(t *testing.T, fail func()) {
		captureLog(t)
		c := s.open(t, kgen.Config{ShardCount: 1})
		noError(t, "SetWithCallback", c.SetWithCallback(1, 10, time.Second-1, func(_, _ int) { fail() }))
		with, after := c.setWatched(2, time.Second), c.setWatched(3, time.Minute)
		pass(2 * time.Second)
		equal(t, "calls for a value that expired with it", with.Load(), 1)
		pass(time.Minute)
		equal(t, "calls for a later value", after.Load(), 1)
	}))
}
