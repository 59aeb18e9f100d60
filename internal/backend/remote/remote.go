// Package remote holds what the stores that lie beyond the process share:
// sharing a load among this process's callers, and counting.
package remote

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/generated/stringany"
	"github.com/kgen/kgen/internal/backend/abort"
	"github.com/kgen/kgen/runtime"
)

// Flights lets the concurrent callers for a key share one call. It is a
// generated cache that never keeps a result, so cancellation, panics and Close
// work as [kgen.Cache.GetOrLoad] has them.
type Flights[V any] struct{ cache *stringany.Cache }

// NewFlights returns a set with no call in flight. It starts no goroutine.
func NewFlights[V any]() Flights[V] { return NewTimedFlights[V](0) }

// NewTimedFlights is NewFlights with a [kgen.Config.LoadTimeout], which must be valid.
func NewTimedFlights[V any](timeout time.Duration) Flights[V] {
	cache, err := stringany.New(kgen.Config{LoadTimeout: timeout})
	if err != nil {
		panic(err)
	}
	return Flights[V]{cache}
}

// passed is the TTL that keeps a result out of the cache.
const passed = -time.Second

// Do returns the result of the call in flight for key, or else of a new one.
// That runs on its own goroutine, until it returns or all its callers have left.
func (f Flights[V]) Do(ctx context.Context, key string, call func(context.Context) (V, error)) (V, error) {
	result, err := f.cache.GetOrLoad(ctx, key, func(ctx context.Context, _ string) (any, time.Duration, error) {
		value, err := call(ctx)
		return value, passed, err
	})
	value, _ := result.(V) // nil after an error, or if V is an interface
	return value, err
}

// DoMany is Do for several keys. It gives call those that have none in flight,
// and call must return a result for each.
func (f Flights[V]) DoMany(ctx context.Context, keys []string, call func(context.Context, []string) (map[string]V, error)) (map[string]V, error) {
	entries, err := f.cache.GetOrLoadMany(ctx, keys, func(ctx context.Context, keys []string) ([]kgen.Entry[string, any], error) {
		results, err := call(ctx, keys)
		entries := make([]kgen.Entry[string, any], 0, len(results))
		for key, result := range results {
			entries = append(entries, kgen.Entry[string, any]{Key: key, Value: result, TTL: passed})
		}
		return entries, err
	})
	results := make(map[string]V, len(entries))
	for _, e := range entries {
		results[e.Key], _ = e.Value.(V)
	}
	return results, err
}

// Forget keeps later callers from joining the call in flight for key.
func (f Flights[V]) Forget(key string) { f.cache.Delete(key) }

// ForgetAll is Forget for every key.
func (f Flights[V]) ForgetAll() { f.cache.Clear() }

// Close cancels the calls in flight. Their callers, and later ones, get [kgen.ErrClosed].
func (f Flights[V]) Close() error { return f.cache.Close() }

// Go calls a loader on a goroutine of its own, and delivers its error. That is
// [kgen.ErrLoadAborted] if it panics or calls runtime.Goexit.
func Go(load func() error) <-chan error {
	done := make(chan error, 1)
	go abort.Catch(load, func(err error) { done <- err })
	return done
}

// Counters are the part of [kgen.Stats] that a client can count by itself.
// The zero value is ready for concurrent use.
type Counters struct {
	// A hit may take less time than a contended addition, so hits are spread
	// over stripes. The pool tends to give each processor the one that it had.
	hits    [64]stripe
	stripes sync.Pool // of pointers into hits
	issued  atomic.Uint32

	misses, loads, loadFailures, loadTime, loadsInFlight atomic.Int64

	// The store adds to these itself.
	OverdueLoads, LoadTimeouts, NotFoundHits, Unavailable, BadEntries atomic.Int64
}

// A stripe is a count with a cache line to itself.
type stripe struct {
	atomic.Int64
	_ [runtime.CacheLine - 8]byte
}

// Read counts a hit or a miss.
func (c *Counters) Read(found bool) {
	if !found {
		c.misses.Add(1)
		return
	}
	s, ok := c.stripes.Get().(*stripe)
	if !ok {
		s = &c.hits[c.issued.Add(1)%uint32(len(c.hits))]
	}
	s.Add(1)
	c.stripes.Put(s)
}

// Load makes a loader's call and counts it, as a failure unless it returns nil or
// [kgen.ErrNotFound].
func (c *Counters) Load(call func() error) error {
	start, failures := time.Now(), int64(1)
	c.loadsInFlight.Add(1)
	defer func() {
		c.loadsInFlight.Add(-1)
		c.loads.Add(1)
		c.loadFailures.Add(failures)
		c.loadTime.Add(int64(time.Since(start)))
	}()
	err := call()
	if err == nil || errors.Is(err, kgen.ErrNotFound) {
		failures = 0
	}
	return err
}

// Stats returns the counts, with the other fields zero.
func (c *Counters) Stats() kgen.Stats {
	s := kgen.Stats{
		Misses:       c.misses.Load(),
		Loads:        c.loads.Load(),
		LoadFailures: c.loadFailures.Load(),
		LoadTime:     time.Duration(c.loadTime.Load()),

		LoadsInFlight: c.loadsInFlight.Load(),
		OverdueLoads:  c.OverdueLoads.Load(),
		LoadTimeouts:  c.LoadTimeouts.Load(),
		NotFoundHits:  c.NotFoundHits.Load(),
		Unavailable:   c.Unavailable.Load(),
		BadEntries:    c.BadEntries.Load(),
	}
	for i := range c.hits {
		s.Hits += c.hits[i].Load()
	}
	if reads := s.Hits + s.Misses; reads > 0 {
		s.HitRatio = float64(s.Hits) / float64(reads)
	}
	return s
}
