package runtime

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func isDone(ctx context.Context) bool {
	select {
	case <-ctx.Done():
		return true
	default:
		return false
	}
}

func TestLoadContextHasItsCallersValuesAndNothingElse(t *testing.T) {
	type traceID struct{}
	caller, cancel := context.WithTimeoutCause(context.WithValue(t.Context(), traceID{}, 7), 0, errors.New("the caller's cause"))
	defer cancel()
	ctx := &loadContext{values: caller}
	if got := ctx.Value(traceID{}); got != 7 {
		t.Errorf("Value = %v; want 7", got)
	}
	if _, hasDeadline := ctx.Deadline(); hasDeadline || isDone(ctx) || ctx.Err() != nil || context.Cause(ctx) != nil {
		t.Errorf("it has its caller's deadline or end: Err = %v, Cause = %v", ctx.Err(), context.Cause(ctx))
	}
	ctx.cancel()
	if cause := context.Cause(ctx); !errors.Is(cause, context.Canceled) {
		t.Errorf("Cause = %v; want context.Canceled", cause)
	}
}

func TestLoadContextEndsWhatDerivesFromItAtOnce(t *testing.T) {
	for name, cancelFirst := range map[string]bool{"derived before": false, "derived after": true} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				ctx := &loadContext{values: t.Context()}
				if cancelFirst {
					ctx.cancel()
				}
				child, stop := context.WithTimeout(context.WithValue(ctx, t, 1), time.Hour)
				defer stop()
				detached, called := context.WithoutCancel(ctx), make(chan struct{})
				context.AfterFunc(ctx, func() { close(called) })

				ctx.cancel()
				for _, c := range []context.Context{ctx, child} {
					if !isDone(c) || !errors.Is(c.Err(), context.Canceled) || !errors.Is(context.Cause(c), context.Canceled) {
						t.Errorf("%T: done = %t, Err = %v, Cause = %v", c, isDone(c), c.Err(), context.Cause(c))
					}
				}
				if cause := context.Cause(detached); cause != nil {
					t.Errorf("the Cause of a context without cancellation is %v", cause)
				}
				<-called
			})
		})
	}
}

func TestLoadContextReportsAnEndOnlyOnceItIsDone(t *testing.T) {
	for range 500 {
		ctx := &loadContext{values: t.Context()}
		var wg sync.WaitGroup
		wg.Go(ctx.cancel)
		child, stop := context.WithCancel(ctx)
		if ctx.Err() != nil && !isDone(ctx) {
			t.Error("Err is set, and Done is open")
		}
		wg.Wait()
		if !isDone(child) {
			t.Error("a context that was derived during cancel goes on")
		}
		stop()
	}
}

func TestLoadContextPrintsAsAStandardOneWhileItIsCancelled(t *testing.T) {
	ctx := &loadContext{values: context.Background()}
	go ctx.cancel()
	if got, want := fmt.Sprint(ctx), "context.Background.WithoutCancel.WithCancel"; got != want {
		t.Errorf("it prints as %q; want %q", got, want)
	}
	<-ctx.Done()
}

func TestLoadContextAllocatesNothingForErr(t *testing.T) {
	ctx := new(loadContext)
	allocations := testing.AllocsPerRun(10, func() {
		*ctx = loadContext{values: context.Background()}
		before := ctx.Err()
		ctx.cancel()
		if before != nil || ctx.Err() == nil {
			t.Errorf("Err is %v, and after cancel %v", before, ctx.Err())
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations; want none", allocations)
	}
}
