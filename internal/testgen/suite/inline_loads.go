package suite

import (
	"context"
	"runtime/debug"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen"
)

type inlineLoads struct{ Subject }

var inline = kgen.Config{InlineLoads: true}

func (s inlineLoads) RunOnTheCallersGoroutineWithItsContext(t *testing.T) {
	c, calls := s.open(t, inline), 0
	check := func(ctx context.Context) {
		calls++
		equal(t, "the loader has the caller's context", ctx == t.Context(), true)
		equal(t, "the loader runs on the test's goroutine", strings.Contains(string(debug.Stack()), "testing.tRunner"), true)
	}
	_, err := c.GetOrLoad(t.Context(), 1, func(ctx context.Context, _ int) (int, time.Duration, error) {
		check(ctx)
		return 10, forever, nil
	})
	noError(t, "GetOrLoad", err)
	_, err = c.GetOrLoadMany(t.Context(), []int{2, 3}, func(ctx context.Context, _ []int) ([]entry, error) {
		check(ctx)
		return nil, nil
	})
	noError(t, "GetOrLoadMany", err)
	equal(t, "calls", calls, 2)
}

func (s inlineLoads) OneWaiterTakesOverWhenTheContextEnds(t *testing.T) {
	each(t, map[string]bool{"loader returns": true, "loader hangs": false}, func(t *testing.T, returns bool) {
		s.eachAsker(t, inline, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
			starter, waiters := ask(1), convert([]int{1, 1, 1}, ask)
			first := src.next(t)
			if returns {
				first.finish(func(ctx context.Context, _ []int) ([]entry, error) {
					starter.cancel()
					return nil, ctx.Err()
				})
				starter.want(t, context.Canceled)
			} else {
				starter.cancel()
				starter.wantWaiting(t)
			}
			src.next(t).finish(loadsAll(10, forever))
			for _, w := range waiters {
				w.want(t, nil, 10)
			}
			c.wantValue(1, 10)
		})
	})
}

func (s inlineLoads) WaiterTakesOverThoughAStuckRefreshIsInFlight(t *testing.T) {
	s.eachAsker(t, kgen.Config{InlineLoads: true, RefreshAfter: time.Second}, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		c.set(1, 10, time.Minute)
		pass(time.Second)
		ask(1)
		pass(time.Minute)
		starter, waiter := ask(1), ask(1)
		src.take(t, 2)
		starter.cancel()
		src.next(t).finish(loadsAll(11, forever))
		waiter.want(t, nil, 11)
	})
}

func (s inlineLoads) WaiterThatCancelsLeavesTheLoadAlone(t *testing.T) {
	s.eachAsker(t, inline, func(t *testing.T, _ *fixture, src *source, ask func(int) *caller) {
		starter := ask(1)
		ask(1).leave(t)
		r := src.next(t)
		r.wantRunning(t)
		r.finish(loadsAll(10, forever))
		starter.want(t, nil, 10)
	})
}

func (s inlineLoads) FailureAndPanicReachEveryCaller(t *testing.T) {
	for want, answer := range map[error]bulkLoader{errSource: fails, kgen.ErrLoadAborted: panicking} {
		s.eachAsker(t, inline, func(t *testing.T, _ *fixture, src *source, ask func(int) *caller) {
			callers := convert([]int{1, 1}, ask)
			src.next(t).finish(answer)
			for _, w := range callers {
				w.want(t, want)
			}
			ask(1)
			src.next(t)
		})
	}
}

func (s inlineLoads) GoexitFreesTheWaiters(t *testing.T) {
	s.eachAsker(t, inline, func(t *testing.T, _ *fixture, src *source, ask func(int) *caller) {
		_, waiter := ask(1), ask(1)
		src.next(t).finish(exiting)
		waiter.want(t, kgen.ErrLoadAborted)
	})
}

func (s inlineLoads) LoadTimeoutIsOnlyADeadline(t *testing.T) {
	s.eachAsker(t, kgen.Config{InlineLoads: true, LoadTimeout: time.Second}, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		starter, _ := ask(1), ask(1)
		first := src.next(t)
		pass(time.Second)
		first.wantEnded(t, context.DeadlineExceeded)
		starter.wantWaiting(t)
		src.next(t).wantRunning(t) // the waiter has taken over
		first.finish(loadsAll(10, forever))
		starter.want(t, nil, 10)
		c.wantValue(1, 10)
	})
}

func (s inlineLoads) CloseFreesTheWaitersButNotTheLoader(t *testing.T) {
	s.eachAsker(t, inline, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		starter, waiter := ask(1), ask(1)
		noError(t, "Close", c.Close())
		waiter.want(t, kgen.ErrClosed)
		r := src.next(t)
		r.wantRunning(t)
		r.finish(loadsAll(10, forever))
		starter.want(t, kgen.ErrClosed)
		c.wantSize(0)
	})
}

func (s inlineLoads) BulkCallerLoadsAgainForTheKeysThatItTakesOver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, src := s.open(t, inline), newSource(t)
		starter := askMany(t, c, src, 1, 2)
		src.next(t)
		w := askMany(t, c, src, 1, 2, 3)
		own := src.next(t)
		equalSlices(t, "its own keys", own.keys, []int{3})
		own.finish(loadsAll(30, forever))

		starter.cancel()
		again := src.next(t)
		equalSlices(t, "keys taken over", sorted(again.keys), []int{1, 2})
		again.finish(loadsAll(10, forever))
		w.want(t, nil, 10, 10, 30)
	})
}
