package observe

import (
	"context"
	"iter"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/backend/hint"
)

// Watch returns middleware that tells observer of every call but Stats, and of
// every call of a loader. Results and errors pass through unchanged.
// It panics if observer is nil.
func Watch[K, V any](observer Observer, cfg Config) kgen.Middleware[K, V] {
	if observer == nil {
		panic("observe: Watch was given a nil Observer")
	}
	return func(next kgen.Store[K, V]) kgen.Store[K, V] {
		s := &watched[K, V]{next, hint.TraitsOf(next), observer, cfg}
		if bulk, ok := next.(kgen.BulkStore[K, V]); ok {
			return watchedBulk[K, V]{s, bulk}
		}
		return s
	}
}

type watched[K, V any] struct {
	next     kgen.Store[K, V]
	traits   hint.Traits
	observer Observer
	cfg      Config
}

// watch makes a call between the observer's Begin and End. Do returns the
// outcome that the call has unless it fails.
func (s *watched[K, V]) watch(ctx context.Context, op Op, keys []K, do func(context.Context) (Outcome, error)) error {
	call := Call{Cache: s.cfg.Name, Op: op, KeyCount: len(keys)}
	if s.cfg.RecordKeys {
		call.Keys = keyTexts(keys)
	}
	ctx = s.observer.Begin(ctx, call)
	result, start := panicked, time.Now()
	defer func() {
		result.Duration = time.Since(start)
		s.observer.End(ctx, call, result)
	}()

	inner := ctx
	if s.traits.Bypasses {
		inner = &hint.Report{Context: ctx}
	}
	outcome, err := do(inner)
	// What a loader's own calls meet stays in its report.
	if report, ok := inner.(*hint.Report); ok && s.traits.Bypasses && op != Load {
		hint.Tell(ctx, report.Facts())
		if report.Facts()&hint.Bypassed != 0 {
			outcome = Bypassed
		}
	}
	if err != nil {
		result = failure(err, s.cfg.RecordKeys)
	} else {
		result = Result{Outcome: outcome}
	}
	return err
}

func hitIf(found bool) Outcome {
	if found {
		return Hit
	}
	return Miss
}

func (s *watched[K, V]) Get(ctx context.Context, key K) (value V, found bool, err error) {
	err = s.watch(ctx, Get, []K{key}, func(ctx context.Context) (Outcome, error) {
		value, found, err = s.next.Get(ctx, key)
		return hitIf(found), err
	})
	return value, found, err
}

func (s *watched[K, V]) GetWithTTL(ctx context.Context, key K) (value V, ttl time.Duration, found bool, err error) {
	err = s.watch(ctx, GetWithTTL, []K{key}, func(ctx context.Context) (Outcome, error) {
		value, ttl, found, err = s.next.GetWithTTL(ctx, key)
		return hitIf(found), err
	})
	return value, ttl, found, err
}

func (s *watched[K, V]) GetMany(ctx context.Context, keys []K) (entries []kgen.Entry[K, V], err error) {
	err = s.watch(ctx, GetMany, keys, func(ctx context.Context) (Outcome, error) {
		entries, err = s.next.GetMany(ctx, keys)
		return OK, err
	})
	return entries, err
}

func (s *watched[K, V]) Set(ctx context.Context, key K, value V, ttl time.Duration) error {
	return s.watch(ctx, Set, []K{key}, func(ctx context.Context) (Outcome, error) {
		return OK, s.next.Set(ctx, key, value, ttl)
	})
}

func (s *watched[K, V]) GetOrSet(ctx context.Context, key K, value V, ttl time.Duration) (actual V, found bool, err error) {
	err = s.watch(ctx, GetOrSet, []K{key}, func(ctx context.Context) (Outcome, error) {
		actual, found, err = s.next.GetOrSet(ctx, key, value, ttl)
		return hitIf(found), err
	})
	return actual, found, err
}

func (s *watched[K, V]) GetOrLoad(ctx context.Context, key K, load func(context.Context, K) (V, time.Duration, error)) (value V, err error) {
	err = s.watch(ctx, GetOrLoad, []K{key}, func(ctx context.Context) (Outcome, error) {
		value, err = s.next.GetOrLoad(ctx, key, s.watchLoader(load))
		return OK, err
	})
	return value, hint.Unmark(err)
}

func (s *watched[K, V]) watchLoader(load func(context.Context, K) (V, time.Duration, error)) func(context.Context, K) (V, time.Duration, error) {
	if load == nil {
		return nil // for the store to refuse
	}
	return func(ctx context.Context, key K) (value V, ttl time.Duration, err error) {
		err = s.watch(ctx, Load, []K{key}, func(ctx context.Context) (Outcome, error) {
			value, ttl, err = load(ctx, key)
			return OK, hint.MarkLoader(err)
		})
		return value, ttl, err
	}
}

func (s *watched[K, V]) Delete(ctx context.Context, keys ...K) error {
	return s.watch(ctx, Delete, keys, func(ctx context.Context) (Outcome, error) { return OK, s.next.Delete(ctx, keys...) })
}

func (s *watched[K, V]) Clear(ctx context.Context) error {
	return s.watch(ctx, Clear, nil, func(ctx context.Context) (Outcome, error) { return OK, s.next.Clear(ctx) })
}

func (s *watched[K, V]) Entries(ctx context.Context) iter.Seq2[kgen.Entry[K, V], error] {
	return func(yield func(kgen.Entry[K, V], error) bool) {
		// The loop's body has had the error already.
		_ = s.watch(ctx, Entries, nil, func(ctx context.Context) (Outcome, error) {
			for entry, err := range s.next.Entries(ctx) {
				if !yield(entry, err) || err != nil {
					return OK, err
				}
			}
			return OK, nil
		})
	}
}

func (s *watched[K, V]) Stats() kgen.Stats { return s.next.Stats() }

// Traits is for [hint.TraitsOf].
func (s *watched[K, V]) Traits() hint.Traits { return s.traits }

func (s *watched[K, V]) Close() error {
	return s.watch(context.Background(), Close, nil, func(context.Context) (Outcome, error) { return OK, s.next.Close() })
}
