package suite

import (
	"log"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen"
)

// panics is the topic of user code that panics.
type panics struct{ Subject }

const boom = "boom"

// recovered returns what f panics with.
func recovered(f func()) (value any) {
	defer func() { value = recover() }()
	f()
	return nil
}

// captureLog diverts the standard logger until the test ends.
func captureLog(t *testing.T) *strings.Builder {
	logged, before := new(strings.Builder), log.Writer()
	log.SetOutput(logged)
	t.Cleanup(func() { log.SetOutput(before) })
	return logged
}

// panicOn10 is an OnRemove that panics for the value 10.
var panicOn10 = kgen.OnRemove(func(_, value int, _ kgen.Cause) {
	if value == 10 {
		panic(boom)
	}
})

// wantUsable checks that no lock is held, and that the counts are still right.
func (f *fixture) wantUsable() {
	f.t.Helper()
	callEverything(f, 1)
	f.wantSize(0)
	equal(f.t, "Cost", f.Cost(), 0)
	f.set(1, 1, forever)
	f.wantValue(1, 1)
}

func (s panics) InOnRemoveReachTheCaller(t *testing.T) {
	each(t, departures, func(t *testing.T, d departure) {
		c, clock := s.openTimed(t, departureConfig, weighValue, panicOn10)
		c.set(1, 10, time.Minute)
		equal(t, "the panic", recovered(func() { d.cause(c, clock) }), any(boom))
		c.wantRemoved(removal{1, 10, d.why})
		atMost(t, "Size", c.Size(), 1)
		if c.SetCapacity(1) == nil { // the departure was not Close
			c.wantUsable()
		}
	})
}

func (s panics) InOnRemoveCostNoOtherValueItsReport(t *testing.T) {
	each(t, map[string]func(*fixture){
		"Clear":    (*fixture).Clear,
		"Close":    func(c *fixture) { c.Close() },
		"eviction": func(c *fixture) { c.set(99, 1000, forever) },
	}, func(t *testing.T, removeAll func(*fixture)) {
		c := s.open(t, kgen.Config{MaxCost: 1000, ShardCount: 4}, weighValue, panicOn10)
		c.fill(1, 41, forever)
		equal(t, "the panic", recovered(func() { removeAll(c) }), any(boom))
		atMost(t, "Cost", c.Cost(), 1000)
		c.Close()
		reported := 0
		for _, r := range c.take() {
			if r.key != 99 {
				reported++
			}
		}
		equal(t, "values reported", reported, 40)
	})
}

func (s panics) InOnExpireReachTheCaller(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, clock := s.openTimed(t, kgen.Config{ShardCount: 1})
		noError(t, "SetWithCallback", c.SetWithCallback(1, 10, time.Second, func(_, _ int) { panic(boom) }))
		clock.advance(time.Second)
		equal(t, "the panic", recovered(c.TriggerCleanup), any(boom))
		c.wantRemoved(removal{1, 10, kgen.Expired})
		c.wantUsable()
	})
}

func (s panics) InTheWeigherChangeNothing(t *testing.T) {
	each(t, allStores, func(t *testing.T, put store) {
		c := s.open(t, kgen.Config{ShardCount: 1}, kgen.Weigher(func(_, value int) int64 {
			if value == 10 {
				panic(boom)
			}
			return 1
		}))
		c.set(2, 20, forever)
		var err error
		if recovered(func() { err = put(c, 1, 10, forever) }) != boom {
			errorIs(t, "a load that does not pass on the panic", err, kgen.ErrLoadAborted)
		}
		equal(t, "the panic", recovered(func() { c.set(2, 10, forever) }), any(boom))
		c.wantAbsent(1)
		c.wantValue(2, 20)
		noError(t, "storing again", put(c, 1, 11, forever))
		c.wantUsable()
	})
}

func (s panics) InComputeChangeNothing(t *testing.T) {
	each(t, map[string]func(){"panic": func() { panic(boom) }, "Goexit": runtime.Goexit}, func(t *testing.T, abort func()) {
		c := s.open(t, kgen.Config{ShardCount: 1})
		c.set(1, 10, forever)
		for key := range 2 {
			together(1, func(int) {
				recovered(func() {
					_, _, _ = c.Compute(key, func(int, bool) (int, time.Duration, kgen.Action) {
						abort()
						return 0, 0, kgen.Put
					})
					t.Error("Compute returned")
				})
			})
		}
		c.wantAbsent(0)
		c.wantValue(1, 10)
		c.wantRemoved()
		c.wantUsable()
	})
}

func (s panics) InFunctionsThatSeeEveryEntryReachTheCaller(t *testing.T) {
	each(t, map[string]func(cache){
		"DeleteFunc": func(c cache) { c.DeleteFunc(func(_, _ int) bool { panic(boom) }) },
		"All":        func(c cache) { c.All()(func(_, _ int) bool { panic(boom) }) },
		"List":       func(c cache) { c.List(func(info) bool { panic(boom) }, nil, 0) },
	}, func(t *testing.T, call func(cache)) {
		c := s.open(t, kgen.Config{ShardCount: 1})
		c.fill(0, 3, forever)
		equal(t, "the panic", recovered(func() { call(c) }), any(boom))
		c.wantSize(3)
		c.wantUsable()
	})
}

func (s panics) InTheBackgroundAreLoggedAndTheWorkGoesOn(t *testing.T) {
	each(t, map[string]kgen.Config{
		"sweep":    {DefaultTTL: time.Second, CleanupInterval: time.Minute},
		"eviction": {MaxSize: 2, EvictionInterval: time.Minute},
	}, func(t *testing.T, cfg kgen.Config) {
		logged := captureLog(t)
		synctest.Test(t, func(t *testing.T) {
			c := s.open(t, cfg, panicOn10)
			for round := range 3 {
				c.set(2*round, 10, kgen.DefaultExpiration)
				c.set(2*round+1, 10, kgen.DefaultExpiration)
				pass(3 * time.Minute)
				c.wantSize(int(cfg.MaxSize))
			}
			recovered(c.Clear)
		})
		if !strings.Contains(logged.String(), boom) {
			t.Errorf("the log has %q; want the panic", logged.String())
		}
	})
}

func (s panics) InOnRemoveDoNotCutASweepShort(t *testing.T) {
	c, clock := s.openTimed(t, kgen.Config{ShardCount: 4}, panicOn10)
	c.fill(0, s.many(1000), time.Second)
	clock.advance(time.Second)
	equal(t, "the panic", recovered(c.TriggerCleanup), any(boom))
	c.wantSize(0)
}
