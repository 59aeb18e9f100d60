package suite

import (
	"context"
	"testing"
	"time"

	"github.com/kgen/kgen"
)

// refreshTrouble is the topic of refreshes that fail or hang.
type refreshTrouble struct{ Subject }

// rounding is how far off the time may be at which a refresh is due again.
const rounding = time.Microsecond

// wantRetry checks that key 1 is refreshed again after half of most to all of it.
func wantRetry(t *testing.T, src *source, ask func(int) *caller, advance func(time.Duration), most time.Duration) *request {
	t.Helper()
	advance(most/2 - rounding)
	ask(1)
	src.take(t, 0)
	advance(most/2 + 2*rounding)
	ask(1)
	return src.next(t)
}

func (s refreshTrouble) BackOffDoublesUpToRefreshAfterAndEndsWithSuccess(t *testing.T) {
	s.whenStale(t, kgen.Config{}, 1, func(t *testing.T, _ *fixture, src *source, ask func(int) *caller) {
		ask(1)
		r := src.next(t)
		for _, seconds := range []time.Duration{1, 2, 4, 8, 16, 32, 60, 60} {
			r.finish(fails)
			r = wantRetry(t, src, ask, pass, seconds*time.Second)
		}
		r.finish(loadsAll(11, forever))
		pass(time.Minute)
		ask(1)
		src.next(t).finish(fails)
		wantRetry(t, src, ask, pass, time.Second)
	})
}

func (s refreshTrouble) BackOffFollowsTheConfiguredClock(t *testing.T) {
	clock := new(fakeClock)
	s.eachAsker(t, kgen.Config{RefreshAfter: time.Minute, Clock: clock}, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		c.set(1, 10, forever)
		clock.advance(time.Minute)
		ask(1)
		src.next(t).finish(fails)
		pass(time.Hour)
		wantRetry(t, src, ask, clock.advance, time.Second)
	})
}

func (s refreshTrouble) KeysThatFailTogetherDoNotRetryTogether(t *testing.T) {
	const n = 40 // all land in one half of the range once in 2³⁹ runs
	s.whenStale(t, kgen.Config{}, n, func(t *testing.T, c *fixture, src *source, _ func(int) *caller) {
		askMany(t, c, src, span(1, n+1)...)
		src.next(t).finish(fails)
		pass(750 * time.Millisecond)
		askMany(t, c, src, span(1, n+1)...)
		atMost(t, "keys that are due", len(src.next(t).keys), n-1)
	})
}

func (s refreshTrouble) BackOffDoesNotHoldUpAMiss(t *testing.T) {
	s.whenStale(t, kgen.Config{}, 1, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		ask(1)
		src.next(t).finish(fails)
		c.Touch(1, 1)
		pass(1)
		w := ask(1)
		src.next(t).finish(loadsAll(11, forever))
		w.want(t, nil, 11)
	})
}

func (s refreshTrouble) StuckOneGivesUpItsWorkerAndRunsOn(t *testing.T) {
	s.whenStale(t, kgen.Config{RefreshWorkers: 1}, 2, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		convert([]int{1, 2}, ask)
		pass(10*time.Second - 1)
		stuck := src.next(t)
		pass(1)
		src.next(t).finish(loadsAll(21, forever))
		equal(t, "OverdueLoads", c.Stats().OverdueLoads, 1)
		stuck.wantRunning(t)
		stuck.finish(loadsAll(11, forever))
		c.wantValue(1, 11)
		c.wantValue(2, 21)
	})
}

func (s refreshTrouble) FreedWorkerTakesEachEndOfTheQueueInTurnAndSevenRunOn(t *testing.T) {
	s.whenStale(t, kgen.Config{RefreshWorkers: 1}, 10, func(t *testing.T, _ *fixture, src *source, ask func(int) *caller) {
		convert(span(1, 11), ask)
		var stuck []*request
		for _, key := range []int{1, 10, 2, 9, 3, 8, 4, 7, 5} {
			stuck = append(stuck, src.next(t))
			equalSlices(t, "keys refreshed", stuck[len(stuck)-1].keys, []int{key})
			pass(10 * time.Second)
			for i, r := range stuck {
				equal(t, "the refresh is cancelled", r.ctx.Err() != nil, i < len(stuck)-7)
			}
		}
	})
}

func (s refreshTrouble) StuckOneIsOverdueForACallerThatWouldWait(t *testing.T) {
	s.whenStale(t, kgen.Config{}, 1, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		ask(1)
		stuck := src.next(t)
		c.Touch(1, time.Second)
		pass(time.Second)
		w := ask(1)
		src.next(t).finish(loadsAll(12, forever))
		w.want(t, nil, 12)
		stuck.wantEnded(t, context.Canceled)
		stuck.finish(loadsAll(11, forever))
		c.wantValue(1, 12)
	})
}

func (s refreshTrouble) KeyOfOneThatNeverReturnsIsRefreshedAfterTenMinutes(t *testing.T) {
	for _, timeout := range []time.Duration{0, time.Hour} {
		s.whenStale(t, kgen.Config{LoadTimeout: timeout}, 1, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
			ask(1)
			pass(10*time.Minute - rounding)
			ask(1)
			src.next(t)
			pass(2 * rounding)
			ask(1).want(t, nil, 10)
			src.next(t).finish(loadsAll(11, forever))
			c.wantValue(1, 11)
		})
	}
}
