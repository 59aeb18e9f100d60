// Package flight lets requests wait for the response that another is fetching.
//
// A flight carries no response, only the news that it has ended. Waiters then
// look in the store like any other request, so they get nothing that the rules
// would deny them, and nothing that has been invalidated.
//
// A flight begins with one run of the handler. The number that it allows at once
// doubles at intervals and grows with each failure, so neither a stuck run nor a
// failing one holds everybody up, and neither lets everybody through.
package flight

import (
	"container/list"
	"context"
	"hash/maphash"
	"math"
	"sync"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/generated/uint64bytes"
)

// Outcome is how a run ended.
type Outcome uint8

// The outcomes. The first three make room for a waiter, and the others end the flight.
const (
	// Abandoned says nothing about the next response.
	Abandoned Outcome = iota
	// Outdated means that an invalidation overtook the response. That may go on for
	// ever, so from the second in a flight it counts as a failure.
	Outdated
	// Failed means that the handler gave an error, for which nothing stands in.
	Failed
	// Covered means that it gave an error, for which a stored response stands in.
	Covered
	// Shared means that a fresh response is in the store.
	Shared
	// Unshared means that the response serves nobody else. For a while, requests
	// for the key do not wait for each other.
	Unshared
)

// How many Unshared keys are remembered, and for how long.
const (
	unsharedKeys = 1024
	unsharedTTL  = 10 * time.Second
)

// The number of runs doubles so many times within the longest wait. A response
// that has been flushed may be a stream that never ends, so it doubles faster.
const (
	doublings        = 6
	flushedDoublings = 30
	unlimited        = math.MaxInt32 / 2
)

// Group holds the flights in progress, at most one for each key.
type Group[K comparable] struct {
	maxWait  time.Duration
	seed     maphash.Seed
	unshared *uint64bytes.Cache // by hash: a collision only costs some collapsing

	mu      sync.Mutex // also guards each flight
	flights map[K]*flight[K]
}

// NewGroup returns an empty Group, in which nobody waits longer than maxWait.
func NewGroup[K comparable](maxWait time.Duration) (*Group[K], error) {
	unshared, err := uint64bytes.New(kgen.Config{MaxSize: unsharedKeys, DefaultTTL: unsharedTTL})
	return &Group[K]{maxWait: maxWait, seed: maphash.MakeSeed(), unshared: unshared, flights: map[K]*flight[K]{}}, err
}

type flight[K comparable] struct {
	key      K
	joinable func() bool

	running, limit int       // there are waiters only while running >= limit
	waiters        list.List // of chan struct{}, each closed when its waiter may run
	interval       time.Duration
	doubling       *time.Timer
	outdated       bool // a run has ended as Outdated

	ended   chan struct{}
	outcome Outcome // Abandoned until ended is closed
}

// Run is the right to run the handler once. Whoever has it must call Finish.
type Run[K comparable] struct {
	group  *Group[K]
	key    K
	flight *flight[K] // nil if nobody can wait for it
	once   sync.Once
}

// Solo returns a run that nobody waits for.
func (g *Group[K]) Solo(key K) *Run[K] { return &Run[K]{group: g, key: key} }

// Join returns a run when it is the caller's turn, or at the deadline. It returns
// nil and the outcome if the flight ends first, and nil once ctx is done.
// If the caller starts a flight, others join it for as long as joinable, which
// must be brief, returns true.
func (g *Group[K]) Join(ctx context.Context, key K, deadline time.Time, joinable func() bool) (*Run[K], Outcome) {
	if g.unshared.Exists(maphash.Comparable(g.seed, key)) {
		return g.Solo(key), Abandoned
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	f := g.flights[key]
	if f == nil || !f.joinable() {
		f = g.start(key, joinable)
	}
	if f.running < f.limit {
		f.running++
	} else if !g.wait(ctx, f, deadline) {
		return nil, f.outcome
	}
	return &Run[K]{group: g, key: key, flight: f}, Abandoned
}

func (g *Group[K]) start(key K, joinable func() bool) *flight[K] {
	f := &flight[K]{key: key, joinable: joinable, limit: 1, interval: g.maxWait / doublings, ended: make(chan struct{})}
	f.doubling = time.AfterFunc(f.interval, func() {
		g.mu.Lock()
		defer g.mu.Unlock()
		if f.running > 0 && f.outcome == Abandoned && f.limit < unlimited {
			f.limit *= 2
			f.admit()
			f.doubling.Reset(f.interval)
		}
	})
	g.flights[key] = f
	return f
}

// wait releases g.mu meanwhile, and reports whether the caller now counts as running.
func (g *Group[K]) wait(ctx context.Context, f *flight[K], deadline time.Time) bool {
	admitted := make(chan struct{})
	place := f.waiters.PushBack(admitted)
	g.mu.Unlock()
	timeout := time.NewTimer(time.Until(deadline))
	select {
	case <-admitted:
	case <-f.ended:
	case <-ctx.Done():
	case <-timeout.C:
	}
	timeout.Stop()
	g.mu.Lock()

	// Several of those may have come about, so the state decides.
	select {
	case <-admitted:
		return true
	default:
	}
	f.waiters.Remove(place)
	if f.outcome != Abandoned || ctx.Err() != nil {
		return false
	}
	f.running++
	return true
}

// admit lets through as many waiters as the limit allows, the earliest first.
func (f *flight[K]) admit() {
	for f.running < f.limit && f.waiters.Len() > 0 {
		f.running++
		close(f.waiters.Remove(f.waiters.Front()).(chan struct{}))
	}
}

// Flushed notes that the run has begun to send its response.
func (r *Run[K]) Flushed() {
	g, f := r.group, r.flight
	if f == nil {
		return
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if short := g.maxWait / flushedDoublings; f.interval > short {
		f.interval = short
		f.doubling.Reset(short)
	}
}

// Finish ends the run. Only the first call counts.
func (r *Run[K]) Finish(outcome Outcome) {
	r.once.Do(func() {
		g := r.group
		switch hash := maphash.Comparable(g.seed, r.key); outcome {
		case Shared:
			g.unshared.Delete(hash)
		case Unshared:
			_ = g.unshared.Set(hash, nil, kgen.DefaultExpiration) // never closed, never too large
		default:
		}
		if r.flight != nil {
			g.finish(r.flight, outcome)
		}
	})
}

func (g *Group[K]) finish(f *flight[K], outcome Outcome) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if f.outcome != Abandoned {
		return
	}
	f.running--
	switch outcome {
	case Abandoned, Outdated, Failed:
		if outcome == Failed || outcome == Outdated && f.outdated {
			f.limit = min(f.limit+1, unlimited)
		}
		f.outdated = f.outdated || outcome == Outdated
		f.admit()
	default:
		f.outcome = outcome
		close(f.ended)
	}
	if f.running == 0 || f.outcome != Abandoned {
		f.doubling.Stop()
		if g.flights[f.key] == f {
			delete(g.flights, f.key)
		}
	}
}
