package kgen

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"sync/atomic"
	"time"

	"github.com/kgen/kgen/internal/backend/hint"
)

// FallbackConfig holds the settings of [Fallback]. The zero value is valid.
type FallbackConfig struct {
	// Timeout is how long the back end may stay silent; 0 means 500 ms.
	// Waiting for a load does not count, as long as the back end answers reads.
	Timeout time.Duration
	// Failures is the number of calls in a row that must fail to reach the back
	// end before it is left alone; 0 means 5.
	Failures int
	// RetryAfter is the pause between the probes of a back end that is left
	// alone; 0 means 1 second.
	RetryAfter time.Duration
	// OnError, if set, is told of each call and each probe that fails to reach
	// the back end. It must be safe for concurrent use, and should be quick.
	OnError func(error)
}

// Fallback returns middleware that keeps a service going while its store's back
// end is silent or gives [ErrUnavailable]. Then reads miss, and GetOrLoad and
// [GetOrLoadMany] call their loader, once for all concurrent callers, and return
// its values unstored. The other calls return ErrUnavailable, since a lost
// invalidation must be known.
//
// After cfg.Failures such calls in a row, its breaker opens: every call is
// answered in that way at once, until a probe in the background succeeds.
//
// It panics if a setting is negative, or a duration is below a millisecond.
func Fallback[K comparable, V any](cfg FallbackConfig) Middleware[K, V] {
	cfg.Timeout = cmp.Or(cfg.Timeout, 500*time.Millisecond)
	cfg.Failures = cmp.Or(cfg.Failures, 5)
	cfg.RetryAfter = cmp.Or(cfg.RetryAfter, time.Second)
	if cfg.Timeout < time.Millisecond || cfg.RetryAfter < time.Millisecond || cfg.Failures < 0 {
		panic(fmt.Sprintf("kgen: FallbackConfig has Timeout %v, RetryAfter %v and Failures %d; none may be negative, and a duration must be 0 or at least 1ms",
			cfg.Timeout, cfg.RetryAfter, cfg.Failures))
	}
	return func(next Store[K, V]) Store[K, V] {
		return &fallback[K, V]{
			next: next,
			breaker: newBreaker(cfg, func(ctx context.Context, key K) error {
				_, _, _, err := next.GetWithTTL(ctx, key) // unlike Get, never from a near cache
				return err
			}),
			loads: newLocalLoads[K, V](2*cfg.Timeout, hint.TraitsOf(next).LoadTimeout),
		}
	}
}

type fallback[K comparable, V any] struct {
	next    Store[K, V]
	breaker *breaker[K]
	loads   *localLoads[K, V]

	bypasses, misses atomic.Int64
}

// bypass reports whether the call that has ended with err is to be answered
// without the back end, and if so counts it as that many misses.
func (s *fallback[K, V]) bypass(ctx context.Context, err error, misses int) bool {
	if !isOutage(err) || hint.PurposeOf(ctx) != hint.Ordinary {
		return false
	}
	s.bypasses.Add(1)
	s.misses.Add(int64(misses))
	hint.Tell(ctx, hint.Bypassed)
	return true
}

func (s *fallback[K, V]) Get(ctx context.Context, key K) (value V, found bool, err error) {
	err = s.breaker.brief(ctx, key, func(ctx context.Context) error {
		value, found, err = s.next.Get(ctx, key)
		return err
	})
	if s.bypass(ctx, err, 1) {
		return *new(V), false, nil
	}
	return value, found, err
}

func (s *fallback[K, V]) GetWithTTL(ctx context.Context, key K) (value V, ttl time.Duration, found bool, err error) {
	if hint.PurposeOf(ctx) == hint.Health { // which must neither be hidden nor open the breaker
		return s.next.GetWithTTL(ctx, key)
	}
	err = s.breaker.brief(ctx, key, func(ctx context.Context) error {
		value, ttl, found, err = s.next.GetWithTTL(ctx, key)
		return err
	})
	if s.bypass(ctx, err, 1) {
		return *new(V), 0, false, nil
	}
	return value, ttl, found, err
}

func (s *fallback[K, V]) GetMany(ctx context.Context, keys []K) (entries []Entry[K, V], err error) {
	err = s.breaker.watched(ctx, keys, nil, func(ctx context.Context) error {
		entries, err = s.next.GetMany(ctx, keys)
		return err
	})
	if s.bypass(ctx, err, len(keys)) {
		return nil, nil
	}
	return entries, err
}

func first[T any](list []T) (zero T) {
	if len(list) == 0 {
		return zero
	}
	return list[0]
}

func (s *fallback[K, V]) Set(ctx context.Context, key K, value V, ttl time.Duration) error {
	defer s.loads.forget(key)
	return s.breaker.brief(ctx, key, func(ctx context.Context) error { return s.next.Set(ctx, key, value, ttl) })
}

func (s *fallback[K, V]) SetMany(ctx context.Context, entries []Entry[K, V]) error {
	keys := make([]K, len(entries))
	for i, e := range entries {
		keys[i] = e.Key
	}
	defer s.loads.forget(keys...)
	return s.breaker.watched(ctx, keys, nil, func(ctx context.Context) error { return SetMany(ctx, s.next, entries) })
}

func (s *fallback[K, V]) GetOrSet(ctx context.Context, key K, value V, ttl time.Duration) (actual V, found bool, err error) {
	defer s.loads.forget(key)
	err = s.breaker.brief(ctx, key, func(ctx context.Context) error {
		actual, found, err = s.next.GetOrSet(ctx, key, value, ttl)
		return err
	})
	return actual, found, err
}

func (s *fallback[K, V]) GetOrLoad(ctx context.Context, key K, load func(context.Context, K) (V, time.Duration, error)) (value V, err error) {
	if load == nil {
		return value, errors.New("kgen: GetOrLoad was given a nil load")
	}
	if !isValidKey(key) {
		return value, ErrInvalidKey
	}
	c := s.loads.newCaller(func(ctx context.Context, _ []K) ([]Entry[K, V], error) {
		value, ttl, err := load(ctx, key)
		return []Entry[K, V]{{key, value, ttl}}, err
	})
	c.single = true
	defer c.leave()
	err = s.breaker.watched(ctx, []K{key}, &c.loading, func(ctx context.Context) error {
		value, err = s.next.GetOrLoad(ctx, key, func(ctx context.Context, key K) (V, time.Duration, error) {
			entries, err := c.loadForStore(ctx, []K{key})
			return first(entries).Value, first(entries).TTL, err
		})
		return err
	})
	if !s.bypass(ctx, err, 1) {
		c.served.Store(err == nil)
		return value, hint.Unmark(err)
	}
	entries, err := c.loadLocally(ctx, []K{key})
	return first(entries).Value, err
}

func (s *fallback[K, V]) GetOrLoadMany(ctx context.Context, keys []K, load bulkLoader[K, V]) (entries []Entry[K, V], err error) {
	keys, err = distinct(keys)
	if err != nil {
		return nil, err
	}
	c := s.loads.newCaller(load)
	defer c.leave()
	err = s.breaker.watched(ctx, keys, &c.loading, func(ctx context.Context) error {
		entries, err = GetOrLoadMany(ctx, s.next, keys, c.loadForStore)
		return err
	})
	if !s.bypass(ctx, err, len(keys)) {
		c.served.Store(err == nil)
		return entries, hint.Unmark(err)
	}
	return c.loadLocally(ctx, keys)
}

func (s *fallback[K, V]) Delete(ctx context.Context, keys ...K) error {
	defer s.loads.forget(keys...)
	return s.breaker.watched(ctx, keys, nil, func(ctx context.Context) error { return s.next.Delete(ctx, keys...) })
}

func (s *fallback[K, V]) Clear(ctx context.Context) error {
	defer s.loads.forgetAll()
	return s.breaker.watched(ctx, nil, nil, s.next.Clear)
}

// Entries fails rather than miss, since a listing that is cut short would pass for a whole one.
func (s *fallback[K, V]) Entries(ctx context.Context) iter.Seq2[Entry[K, V], error] {
	return func(yield func(Entry[K, V], error) bool) {
		var inBody atomic.Int32
		err := s.breaker.watched(ctx, nil, &inBody, func(ctx context.Context) error {
			for e, err := range s.next.Entries(ctx) {
				if err != nil {
					return err
				}
				inBody.Store(1)
				if !yield(e, nil) {
					break
				}
				inBody.Store(0)
			}
			return nil
		})
		if err != nil {
			yield(Entry[K, V]{}, err)
		}
	}
}

func (s *fallback[K, V]) Stats() Stats {
	stats := s.next.Stats()
	stats.Bypasses += s.bypasses.Load()
	stats.Misses += s.misses.Load()
	if stats.Misses > 0 {
		stats.HitRatio = float64(stats.Hits) / float64(stats.Hits+stats.Misses)
	}
	s.breaker.addTo(&stats)
	s.loads.addTo(&stats)
	return stats
}

// Traits is for [hint.TraitsOf].
func (s *fallback[K, V]) Traits() hint.Traits {
	return hint.Traits{LoadTimeout: s.loads.timeout, Bypasses: true}
}

func (s *fallback[K, V]) Close() error {
	s.breaker.stop()
	s.loads.close()
	return s.next.Close()
}
