package kgen

import (
	"context"
	"iter"
	"sync/atomic"
	"time"

	"github.com/kgen/kgen/internal/backend/hint"
)

// AsStore returns cache as a [Store], whose GetOrSet is atomic.
// Closing the store closes the cache.
func AsStore[K, V any](cache Cache[K, V]) Store[K, V] {
	return &localStore[K, V]{cache: cache}
}

type localStore[K, V any] struct {
	cache  Cache[K, V]
	closed atomic.Bool // a closed cache answers reads with a miss, but a store must fail them
}

// ready returns the reason, if there is one, why a call may not begin.
func (s *localStore[K, V]) ready(ctx context.Context) error {
	if s.closed.Load() {
		return ErrClosed
	}
	return ctx.Err()
}

func (s *localStore[K, V]) Get(ctx context.Context, key K) (value V, found bool, err error) {
	if err = s.ready(ctx); err == nil {
		value, found = s.cache.Get(key)
	}
	return value, found, err
}

func (s *localStore[K, V]) GetWithTTL(ctx context.Context, key K) (value V, ttl time.Duration, found bool, err error) {
	// A cache that is open is well, and a read would count in its statistics.
	if err = s.ready(ctx); err == nil && hint.PurposeOf(ctx) == hint.Ordinary {
		value, ttl, found = s.cache.GetWithTTL(key)
	}
	return value, ttl, found, err
}

func (s *localStore[K, V]) GetMany(ctx context.Context, keys []K) ([]Entry[K, V], error) {
	if err := s.ready(ctx); err != nil {
		return nil, err
	}
	return s.cache.GetMany(keys), nil
}

func (s *localStore[K, V]) Set(ctx context.Context, key K, value V, ttl time.Duration) error {
	if err := s.ready(ctx); err != nil {
		return err
	}
	return s.cache.Set(key, value, ttl)
}

func (s *localStore[K, V]) SetMany(ctx context.Context, entries []Entry[K, V]) error {
	if err := s.ready(ctx); err != nil {
		return err
	}
	return setEach(ctx, s, entries)
}

func (s *localStore[K, V]) GetOrSet(ctx context.Context, key K, value V, ttl time.Duration) (actual V, found bool, err error) {
	if err := s.ready(ctx); err != nil {
		return actual, false, err
	}
	return s.cache.GetOrSet(key, value, ttl)
}

func (s *localStore[K, V]) GetOrLoad(ctx context.Context, key K, load func(context.Context, K) (V, time.Duration, error)) (value V, err error) {
	if err := s.ready(ctx); err != nil {
		return value, err
	}
	return s.cache.GetOrLoad(ctx, key, load)
}

func (s *localStore[K, V]) GetOrLoadMany(ctx context.Context, keys []K, load bulkLoader[K, V]) ([]Entry[K, V], error) {
	if err := s.ready(ctx); err != nil {
		return nil, err
	}
	return s.cache.GetOrLoadMany(ctx, keys, load)
}

func (s *localStore[K, V]) Delete(ctx context.Context, keys ...K) error {
	err := s.ready(ctx)
	if err == nil {
		s.cache.DeleteMany(keys)
	}
	return err
}

func (s *localStore[K, V]) Clear(ctx context.Context) error {
	err := s.ready(ctx)
	if err == nil {
		s.cache.Clear()
	}
	return err
}

func (s *localStore[K, V]) Entries(ctx context.Context) iter.Seq2[Entry[K, V], error] {
	return func(yield func(Entry[K, V], error) bool) {
		for entry := range s.cache.Entries() {
			if s.ready(ctx) != nil {
				break
			}
			if !yield(entry, nil) {
				return
			}
		}
		if err := s.ready(ctx); err != nil {
			yield(Entry[K, V]{}, err)
		}
	}
}

func (s *localStore[K, V]) Stats() Stats { return s.cache.Stats() }

func (s *localStore[K, V]) Close() error {
	s.closed.Store(true)
	return s.cache.Close()
}
