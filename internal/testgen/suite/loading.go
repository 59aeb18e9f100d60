package suite

import (
	"context"
	"errors"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen"
)

type loading struct{ Subject }

func (s loading) ConcurrentCallersShareOneLoad(t *testing.T) {
	s.eachWay(t, kgen.Config{}, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		callers := convert([]int{1, 1, 1, 1}, ask)
		pass(time.Hour) // the TTL runs from the end of the load
		src.next(t).finish(loadsAll(10, time.Minute))
		for _, w := range append(callers, ask(1)) {
			w.want(t, nil, 10)
		}
		c.wantTTL(1, time.Minute)
		src.take(t, 0)
	})
}

func (s loading) HoldsNoLockAndTheLoaderMayUseTheCache(t *testing.T) {
	s.eachWay(t, kgen.Config{}, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		first, second := ask(1), ask(2)
		requests := src.take(t, 2)
		c.wantAbsent(1)
		requests[1].finish(loadsAll(20, forever))
		second.want(t, nil, 20)
		requests[0].finish(func(ctx context.Context, keys []int) ([]entry, error) {
			callEverything(c, 3)
			return loadsAll(10, forever)(ctx, keys)
		})
		first.want(t, nil, 10)
	})
}

// interruptions are the writes that win over a load of key 1.
var interruptions = map[string]func(*fixture){
	"Set":             func(c *fixture) { c.set(1, 99, forever) },
	"Set then Delete": func(c *fixture) { c.set(1, 99, forever); c.Delete(1) },
	"Set expired":     func(c *fixture) { c.set(1, 99, passed) },
	"Compute Put":     func(c *fixture) { _, _, _ = c.Compute(1, computes(99, forever, kgen.Put)) },
	"Compute Remove":  func(c *fixture) { deletions["Compute"](c, 1) },
	"Delete":          func(c *fixture) { c.Delete(1) },
	"DeleteMany":      func(c *fixture) { c.DeleteMany([]int{1}) },
	"Clear":           (*fixture).Clear,
}

func (s loading) WriteDuringALoadWins(t *testing.T) {
	each(t, merged(interruptions, map[string]func(*fixture){
		"GetOrSet": func(c *fixture) { _, _, _ = c.GetOrSet(1, 99, forever) },
	}), func(t *testing.T, interrupt func(*fixture)) {
		s.eachWay(t, kgen.Config{}, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
			w := ask(1)
			interrupt(c)
			written, _ := c.Peek(1)
			c.take()
			src.next(t).finish(loadsAll(10, forever))
			w.want(t, nil, 10)
			got, _ := c.Peek(1)
			equal(t, "the value after the load", got, written)
			c.wantRemoved()
		})
	})
}

func (s loading) CallersAfterAWriteDoNotJoinTheOlderLoad(t *testing.T) {
	each(t, interruptions, func(t *testing.T, interrupt func(*fixture)) {
		s.eachWay(t, kgen.Config{}, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
			early := ask(1)
			interrupt(c)
			if c.Exists(1) {
				ask(1).want(t, nil, 99)
				c.Delete(1)
			}
			late := ask(1)
			requests := src.take(t, 2)
			requests[0].finish(loadsAll(10, forever))
			early.want(t, nil, 10)
			c.wantAbsent(1)

			later := ask(1) // the end of the older load has not unseated the newer
			requests[1].finish(loadsAll(11, forever))
			late.want(t, nil, 11)
			later.want(t, nil, 11)
			c.wantValue(1, 11)
		})
	})
}

func (s loading) CallsThatDoNotWriteItsKeyLeaveALoadAlone(t *testing.T) {
	s.eachWay(t, kgen.Config{}, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		ask(1)
		c.set(2, 20, forever)
		c.Delete(2)
		c.Get(1)
		c.Touch(1, time.Hour)
		_, _, _ = c.Compute(1, computes(99, forever, kgen.Keep))
		c.TriggerCleanup()
		src.next(t).finish(loadsAll(10, forever))
		c.wantValue(1, 10)
	})
}

func (s loading) CallerThatCancelsFailsNobodyElse(t *testing.T) {
	s.eachAsker(t, kgen.Config{}, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		callers := convert([]int{1, 1, 1}, ask)
		r := src.next(t)
		for _, w := range callers[:2] {
			w.cancel()
			w.want(t, context.Canceled)
		}
		noError(t, "the load's context", r.ctx.Err())
		r.finish(loadsAll(10, forever))
		callers[2].want(t, nil, 10)
		c.wantValue(1, 10)
	})
}

func (s loading) IsCancelledWhenItsLastCallerLeaves(t *testing.T) {
	s.eachAsker(t, kgen.Config{}, func(t *testing.T, _ *fixture, src *source, ask func(int) *caller) {
		for _, w := range convert([]int{1, 1}, ask) {
			w.cancel()
			w.want(t, context.Canceled)
		}
		abandoned := src.next(t)
		errorIs(t, "the load's context", abandoned.ctx.Err(), context.Canceled)

		w := ask(1)
		abandoned.finish(fails)
		src.next(t).finish(loadsAll(10, forever))
		w.want(t, nil, 10)
	})
}

func (s loading) HasItsFirstCallersValuesButNotItsDeadline(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		type traceID struct{}
		c, src := s.open(t, kgen.Config{}), newSource(t)
		hasty := call(t, func(ctx context.Context) ([]int, error) {
			ctx, cancel := context.WithTimeout(context.WithValue(ctx, traceID{}, 7), time.Second)
			defer cancel()
			_, err := c.GetOrLoad(ctx, 1, src.load)
			return nil, err
		})
		patient := ask(t, c, src, 1)
		pass(time.Minute)
		hasty.want(t, context.DeadlineExceeded)
		r := src.next(t)
		equal(t, "the context's value", r.ctx.Value(traceID{}), any(7))
		noError(t, "the load's context", r.ctx.Err())
		r.finish(loadsAll(10, forever))
		patient.want(t, nil, 10)
	})
}

func panicking(context.Context, []int) ([]entry, error) { panic(boom) }

func exiting(context.Context, []int) ([]entry, error) {
	runtime.Goexit()
	return nil, nil
}

func (s loading) FailureReachesEveryCallerAndIsNotCached(t *testing.T) {
	type failure struct {
		answer bulkLoader
		want   error
		names  string
	}
	each(t, map[string]failure{
		"error":  {fails, errSource, errSource.Error()},
		"panic":  {panicking, kgen.ErrLoadAborted, boom},
		"Goexit": {exiting, kgen.ErrLoadAborted, "Goexit"},
	}, func(t *testing.T, f failure) {
		s.eachAsker(t, kgen.Config{NotFoundTTL: time.Hour}, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
			callers := convert([]int{1, 1}, ask)
			src.next(t).finish(f.answer)
			for _, w := range callers {
				w.want(t, f.want)
				errorNames(t, "the caller", w.err, f.names)
			}
			c.wantAbsent(1)
			equal(t, "LoadFailures", c.Stats().LoadFailures, 1)

			w := ask(1)
			src.next(t).finish(loadsAll(10, forever))
			w.want(t, nil, 10)
		})
	})
}

// A context that cannot be cancelled invites running the load on the caller's goroutine.
func (s loading) CallerWithoutCancellationSurvivesGoexit(t *testing.T) {
	c, err := s.open(t, kgen.Config{}), errors.New("the caller's goroutine ended")
	together(1, func(int) {
		_, err = c.GetOrLoad(context.Background(), 1, func(context.Context, int) (int, time.Duration, error) {
			runtime.Goexit()
			return 0, 0, nil
		})
	})
	errorIs(t, "GetOrLoad", err, kgen.ErrLoadAborted)
}

func (s loading) NilLoaderIsAnError(t *testing.T) {
	c := s.open(t, kgen.Config{})
	_, err := c.GetOrLoad(t.Context(), 1, nil)
	errorNames(t, "GetOrLoad", err, "nil")
	_, err = c.GetOrLoadMany(t.Context(), []int{1}, nil)
	errorNames(t, "GetOrLoadMany", err, "nil")
	c.wantUsable()
}

func (s loading) CloseCancelsItAndFreesItsCallers(t *testing.T) {
	s.eachAsker(t, kgen.Config{}, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		overtaken := ask(1)
		c.Delete(1)
		callers := []*caller{overtaken, ask(1), ask(1)}
		noError(t, "Close", c.Close())
		for _, w := range callers {
			w.want(t, kgen.ErrClosed)
		}
		for _, r := range src.take(t, 2) {
			errorIs(t, "the load's context", r.ctx.Err(), context.Canceled)
			r.finish(loadsAll(10, forever))
		}
		c.wantSize(0)
		c.wantRemoved()
	})
}

func (s loading) OnRemoveOfItsVictimMayAskForTheLoadedKey(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var c *fixture
		var nested int
		c = s.open(t, kgen.Config{MaxSize: 1}, kgen.OnRemove(func(_, _ int, why kgen.Cause) {
			if why == kgen.Evicted {
				time.Sleep(time.Second) // the caller has to wait for this too
				nested, _ = c.GetOrLoad(t.Context(), 2, loads(21, forever))
			}
		}))
		c.set(1, 10, forever)
		noError(t, "GetOrLoad", loadingStores["GetOrLoad"](c, 2, 20, forever))
		equal(t, "the value that OnRemove got", nested, 20)
	})
}

func (s loading) LosesToAnyDeleteFunc(t *testing.T) {
	s.eachWay(t, kgen.Config{}, func(t *testing.T, c *fixture, src *source, ask func(key int) *caller) {
		w := ask(1)
		c.DeleteFunc(func(_, _ int) bool { return true })
		src.next(t).finish(loadsAll(10, forever))
		w.want(t, nil, 10)
		c.wantAbsent(1)
	})
}
