// Package remote holds what the stores that lie beyond the process share:
// sharing a load among this process's callers, and counting.
package remote

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/generated/stringany"
	"github.com/kgen/kgen/runtime"
)

// Flights lets the concurrent callers for a key share one call. It is a
// generated cache that never keeps a result, so cancellation, panics and Close
// work as [kgen.Cache.GetOrLoad] has them.
type Flights[V any] struct{ cache *stringany.Cache }

// NewFlights returns a set with no call in flight. It starts no goroutine.
func NewFlights[V any]() Flights[V] {
	cache, err := stringany.New(kgen.Config{})
	if err != nil {
		panic(err) // the zero Config is valid
	}
	return Flights[V]{cache}
}

// Do returns the result of the call in flight for key, or else of a new one.
// That runs on its own goroutine, until it returns or all its callers have left.
func (f Flights[V]) Do(ctx context.Context, key string, call func(context.Context) (V, error)) (V, error) {
	const passed = -time.Second
	result, err := f.cache.GetOrLoad(ctx, key, func(ctx context.Context, _ string) (any, time.Duration, error) {
		value, err := call(ctx)
		return value, passed, err
	})
	value, _ := result.(V) // nil after an error, or if V is an interface
	return value, err
}

// Forget keeps later callers from joining the call in flight for key.
func (f Flights[V]) Forget(key string) { f.cache.Delete(key) }

// ForgetAll is Forget for every key.
func (f Flights[V]) ForgetAll() { f.cache.Clear() }

// Close cancels the calls in flight. Their callers, and later ones, get [kgen.ErrClosed].
func (f Flights[V]) Close() error { return f.cache.Close() }

// Counters are the part of [kgen.Stats] that a client can count by itself.
// The zero value is ready for concurrent use.
type Counters struct {
	// A hit may take less time than a contended addition, so hits are spread
	// over stripes. The pool tends to give each processor the one that it had.
	hits    [64]stripe
	stripes sync.Pool // of pointers into hits
	issued  atomic.Uint32

	misses, loads, loadFailures, loadTime atomic.Int64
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

// Load makes a loader's call and counts it, as a failure unless it returns nil.
func (c *Counters) Load(call func() error) error {
	start, failures := time.Now(), int64(1)
	defer func() {
		c.loads.Add(1)
		c.loadFailures.Add(failures)
		c.loadTime.Add(int64(time.Since(start)))
	}()
	err := call()
	if err == nil {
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
	}
	for i := range c.hits {
		s.Hits += c.hits[i].Load()
	}
	if reads := s.Hits + s.Misses; reads > 0 {
		s.HitRatio = float64(s.Hits) / float64(reads)
	}
	return s
}
