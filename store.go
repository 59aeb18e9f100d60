package kgen

import (
	"context"
	"iter"
	"slices"
	"time"
)

// Store is a cache that may lie beyond this process. A generated cache (see
// [AsStore]), Redis and a cluster all offer it, so that a program changes its
// back end by changing a constructor.
//
// Its methods are safe for concurrent use, and mean what those of [Cache] do.
// A back end that cannot be reached gives [ErrUnavailable], never a miss. A call
// whose context is done returns the context's error, and one after Close [ErrClosed].
// The interface will never gain a method; [SetMany] and [GetOrLoadMany] are functions.
type Store[K, V any] interface {
	// Get returns the value stored for key.
	Get(ctx context.Context, key K) (V, bool, error)
	// GetWithTTL is Get with the time that the entry has left, which is
	// positive or NoExpiration.
	GetWithTTL(ctx context.Context, key K) (V, time.Duration, bool, error)
	// GetMany returns the entries of those keys that are present, in order.
	GetMany(ctx context.Context, keys []K) ([]Entry[K, V], error)

	// Set stores value for ttl, which may be DefaultExpiration or NoExpiration.
	// Any other negative ttl has already passed.
	Set(ctx context.Context, key K, value V, ttl time.Duration) error
	// GetOrSet returns the value stored for key, or else stores the given one.
	// The back end says whether that is atomic.
	GetOrSet(ctx context.Context, key K, value V, ttl time.Duration) (actual V, found bool, err error)
	// GetOrLoad returns the value stored for key, or else the one that load
	// returns, which it stores. Concurrent callers share one load, and a write
	// to the key during the load wins over its result.
	GetOrLoad(ctx context.Context, key K, load func(context.Context, K) (V, time.Duration, error)) (V, error)

	// Delete removes keys. It is no error if they are absent.
	Delete(ctx context.Context, keys ...K) error
	// Clear removes every entry.
	Clear(ctx context.Context) error

	// Entries yields each key that stays throughout at least once. An error
	// ends the iteration.
	Entries(ctx context.Context) iter.Seq2[Entry[K, V], error]
	// Stats returns what this process has counted, without asking the back end.
	Stats() Stats
	// Close releases the store. It may be called again.
	Close() error
}

// Middleware wraps a store in one that adds behaviour, such as logging.
type Middleware[K, V any] func(Store[K, V]) Store[K, V]

// Chain wraps store in each of middleware. A call passes through them in the
// order given.
func Chain[K, V any](store Store[K, V], middleware ...Middleware[K, V]) Store[K, V] {
	for _, wrap := range slices.Backward(middleware) {
		store = wrap(store)
	}
	return store
}
