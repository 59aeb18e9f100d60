package rediscache

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/kgen/kgen"
)

// GetOrLoad shares one flight among the callers in this process. Among the
// flights of all processes, the one that holds the key's lease loads, and the
// others wait for its value.
func (s *store[K, V]) GetOrLoad(ctx context.Context, key K, load func(context.Context, K) (V, time.Duration, error)) (value V, err error) {
	if load == nil {
		return value, errors.New("rediscache: GetOrLoad was given a nil load")
	}
	value, found, err := s.Get(ctx, key)
	if found || err != nil {
		return value, err
	}
	name, err := s.names.nameOf(key)
	if err != nil {
		return value, err
	}

	// Another process may have deleted the key since our load began, and a caller
	// that comes after that must not get its result. Forgetting the wrong flight
	// costs no load, since the next one waits for the lease.
	if running, ok := s.loading.Load(name); ok && !running.(*lease).intact(ctx) {
		s.flights.Forget(name)
		s.loading.CompareAndDelete(name, running)
	}
	// The flight may outlive this call, and the caller reuse a key that is a slice.
	key, err = s.names.keyOf(name)
	if err != nil {
		return value, keyError(name, err)
	}
	flight := func(ctx context.Context) (loadResult[V], error) {
		return s.awaitOrLoad(ctx, name, func() (V, time.Duration, error) { return load(ctx, key) })
	}
	arrival := s.arrivals.Add(1)
	a, err := s.flights.Do(ctx, name, flight)
	if err == nil && arrival > a.arrivals {
		a, err = s.flights.Do(ctx, name, flight) // any flight after that one began after this call
	}
	return a.value, err
}

// A loadResult is the value that a flight returns. It does not do for a caller
// that joined the flight as it was ending, since the lease cannot warn that one:
//
//	flight               other process       caller
//	reads "old"
//	                     deletes the key
//	                                         misses, and joins the flight
//	returns "old"
type loadResult[V any] struct {
	value    V
	arrivals uint64 // the store's count just before the value was read, or was stored
}

// The bounds of the pause between attempts at a lease, which doubles.
const (
	firstPause   = 2 * time.Millisecond
	longestPause = 100 * time.Millisecond
)

// awaitOrLoad returns the key's value once there is one, or loads it once the lease is
// free. The context ends with the flight, however that ends.
func (s *store[K, V]) awaitOrLoad(ctx context.Context, name string, load func() (V, time.Duration, error)) (none loadResult[V], _ error) {
	l := newLease(s.client, name, s.cfg.LeaseTTL)
	s.keepers.RLock()
	go func() {
		defer s.keepers.RUnlock()
		l.keepAlive(ctx)
	}()

	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		arrivals := s.arrivals.Load()
		held, reply, err := l.try(ctx)
		if err != nil {
			return none, keyError(name, err)
		}
		if value, found, err := s.decode(name, reply); found || err != nil {
			return loadResult[V]{value, arrivals}, err
		}
		if ctx.Err() != nil {
			return none, ctx.Err()
		}
		if held {
			return s.loadLeased(ctx, l, load)
		}
		select {
		case <-time.After(pause/2 + rand.N(pause/2)):
		case <-ctx.Done():
			return none, ctx.Err()
		}
	}
}

// loadLeased loads a key under its lease, and stores the result.
func (s *store[K, V]) loadLeased(ctx context.Context, l *lease, load func() (V, time.Duration, error)) (none loadResult[V], _ error) {
	// The lease that this replaces may be the later one, if ours was removed at
	// once. Callers could no longer check that one, so none may join its flight.
	if _, replaced := s.loading.Swap(l.key, l); replaced {
		s.flights.Forget(l.key)
	}
	defer s.loading.CompareAndDelete(l.key, l)

	var (
		value V
		ttl   time.Duration
	)
	if err := s.counters.Load(func() (err error) {
		value, ttl, err = load()
		return err
	}); err != nil {
		return none, err
	}

	r, err := s.encode(l.key, value, ttl)
	a := loadResult[V]{value, s.arrivals.Load()}
	if r.passed || errors.Is(err, kgen.ErrTooLarge) {
		return a, nil // it cannot be kept, but is still the right answer
	}
	if err != nil {
		return none, err
	}
	if err := l.storeAndRelease(ctx, r); err != nil {
		return none, keyError(l.key, err)
	}
	return a, nil
}
