package suite

import (
	"context"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen"
)

type refreshing struct{ Subject }

// whenStale is eachWay on a cache whose keys from 1 to n have the value 10, are
// just due for a refresh, and have 59 minutes left.
func (s Subject) whenStale(t *testing.T, cfg kgen.Config, n int, test loadTest) {
	cfg.DefaultTTL, cfg.RefreshAfter = time.Hour, time.Minute
	s.eachWay(t, cfg, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		for key := 1; key <= n; key++ {
			c.set(key, 10, kgen.DefaultExpiration)
		}
		pass(time.Minute)
		test(t, c, src, ask)
	})
}

func (s refreshing) ReturnsTheOldValueAndReloadsOnce(t *testing.T) {
	s.whenStale(t, kgen.Config{}, 1, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		for range 3 {
			ask(1).want(t, nil, 10)
		}
		src.next(t).finish(loadsAll(11, kgen.DefaultExpiration))
		c.wantRemoved(removal{1, 10, kgen.Replaced})
		c.wantTTL(1, time.Hour)
		equal(t, "Loads", c.Stats().Loads, 1)

		pass(time.Minute - 1)
		ask(1).want(t, nil, 11)
		src.take(t, 0)
		pass(1)
		ask(1).want(t, nil, 11)
		src.next(t)
	})
}

func (s refreshing) AgeRunsFromTheLastWriteWithOrWithoutATTL(t *testing.T) {
	s.whenStale(t, kgen.Config{}, 1, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		c.set(1, 11, forever)
		pass(time.Minute - 1)
		ask(1)
		src.take(t, 0)
		pass(1)
		ask(1)
		src.next(t)
	})
}

func (s refreshing) OutlivesItsCaller(t *testing.T) {
	s.whenStale(t, kgen.Config{}, 1, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		ask(1).cancel()
		r := src.next(t)
		noError(t, "the load's context", r.ctx.Err())
		noError(t, "Close", c.Close())
		synctest.Wait()
		errorIs(t, "the load's context after Close", r.ctx.Err(), context.Canceled)
	})
}

func (s refreshing) FailureKeepsTheOldValueUntilItsTTL(t *testing.T) {
	s.whenStale(t, kgen.Config{RefreshWorkers: 1}, 1, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		captureLog(t)
		for _, failure := range []bulkLoader{fails, panicking, fails} {
			ask(1).want(t, nil, 10)
			src.next(t).finish(failure)
			pass(time.Minute)
		}
		c.wantTTL(1, 56*time.Minute)
		c.wantRemoved()
		equal(t, "LoadFailures", c.Stats().LoadFailures, 3)
		equal(t, "RefreshFailures", c.Stats().RefreshFailures, 3)
	})
}

func (s refreshing) WriteDuringARefreshWins(t *testing.T) {
	each(t, interruptions, func(t *testing.T, interrupt func(*fixture)) {
		s.whenStale(t, kgen.Config{}, 1, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
			ask(1)
			interrupt(c)
			written, _ := c.Peek(1)
			src.next(t).finish(loadsAll(11, forever))
			got, _ := c.Peek(1)
			equal(t, "the value after the refresh", got, written)
		})
	})
}

func (s refreshing) CallerJoinsItOnceTheOldValueHasExpired(t *testing.T) {
	s.whenStale(t, kgen.Config{}, 1, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		ask(1)
		c.Touch(1, time.Second-1)
		pass(time.Second - 1)
		w := ask(1)
		src.next(t).finish(loadsAll(11, forever))
		w.want(t, nil, 11)
		c.wantValue(1, 11)
	})
}

func (s refreshing) ThatHangsIsCancelled(t *testing.T) {
	each(t, map[string]func(*fixture, func(int) *caller){
		"after ten minutes": func(*fixture, func(int) *caller) { pass(10 * time.Minute) },
		"when its last caller leaves": func(c *fixture, ask func(int) *caller) {
			c.Touch(1, time.Millisecond)
			pass(time.Millisecond)
			ask(1).cancel()
		},
	}, func(t *testing.T, giveUp func(*fixture, func(int) *caller)) {
		s.whenStale(t, kgen.Config{}, 1, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
			ask(1)
			hung := src.next(t)
			giveUp(c, ask)
			synctest.Wait()
			errorIs(t, "the load's context", hung.ctx.Err(), context.Canceled)
			hung.finish(fails)

			ask(1)
			src.next(t).finish(loadsAll(11, forever))
			c.wantValue(1, 11)
		})
	})
}

func (s refreshing) RunsAtMostRefreshWorkersAtOnce(t *testing.T) {
	for workers, want := range map[int]int{0: 16, 3: 3} {
		s.whenStale(t, kgen.Config{RefreshWorkers: workers}, 20, func(t *testing.T, _ *fixture, src *source, ask func(int) *caller) {
			for key := 1; key <= 20; key++ {
				ask(key).want(t, nil, 10)
			}
			src.take(t, want)[0].finish(loadsAll(11, forever))
			ask(20)
			src.next(t)

			// A miss does not wait for a worker.
			w := ask(21)
			src.next(t).finish(loadsAll(12, forever))
			w.want(t, nil, 12)
		})
	}
}

func (s refreshing) ThatFindsNothingRemovesTheEntry(t *testing.T) {
	for _, remembered := range []time.Duration{0, time.Minute} {
		s.whenStale(t, kgen.Config{NotFoundTTL: remembered}, 1, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
			ask(1).want(t, nil, 10)
			src.next(t).finish(findsNothing)
			c.wantRemoved(removal{1, 10, kgen.Deleted})
			equal(t, "RefreshFailures", c.Stats().RefreshFailures, 0)
			equal(t, "the next caller is answered at once", ask(1).returned(), remembered > 0)
		})
	}
}

func (s refreshing) ThatFindsNothingLosesToAWrite(t *testing.T) {
	s.whenStale(t, kgen.Config{}, 1, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		ask(1)
		c.set(1, 99, forever)
		src.next(t).finish(findsNothing)
		c.wantValue(1, 99)
	})
}

func (s refreshing) InBulkIsOneFurtherCallForTheKeysThatAreDue(t *testing.T) {
	s.whenStale(t, kgen.Config{}, 5, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		c.set(4, 40, forever)
		ask(5)
		src.next(t)

		w := askMany(t, c, src, 1, 2, 3, 4, 5, 6, 1)
		requests := src.take(t, 2)
		slices.SortFunc(requests, func(a, b *request) int { return len(a.keys) - len(b.keys) })
		load, refresh := requests[0], requests[1]
		equalSlices(t, "keys loaded", load.keys, []int{6})
		equalSlices(t, "keys refreshed", sorted(refresh.keys), []int{1, 2, 3})
		load.finish(loadsAll(60, forever))
		w.want(t, nil, 10, 10, 10, 40, 10, 60)

		c.set(2, 99, forever)
		refresh.finish(answers(entry{Key: 1, Value: 11}, entry{Key: 2, Value: 21}))
		c.wantValue(1, 11)
		c.wantValue(2, 99)
		c.wantAbsent(3)
	})
}

func (s refreshing) ThatWaitsForAWorkerIsDroppedByAWriteOrClose(t *testing.T) {
	s.whenStale(t, kgen.Config{RefreshWorkers: 1}, 4, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		convert(span(1, 5), ask)
		c.set(2, 99, forever)
		src.next(t).finish(loadsAll(11, forever))
		r := src.next(t)
		equalSlices(t, "keys refreshed next", r.keys, []int{3})
		noError(t, "Close", c.Close())
		r.finish(loadsAll(11, forever))
		src.take(t, 0)
	})
}
