package suite

import (
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/testgen/shape"
)

// closing is the topic of a cache's end.
type closing struct{ Subject }

// busyConfig has every kind of background work, at the given period.
func busyConfig(period time.Duration) kgen.Config {
	return kgen.Config{
		MaxSize: 10, DefaultTTL: 4 * period, RefreshAfter: period,
		CleanupInterval: period, EvictionInterval: period, ClockResolution: period,
		LoadTimeout: time.Hour,
	}
}

func (s closing) ReportsWhatRemainsOnce(t *testing.T) {
	c := s.open(t, kgen.Config{}, weighValue)
	c.fill(0, 30, forever)
	noError(t, "Close", c.Close())
	noError(t, "the second Close", c.Close())
	c.wantCauses(causes{kgen.Cleared: 30})
	c.wantSize(0)
	equal(t, "Cost", c.Cost(), 0)
}

func (s closing) ThenReadsMissAndWritesFail(t *testing.T) {
	c := s.open(t, kgen.Config{MaxCost: 100}, weighValue)
	c.set(1, 10, forever)
	noError(t, "Close", c.Close())
	c.take()
	c.Clear() // does not reopen it
	for name, put := range allStores {
		errorIs(t, name, put(c, 1, 11, forever), kgen.ErrClosed)
		errorIs(t, name+" with a TTL that has passed", put(c, 1, 11, passed), kgen.ErrClosed)
	}
	for name, present := range allLookups {
		equal(t, name+" finds the key", present(c, 1), false)
	}
	errorIs(t, "SetCapacity", c.SetCapacity(5), kgen.ErrClosed)
	errorIs(t, "SetMaxCost", c.SetMaxCost(5), kgen.ErrClosed)
	c.TriggerCleanup()
	c.TriggerExpiration()
	c.TriggerEviction()
	c.wantSize(0)
	c.wantRemoved()
}

func (s closing) WorksFromACallback(t *testing.T) {
	each(t, departures, func(t *testing.T, d departure) {
		var c *fixture
		c, clock := s.openTimed(t, departureConfig, weighValue,
			kgen.OnRemove(func(_, _ int, _ kgen.Cause) { noError(t, "Close", c.Close()) }))
		c.set(1, 10, time.Minute)
		d.cause(c, clock)
		c.wantSize(0)
		errorIs(t, "Set", c.Set(1, 1, forever), kgen.ErrClosed)
	})
}

func (s closing) DoesNotWaitForACallbackInTheBackground(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		gate := make(chan struct{})
		defer close(gate)
		c := s.open(t, kgen.Config{CleanupInterval: time.Minute}, waitAt(gate))
		c.set(1, 10, time.Second)
		pass(time.Minute)
		c.wantRemoved(removal{1, 10, kgen.Expired})
		noError(t, "Close", c.Close())
	})
}

func (s closing) BesideWritersLosesNoValue(t *testing.T) {
	for round := range 20 {
		c := s.open(t, kgen.Config{MaxSize: 8, ShardCount: 4})
		var stored atomic.Int64
		together(workers, func(worker int) {
			for i := range 40 {
				if worker < 2 && i == round {
					noError(t, "Close", c.Close())
					errorIs(t, "Set after Close", c.Set(i%12, i, forever), kgen.ErrClosed)
				}
				if err := c.Set(i%12, i, forever); err == nil {
					stored.Add(1)
				} else {
					errorIs(t, "Set", err, kgen.ErrClosed)
				}
				runtime.Gosched()
			}
		})
		c.wantSize(0)
		equal(t, "removals", int64(len(c.take())), stored.Load())
	}
}

func (s closing) StopsTheTimers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		clock, cfg := new(restlessClock), busyConfig(time.Second)
		cfg.Clock = clock
		c := s.open(t, cfg)
		c.fill(0, 15, kgen.DefaultExpiration)
		c.setWatched(15, time.Hour)
		pass(time.Minute)
		noError(t, "Close", c.Close())
		readings := clock.elapsed.Load()
		pass(time.Minute)
		equal(t, "readings of the clock after Close", clock.elapsed.Load()-readings, 0)
	})
}

func (s closing) LeavesNoGoroutine(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	c := s.open(t, busyConfig(time.Millisecond))
	keepBusy(c)
	noError(t, "Close", c.Close())
}

// keepBusy sets off loads, the timer of callbacks and both kinds of background pass.
func keepBusy(c cache) {
	for key := range 15 {
		_ = loadingStores["GetOrLoad"](c, key, key, kgen.DefaultExpiration)
	}
	_ = c.SetWithCallback(0, 0, time.Hour, func(_, _ int) {})
	c.TriggerEviction()
	c.TriggerExpiration()
}

func (s closing) IsNotNeededByTheZeroConfig(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	s.open(t, kgen.Config{}).fill(0, 10, time.Hour)
}

func (s closing) DroppedCacheIsCollected(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	equal(t, "collected", collected(s.drop(t, busyConfig(5*time.Millisecond))), true)
}

func (s closing) DroppedCacheDoesNotHoldUpABubble(t *testing.T) {
	var held shape.Watcher
	synctest.Test(t, func(t *testing.T) {
		held = s.drop(t, busyConfig(time.Second))
		pass(time.Minute)
		runtime.GC()
		pass(time.Minute)
	})
	equal(t, "collected", collected(held), true)
}

// drop uses a cache and forgets it. It watches something that only the cache's callback refers to.
func (s closing) drop(t *testing.T, cfg kgen.Config) shape.Watcher {
	token := shape.Pointer.Make(1)
	c, err := s.build(cfg, spies{}, kgen.OnRemove(func(_, _ int, _ kgen.Cause) { runtime.KeepAlive(token) }))
	if err != nil {
		t.Fatal(err)
	}
	keepBusy(c)
	return shape.Pointer.Watch(token)
}
