// Package flight lets requests wait for the response that another is fetching.
//
// A flight carries no response, only the news that it has ended. Waiters then
// look in the store like any other request, so they get nothing that the rules
// would deny them, and nothing that has been invalidated.
package flight

import (
	"context"
	"hash/maphash"
	"sync"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/generated/uint64bytes"
)

// Outcome is how a flight ended.
type Outcome uint8

// The outcomes.
const (
	// Abandoned says nothing about the next response, so another flight is worth a try.
	Abandoned Outcome = iota
	// Shared means that a fresh response is in the store.
	Shared
	// Unshared means that the response serves nobody else. For a while, requests
	// for the key do not wait for each other.
	Unshared
	// Failed means that the handler answered with an error.
	Failed
	// TimedOut is the outcome for a waiter that stopped waiting.
	TimedOut
)

// How many Unshared keys are remembered, and for how long.
const (
	unsharedKeys = 1024
	unsharedTTL  = 10 * time.Second
)

// Group holds the flights in progress, at most one for each key.
type Group[K comparable] struct {
	seed     maphash.Seed
	unshared *uint64bytes.Cache // by hash: a collision only costs some collapsing

	mu      sync.Mutex
	flights map[K]*Flight[K]
}

// NewGroup returns an empty Group.
func NewGroup[K comparable]() (*Group[K], error) {
	unshared, err := uint64bytes.New(kgen.Config{MaxSize: unsharedKeys, DefaultTTL: unsharedTTL})
	return &Group[K]{seed: maphash.MakeSeed(), unshared: unshared, flights: map[K]*Flight[K]{}}, err
}

// Flight is one run of the handler. Whoever leads it must call Finish.
type Flight[K comparable] struct {
	group    *Group[K]
	key      K
	joinable func() bool

	once    sync.Once
	done    chan struct{}
	outcome Outcome // set before done is closed
}

// Solo returns a flight that nobody can join.
func (g *Group[K]) Solo(key K) *Flight[K] {
	return &Flight[K]{group: g, key: key, done: make(chan struct{})}
}

// Join returns the flight for key, or a new one for the caller to lead. Others
// join that one for as long as joinable, which must be brief, returns true.
func (g *Group[K]) Join(key K, joinable func() bool) (f *Flight[K], leads bool) {
	if g.unshared.Exists(maphash.Comparable(g.seed, key)) {
		return g.Solo(key), true
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if f := g.flights[key]; f != nil && f.joinable() {
		return f, false
	}
	f = g.Solo(key)
	f.joinable = joinable
	g.flights[key] = f
	return f, true
}

// Finish ends the flight and wakes its waiters. Only the first call counts.
func (f *Flight[K]) Finish(outcome Outcome) {
	f.once.Do(func() {
		g := f.group
		switch hash := maphash.Comparable(g.seed, f.key); outcome {
		case Shared:
			g.unshared.Delete(hash)
		case Unshared:
			_ = g.unshared.Set(hash, nil, kgen.DefaultExpiration) // never closed, never too large
		default:
		}
		g.mu.Lock()
		if g.flights[f.key] == f {
			delete(g.flights, f.key)
		}
		g.mu.Unlock()
		f.outcome = outcome
		close(f.done)
	})
}

// Wait returns the flight's outcome, or TimedOut once ctx is done.
func (f *Flight[K]) Wait(ctx context.Context) Outcome {
	select {
	case <-f.done:
		return f.outcome
	case <-ctx.Done():
		return TimedOut
	}
}
