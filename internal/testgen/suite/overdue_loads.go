package suite

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen"
)

// overdueLoads is the topic of keys that have several loads at once.
type overdueLoads struct{ Subject }

// strand starts a load of key 1. Its starter leaves, and another caller waits.
func strand(t *testing.T, src *source, ask func(int) *caller) (*request, *caller) {
	t.Helper()
	starter, waiter := ask(1), ask(1)
	starter.leave(t)
	return src.next(t), waiter
}

// strandTwo is strand, and again once that load is overdue.
func strandTwo(t *testing.T, src *source, ask func(int) *caller) (loads [2]*request, waiters [2]*caller) {
	t.Helper()
	loads[0], waiters[0] = strand(t, src, ask)
	pass(time.Second)
	loads[1], waiters[1] = strand(t, src, ask)
	return loads, waiters
}

func (s overdueLoads) OneWhoseStarterWaitsIsNot(t *testing.T) {
	s.eachWay(t, kgen.Config{}, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		ask(1)
		pass(time.Hour)
		ask(1)
		src.next(t)
		equal(t, "OverdueLoads", c.Stats().OverdueLoads, 0)
	})
}

func (s overdueLoads) TimeDoublesUpToAMinuteAndEightRunAtMost(t *testing.T) {
	s.eachAsker(t, kgen.Config{}, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		first, waiter := strand(t, src, ask)
		requests := []*request{first}
		for _, seconds := range []time.Duration{1, 2, 4, 8, 16, 32, 60, 60, 60} {
			pass(seconds*time.Second - 1)
			ask(1).leave(t)
			src.take(t, 0)
			pass(1)
			ask(1).leave(t)
			requests = append(requests, src.next(t))
			for i, r := range requests {
				equal(t, "the load is cancelled", r.ctx.Err() != nil, i < len(requests)-8)
			}
		}
		equal(t, "OverdueLoads", c.Stats().OverdueLoads, 9)
		equal(t, "LoadsInFlight", c.Stats().LoadsInFlight, 10)

		first.finish(fails) // as a cancelled load does, which is nothing to its waiter
		waiter.wantWaiting(t)
		requests[5].finish(loadsAll(10, forever))
		waiter.want(t, nil, 10)
	})
}

func (s overdueLoads) TimeIsShortAgainOnceTheOthersHaveEnded(t *testing.T) {
	s.eachAsker(t, kgen.Config{}, func(t *testing.T, _ *fixture, src *source, ask func(int) *caller) {
		loads, _ := strandTwo(t, src, ask)
		loads[0].finish(fails)
		loads[1].finish(fails)
		strandTwo(t, src, ask)
	})
}

func (s overdueLoads) AgeFollowsTheConfiguredClock(t *testing.T) {
	clock := new(fakeClock)
	s.eachAsker(t, kgen.Config{Clock: clock}, func(t *testing.T, _ *fixture, src *source, ask func(int) *caller) {
		strand(t, src, ask)
		pass(time.Hour)
		ask(1)
		src.take(t, 0)
		clock.advance(time.Second)
		ask(1)
		src.next(t)
	})
}

func (s overdueLoads) FirstValueServesAllIsStoredAndCancelsTheRest(t *testing.T) {
	each(t, map[string]int{"older": 0, "newer": 1}, func(t *testing.T, winner int) {
		s.eachAsker(t, kgen.Config{}, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
			loads, waiters := strandTwo(t, src, ask)
			loads[0].wantRunning(t)
			loads[winner].finish(loadsAll(10, forever))
			for _, w := range waiters {
				w.want(t, nil, 10)
			}
			loads[1-winner].wantEnded(t, context.Canceled)
			loads[1-winner].finish(loadsAll(11, forever))
			c.wantValue(1, 10)
			c.wantRemoved()
		})
	})
}

func (s overdueLoads) AbsenceIsAnAnswerToo(t *testing.T) {
	s.eachAsker(t, kgen.Config{}, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		loads, waiters := strandTwo(t, src, ask)
		loads[1].finish(findsNothing)
		for _, w := range waiters {
			w.wantAbsent(t)
		}
		loads[0].finish(loadsAll(10, forever))
		c.wantAbsent(1)
	})
}

func (s overdueLoads) WriteWinsOverThemAll(t *testing.T) {
	each(t, interruptions, func(t *testing.T, interrupt func(*fixture)) {
		s.eachAsker(t, kgen.Config{}, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
			loads, waiters := strandTwo(t, src, ask)
			interrupt(c)
			written, _ := c.Peek(1)
			loads[1].finish(loadsAll(11, forever))
			loads[0].finish(loadsAll(10, forever))
			waiters[0].want(t, nil, 11)
			got, _ := c.Peek(1)
			equal(t, "the value after the loads", got, written)
		})
	})
}

func (s overdueLoads) FailureOfTheNewerReachesOnlyItsOwnWaiters(t *testing.T) {
	s.eachAsker(t, kgen.Config{}, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		loads, waiters := strandTwo(t, src, ask)
		loads[1].finish(fails)
		waiters[1].want(t, errSource)
		loads[0].finish(loadsAll(10, forever))
		waiters[0].want(t, nil, 10)
		c.wantValue(1, 10)
	})
}

func (s overdueLoads) WaiterMovesOnceToALaterLoad(t *testing.T) {
	s.eachAsker(t, kgen.Config{}, func(t *testing.T, _ *fixture, src *source, ask func(int) *caller) {
		loads, waiters := strandTwo(t, src, ask)
		loads[0].finish(fails)
		waiters[0].wantWaiting(t)

		pass(2 * time.Second)
		third, _ := strand(t, src, ask)
		loads[1].finish(fails)
		waiters[0].want(t, errSource)
		third.finish(loadsAll(10, forever))
		waiters[1].want(t, nil, 10)
	})
}

func (s overdueLoads) AllAreCancelledByTheLastWaiterOrByClose(t *testing.T) {
	each(t, map[string]error{"leaving": context.Canceled, "Close": kgen.ErrClosed}, func(t *testing.T, end error) {
		s.eachAsker(t, kgen.Config{}, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
			loads, waiters := strandTwo(t, src, ask)
			waiters[0].leave(t)
			loads[0].wantRunning(t)
			if errors.Is(end, kgen.ErrClosed) {
				noError(t, "Close", c.Close())
			} else {
				waiters[1].cancel()
			}
			waiters[1].want(t, end)
			for _, r := range loads {
				r.wantEnded(t, context.Canceled)
			}
		})
	})
}

func (s overdueLoads) CancelledOneIsStoredAndServesTheRetry(t *testing.T) {
	s.eachWay(t, kgen.Config{}, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		ask(1).cancel()
		cancelled := src.next(t)
		_, waiter := ask(1), ask(1)
		retry := src.next(t)
		cancelled.finish(loadsAll(10, forever))
		waiter.want(t, nil, 10)
		retry.finish(loadsAll(11, forever))
		c.wantValue(1, 10)
	})
}

func (s overdueLoads) CancelledOneLosesToAnAnswerThatHasSinceLeft(t *testing.T) {
	s.eachWay(t, kgen.Config{}, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		ask(1).cancel()
		cancelled := src.next(t)
		ask(1)
		src.next(t).finish(loadsAll(11, time.Second))
		pass(time.Second)
		cancelled.finish(loadsAll(10, forever))
		c.wantAbsent(1)
	})
}

func (s overdueLoads) BulkOneGoesOnForTheKeysThatOthersHaveNotAnswered(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, src := s.open(t, kgen.Config{StatsEnabled: true}), newSource(t)
		starter, waiter := askMany(t, c, src, 1, 2, 3), askMany(t, c, src, 1, 2, 3)
		starter.leave(t)
		stuck := src.next(t)
		pass(time.Second)

		askMany(t, c, src, 1, 2)
		src.next(t).finish(loadsAll(11, forever))
		equal(t, "OverdueLoads", c.Stats().OverdueLoads, 1)
		stuck.wantRunning(t)
		stuck.finish(loadsAll(10, forever))
		waiter.want(t, nil, 11, 11, 10)
		c.wantValue(1, 11)
		c.wantValue(3, 10)
	})
}
