package suite

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen"
)

type refreshing struct{ Subject }

// whenStale runs test in a bubble, on a cache whose keys from 1 to n have the
// value 10, are just due for a refresh, and have 59 minutes left.
func (s refreshing) whenStale(t *testing.T, workers, n int, test func(*testing.T, *fixture, *source)) {
	synctest.Test(t, func(t *testing.T) {
		c := s.open(t, kgen.Config{DefaultTTL: time.Hour, RefreshAfter: time.Minute, RefreshWorkers: workers, StatsEnabled: true})
		for key := 1; key <= n; key++ {
			c.set(key, 10, kgen.DefaultExpiration)
		}
		pass(time.Minute)
		test(t, c, newSource(t))
	})
}

func (s refreshing) ReturnsTheOldValueAndReloadsOnce(t *testing.T) {
	s.whenStale(t, 0, 1, func(t *testing.T, c *fixture, src *source) {
		for range 3 {
			ask(t, c, src, 1).want(t, nil, 10)
		}
		src.next(t).finish(loadsAll(11, kgen.DefaultExpiration))
		c.wantRemoved(removal{1, 10, kgen.Replaced})
		c.wantTTL(1, time.Hour)
		equal(t, "Loads", c.Stats().Loads, 1)

		pass(time.Minute - 1)
		ask(t, c, src, 1).want(t, nil, 11)
		src.take(t, 0)
		pass(1)
		ask(t, c, src, 1).want(t, nil, 11)
		src.next(t)
	})
}

func (s refreshing) AgeRunsFromTheLastWriteWithOrWithoutATTL(t *testing.T) {
	s.whenStale(t, 0, 1, func(t *testing.T, c *fixture, src *source) {
		c.set(1, 11, forever)
		pass(time.Minute - 1)
		ask(t, c, src, 1)
		src.take(t, 0)
		pass(1)
		ask(t, c, src, 1)
		src.next(t)
	})
}

func (s refreshing) OutlivesItsCaller(t *testing.T) {
	s.whenStale(t, 0, 1, func(t *testing.T, c *fixture, src *source) {
		ask(t, c, src, 1).cancel()
		r := src.next(t)
		noError(t, "the load's context", r.ctx.Err())
		noError(t, "Close", c.Close())
		synctest.Wait()
		errorIs(t, "the load's context after Close", r.ctx.Err(), context.Canceled)
	})
}

func (s refreshing) FailureKeepsTheOldValueUntilItsTTL(t *testing.T) {
	s.whenStale(t, 1, 1, func(t *testing.T, c *fixture, src *source) {
		captureLog(t)
		for _, failure := range []bulkLoader{fails, func(context.Context, []int) ([]entry, error) { panic(boom) }, fails} {
			ask(t, c, src, 1).want(t, nil, 10)
			src.next(t).finish(failure)
			pass(time.Minute)
		}
		c.wantTTL(1, 56*time.Minute)
		c.wantRemoved()
		equal(t, "LoadFailures", c.Stats().LoadFailures, 3)
	})
}

func (s refreshing) WriteDuringARefreshWins(t *testing.T) {
	each(t, interruptions, func(t *testing.T, interrupt func(*fixture)) {
		s.whenStale(t, 0, 1, func(t *testing.T, c *fixture, src *source) {
			ask(t, c, src, 1)
			interrupt(c)
			written, _ := c.Peek(1)
			src.next(t).finish(loadsAll(11, forever))
			got, _ := c.Peek(1)
			equal(t, "the value after the refresh", got, written)
		})
	})
}

func (s refreshing) CallerJoinsItOnceTheOldValueHasExpired(t *testing.T) {
	s.whenStale(t, 0, 1, func(t *testing.T, c *fixture, src *source) {
		ask(t, c, src, 1)
		c.Touch(1, time.Second-1)
		pass(time.Second - 1)
		w := ask(t, c, src, 1)
		src.next(t).finish(loadsAll(11, forever))
		w.want(t, nil, 11)
		c.wantValue(1, 11)
	})
}

func (s refreshing) ThatHangsIsCancelled(t *testing.T) {
	each(t, map[string]func(*testing.T, *fixture, *source){
		"after ten minutes": func(*testing.T, *fixture, *source) { pass(10 * time.Minute) },
		"when its last caller leaves": func(t *testing.T, c *fixture, src *source) {
			c.Touch(1, time.Millisecond)
			pass(time.Millisecond)
			ask(t, c, src, 1).cancel()
		},
	}, func(t *testing.T, giveUp func(*testing.T, *fixture, *source)) {
		s.whenStale(t, 0, 1, func(t *testing.T, c *fixture, src *source) {
			ask(t, c, src, 1)
			hung := src.next(t)
			giveUp(t, c, src)
			synctest.Wait()
			errorIs(t, "the load's context", hung.ctx.Err(), context.Canceled)
			hung.finish(fails)

			ask(t, c, src, 1)
			src.next(t).finish(loadsAll(11, forever))
			c.wantValue(1, 11)
		})
	})
}

func (s refreshing) RunsAtMostRefreshWorkersAtOnce(t *testing.T) {
	for workers, want := range map[int]int{0: 16, 3: 3} {
		s.whenStale(t, workers, 20, func(t *testing.T, c *fixture, src *source) {
			for key := 1; key <= 20; key++ {
				ask(t, c, src, key).want(t, nil, 10)
			}
			src.take(t, want)[0].finish(loadsAll(11, forever))
			ask(t, c, src, 20)
			src.next(t)

			// A miss does not wait for a worker.
			w := ask(t, c, src, 21)
			src.next(t).finish(loadsAll(12, forever))
			w.want(t, nil, 12)
		})
	}
}
