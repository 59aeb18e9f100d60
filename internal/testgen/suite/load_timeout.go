package suite

import (
	"context"
	"testing"
	"time"

	"github.com/kgen/kgen"
)

type loadTimeout struct{ Subject }

var withTimeout = kgen.Config{LoadTimeout: 5 * time.Second}

func (s loadTimeout) LetsALoadGoOnWhenItsCallersLeave(t *testing.T) {
	s.eachAsker(t, withTimeout, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		ask(1).leave(t)
		ask(1).leave(t)
		r := src.next(t)
		pass(withTimeout.LoadTimeout - 1)
		r.wantRunning(t)
		r.finish(loadsAll(10, forever))
		c.wantValue(1, 10)
		pass(time.Hour)
		equal(t, "LoadTimeouts", c.Stats().LoadTimeouts, 0)
	})
}

func (s loadTimeout) FreesEveryWaiterAndDropsTheLateValue(t *testing.T) {
	s.eachAsker(t, withTimeout, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		starter, end := ask(1), time.Now().Add(withTimeout.LoadTimeout)
		r := src.next(t)
		deadline, _ := r.ctx.Deadline()
		equal(t, "the load's deadline is LoadTimeout away", deadline.Equal(end), true)
		pass(withTimeout.LoadTimeout - 1)
		late := ask(1)
		starter.wantWaiting(t)
		pass(1)
		starter.want(t, context.DeadlineExceeded)
		late.want(t, context.DeadlineExceeded)
		errorNames(t, "the caller", late.err, "LoadTimeout")
		r.wantEnded(t, context.DeadlineExceeded)

		next := ask(1)
		r.finish(loadsAll(10, forever))
		c.wantAbsent(1)
		src.next(t).finish(loadsAll(11, forever))
		next.want(t, nil, 11)
		equal(t, "LoadTimeouts", c.Stats().LoadTimeouts, 1)
		equal(t, "LoadFailures", c.Stats().LoadFailures, 1)
	})
}

func (s loadTimeout) IsTheErrorWhateverTheLoaderMakesOfIt(t *testing.T) {
	s.eachWay(t, withTimeout, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		w := ask(1)
		src.next(t).finish(func(ctx context.Context, _ []int) ([]entry, error) {
			<-ctx.Done()
			return nil, errSource
		})
		pass(withTimeout.LoadTimeout)
		w.want(t, context.DeadlineExceeded)
		equal(t, "LoadTimeouts", c.Stats().LoadTimeouts, 1)
	})
}

func (s loadTimeout) FreesAWaiterThoughALaterLoadIsInFlight(t *testing.T) {
	s.eachAsker(t, withTimeout, func(t *testing.T, _ *fixture, src *source, ask func(int) *caller) {
		loads, waiters := strandTwo(t, src, ask)
		pass(withTimeout.LoadTimeout - time.Second)
		waiters[0].want(t, context.DeadlineExceeded)
		loads[1].finish(loadsAll(10, forever))
		waiters[1].want(t, nil, 10)
	})
}

func (s loadTimeout) FollowsPackageTimeAndNotTheConfiguredClock(t *testing.T) {
	clock := new(fakeClock)
	s.eachAsker(t, kgen.Config{LoadTimeout: time.Second, Clock: clock}, func(t *testing.T, _ *fixture, _ *source, ask func(int) *caller) {
		w := ask(1)
		clock.advance(time.Hour)
		w.wantWaiting(t)
		pass(time.Second)
		w.want(t, context.DeadlineExceeded)
	})
}

func (s loadTimeout) LoadThatNobodyWaitsForStillYieldsToDeleteAndClose(t *testing.T) {
	s.eachAsker(t, withTimeout, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		ask(1).leave(t)
		ask(2).leave(t)
		requests := src.take(t, 2)
		c.DeleteMany([]int{1, 2})
		requests[0].finish(loadsAll(10, forever))
		c.wantAbsent(1)
		noError(t, "Close", c.Close())
		requests[1].wantEnded(t, context.Canceled)
	})
}

func (s loadTimeout) EndsARefreshAsAFailure(t *testing.T) {
	s.whenStale(t, withTimeout, 1, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		ask(1)
		r := src.next(t)
		pass(withTimeout.LoadTimeout)
		r.wantEnded(t, context.DeadlineExceeded)
		r.finish(loadsAll(11, forever))
		ask(1).want(t, nil, 10)
		src.take(t, 0)
		pass(time.Second)
		ask(1)
		src.next(t)
		equal(t, "LoadTimeouts", c.Stats().LoadTimeouts, 1)
		equal(t, "RefreshFailures", c.Stats().RefreshFailures, 1)
	})
}
