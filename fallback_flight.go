package kgen

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/kgen/kgen/internal/backend/overdue"
)

// localLoads shares loads among the callers of a Fallback that cannot reach the
// back end, by the rule of package overdue. It also knows the loads that the store
// runs, so that none is repeated when the back end fails in the middle of it.
type localLoads[K comparable, V any] struct {
	// linger is how long an answer is kept for the callers that were waiting for it
	// in the store, and have yet to notice the outage.
	linger  time.Duration
	timeout time.Duration // the store's LoadTimeout
	life    context.Context
	close   context.CancelFunc

	mu      sync.Mutex // guards these, and every flight and attempt
	flights map[K]*flight[K, V]
	stats   Stats // of the loads that the store knows nothing of
}

// A flight is the loading of one key. The first of its attempts to answer serves all its waiters.
type flight[K comparable, V any] struct {
	attempts []*attempt[K, V] // those worth waiting for, oldest first
	waiters  int
	changed  chan struct{} // closed and replaced to wake them

	answered time.Time   // zero until then
	entry    Entry[K, V] // its Key is set from the start
	absence  error       // an ErrNotFound, or errOmitted, in place of a value
}

// An attempt is one call of a loader, for one key or several.
type attempt[K comparable, V any] struct {
	starter   *caller[K, V]
	flights   []*flight[K, V]
	overdueAt time.Time
	cancel    context.CancelFunc // nil if the store runs it
	wanted    int                // by this many flights
	over      bool
	err       error // why it failed, unless it was cancelled
}

var (
	errOmitted     = errors.New("kgen: the bulk loader omitted the key")
	errLoadTimeout = fmt.Errorf("kgen: the load took longer than Config.LoadTimeout: %w", context.DeadlineExceeded)
)

func newLocalLoads[K comparable, V any](linger, timeout time.Duration) *localLoads[K, V] {
	l := &localLoads[K, V]{linger: linger, timeout: timeout, flights: map[K]*flight[K, V]{}}
	l.life, l.close = context.WithCancel(context.Background())
	return l
}

// forget keeps later callers from the results of loads that began before a write.
func (l *localLoads[K, V]) forget(keys ...K) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, key := range keys {
		if isValidKey(key) {
			delete(l.flights, key)
		}
	}
}

func (l *localLoads[K, V]) forgetAll() {
	l.mu.Lock()
	defer l.mu.Unlock()
	clear(l.flights)
}

func (l *localLoads[K, V]) addTo(stats *Stats) {
	l.mu.Lock()
	defer l.mu.Unlock()
	stats.Loads += l.stats.Loads
	stats.LoadFailures += l.stats.LoadFailures
	stats.LoadTime += l.stats.LoadTime
	stats.LoadsInFlight += l.stats.LoadsInFlight
	stats.OverdueLoads += l.stats.OverdueLoads
	stats.LoadTimeouts += l.stats.LoadTimeouts
}

// The rest of this file runs under the mutex.

// flightOf returns the flight of key for a caller that came at the given time.
func (l *localLoads[K, V]) flightOf(key K, came time.Time) *flight[K, V] {
	f := l.flights[key]
	if f == nil || !f.answered.IsZero() && !f.answered.After(came) {
		f = &flight[K, V]{changed: make(chan struct{}), entry: Entry[K, V]{Key: key}}
		l.flights[key] = f
	}
	return f
}

func (l *localLoads[K, V]) remove(f *flight[K, V]) {
	if l.flights[f.entry.Key] == f {
		delete(l.flights, f.entry.Key)
	}
}

// add makes a the newest attempt of f.
func (f *flight[K, V]) add(a *attempt[K, V]) {
	if len(f.attempts) == overdue.MostLoads {
		f.drop(f.attempts[0])
	}
	if at := time.Now().Add(overdue.After(len(f.attempts))); at.After(a.overdueAt) {
		a.overdueAt = at
	}
	f.attempts, a.flights = append(f.attempts, a), append(a.flights, f)
	a.wanted++
}

// drop takes a out of f, if it is there, and cancels it if no flight wants it.
func (f *flight[K, V]) drop(a *attempt[K, V]) {
	i := slices.Index(f.attempts, a)
	if i < 0 {
		return
	}
	f.attempts = slices.Delete(f.attempts, i, i+1)
	a.wanted--
	if a.wanted == 0 && a.cancel != nil {
		a.cancel()
	}
	close(f.changed)
	f.changed = make(chan struct{})
}

// end gives the flights of a its result.
func (l *localLoads[K, V]) end(a *attempt[K, V], entries map[K]Entry[K, V], err error, cancelled bool) {
	if a.over {
		return
	}
	a.over = true
	failed := err != nil && (!a.starter.single || !errors.Is(err, ErrNotFound))
	if failed && !cancelled {
		a.err = err
	}
	for _, f := range a.flights {
		if !failed && f.answered.IsZero() && slices.Contains(f.attempts, a) {
			f.answer(entries, err)
		}
		f.drop(a)
		if len(f.attempts) == 0 && f.answered.IsZero() {
			l.remove(f)
		}
	}
	if !failed {
		a.starter.removal = time.AfterFunc(l.linger, func() {
			l.mu.Lock()
			defer l.mu.Unlock()
			l.removeAnswered(a)
		})
		a.starter.latest = a
	}
}

func (l *localLoads[K, V]) removeAnswered(a *attempt[K, V]) {
	for _, f := range a.flights {
		if !f.answered.IsZero() {
			l.remove(f)
		}
	}
}

func (f *flight[K, V]) answer(entries map[K]Entry[K, V], absence error) {
	f.answered, f.absence = time.Now(), absence
	if e, ok := entries[f.entry.Key]; ok {
		f.entry = e
	} else if absence == nil {
		f.absence = errOmitted
	}
	if !isTimeLeft(f.entry.TTL) {
		f.entry.TTL = lastMoment
	}
	for len(f.attempts) > 0 {
		f.drop(f.attempts[0])
	}
}
