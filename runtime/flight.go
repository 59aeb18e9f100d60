package runtime

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/kgen/kgen"
)

// load is one call of a loader, for one key or several.
type load struct {
	// waiters starts at 1, for the caller that makes the load. Once it has
	// fallen to 0 the load is cancelled, and nobody can join it.
	waiters atomic.Int64
	ctx     context.Context
	cancel  context.CancelFunc
	// refreshing is set while the first waiter is the cache itself.
	refreshing atomic.Bool

	once sync.Once
	err  error // may be read once done is closed
	done chan struct{}
}

// newLoad returns a load that has the values of ctx, but not its cancellation.
func newLoad(ctx context.Context) *load {
	l := &load{done: make(chan struct{})}
	l.ctx, l.cancel = context.WithCancel(context.WithoutCancel(ctx))
	l.waiters.Store(1)
	return l
}

func (l *load) join() bool {
	for n := l.waiters.Load(); n > 0; n = l.waiters.Load() {
		if l.waiters.CompareAndSwap(n, n+1) {
			return true
		}
	}
	return false
}

func (l *load) leave() {
	if l.waiters.Add(-1) == 0 {
		l.cancel()
	}
}

// detach ends the cache's own interest in a refresh, which from then on lasts
// only as long as callers wait for it.
func (l *load) detach() {
	if l.refreshing.Swap(false) {
		l.leave()
	}
}

func (l *load) wait(ctx context.Context) error {
	select {
	case <-l.done:
		return l.err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// finish wakes the waiters with err. Only the first call counts.
func (l *load) finish(err error) {
	l.once.Do(func() {
		l.err = err
		close(l.done)
		l.cancel()
	})
}

// loadSet holds a cache's running loads, for Close to cancel.
type loadSet struct {
	mu      sync.Mutex
	running map[*load]struct{}
	closed  bool
}

// add reports whether l may run.
func (s *loadSet) add(l *load) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return false
	}
	if s.running == nil {
		s.running = make(map[*load]struct{})
	}
	s.running[l] = struct{}{}
	return true
}

func (s *loadSet) remove(l *load) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.running, l)
	if len(s.running) == 0 {
		s.running = nil
	}
}

func (s *loadSet) close() {
	s.mu.Lock()
	running := s.running
	s.running, s.closed = nil, true
	s.mu.Unlock()
	for l := range running {
		l.finish(kgen.ErrClosed)
	}
}

// flight is a load's work on one key. While it is in its shard's flightSet,
// callers join it and its result will be stored. A write to the key takes it out.
//
// Such a write cannot bypass the mutex: a key in flight is absent, or is being
// refreshed and so is pinned.
type flight[K, V any] struct {
	key  K
	hash uint64
	load *load // nil if the value came from the cache

	// The result may be read once the load has finished without an error.
	found bool
	value V
	ttl   time.Duration
	cost  int64
}

// flightSet holds flights by hash, at most one for a key. It is nil when empty.
type flightSet[K, V any] map[uint64][]*flight[K, V]

func (s flightSet[K, V]) find(key K, hash uint64, equal func(a, b K) bool) *flight[K, V] {
	for _, f := range s[hash] {
		if equal(f.key, key) {
			return f
		}
	}
	return nil
}

func (s *flightSet[K, V]) add(f *flight[K, V]) {
	if *s == nil {
		*s = make(flightSet[K, V])
	}
	(*s)[f.hash] = append((*s)[f.hash], f)
}

// remove takes out f, which may be nil, and reports whether it was there.
func (s *flightSet[K, V]) remove(f *flight[K, V]) bool {
	if f == nil {
		return false
	}
	alike := (*s)[f.hash]
	switch i := slices.Index(alike, f); {
	case i < 0:
		return false
	case len(alike) > 1:
		(*s)[f.hash] = slices.Delete(alike, i, i+1)
	case len(*s) > 1:
		delete(*s, f.hash)
	default:
		*s = nil
	}
	return true
}
