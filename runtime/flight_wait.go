package runtime

import (
	"context"
	"errors"
)

// errTakeOver tells a waiter that the caller who ran its load has left.
var errTakeOver = errors.New("kgen: the load's caller has left")

// wait returns the flight's result to a waiter of a, or the error that ends its wait.
func (a *attempt[K, V]) wait(ctx context.Context) result[V] {
	f, w := a.flight, waiter[K, V]{attempt: a}
	for {
		r, changed := w.poll(f)
		if changed == nil {
			return r
		}
		var starterGone <-chan struct{}
		if w.attempt.load.inline {
			starterGone = w.attempt.load.ctx.Done()
		}
		select {
		case <-changed:
		case <-starterGone:
		case <-ctx.Done():
			return result[V]{err: ctx.Err()}
		}
	}
}

// waiter is a caller's place in a flight.
type waiter[K, V any] struct {
	attempt *attempt[K, V] // whose failure is the caller's
	spared  bool           // it has had its second chance
}

// poll returns the waiter's result, or else the channel on which to sleep.
//
// A waiter whose load fails gets one more chance if a later load is in flight.
// With more, a caller without a deadline would never hear of an outage.
func (w *waiter[K, V]) poll(f *flight[K, V]) (result[V], <-chan struct{}) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.done {
		return f.result, nil
	}
	switch a := w.attempt; {
	case a.load.inline && (a.abandoned || a.err == nil && a.load.ctx.Err() != nil):
		// It asks anew, since what else is in flight may be a refresh that is overdue.
		return result[V]{err: errTakeOver}, nil
	case a.abandoned:
		f.dropCancelled()
		if f.newest == nil && f.failure == nil {
			return result[V]{err: errTakeOver}, nil
		}
		if f.newest == nil {
			return result[V]{err: f.failure}, nil
		}
		w.attempt = f.newest
	case a.err != nil:
		f.dropCancelled()
		if w.spared || errors.Is(a.err, errLoadTimeout) || f.newest == nil || f.newest.load.started <= a.load.started {
			return result[V]{err: a.err}, nil
		}
		w.attempt, w.spared = f.newest, true
	}
	if f.changed == nil {
		f.changed = make(chan struct{})
	}
	return result[V]{}, f.changed
}

// outcome returns the result for the caller that has run the load of a itself.
func (a *attempt[K, V]) outcome() result[V] {
	f := a.flight
	f.mu.Lock()
	defer f.mu.Unlock()
	switch {
	case f.done:
		return f.result
	case a.err != nil:
		return result[V]{err: a.err}
	}
	return a.answer // another load came first, and is still running callbacks
}
