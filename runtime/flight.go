package runtime

import (
	"sync"
	"time"

	"github.com/kgen/kgen/internal/backend/overdue"
)

// flight is the loading of one key. Its waiters share one load, or several if
// the earlier ones are overdue, and the first load to answer serves them all.
//
//	from        to          when
//	current     superseded  the key is written or deleted
//	either      retired     a load answers, the last fails, or the cache closes
//
// Callers join only a current flight, and only its answer is stored. No write
// can miss it by bypassing the shard's mutex: a key in flight is absent, or is
// being refreshed and so is pinned.
type flight[K, V any] struct {
	// The shard's mutex guards these.
	node[K, *flight[K, V]]
	state   flightState
	joined  bool // by others than its first starter
	running int  // attempts that may yet answer, cancelled ones too

	mu      sync.Mutex     // comes after the shard's, and guards the rest
	newest  *attempt[K, V] // the list of attempts that are worth waiting for
	waiters int
	changed chan struct{} // closed to wake the waiters; nil if none sleeps
	failure error         // that of the last attempt to fail
	done    bool
	result  result[V]
}

type flightState uint8

const (
	current flightState = iota
	superseded
	retired
)

// result is what a caller learns of a key.
type result[V any] struct {
	value V
	ttl   time.Duration
	err   error
	// absent says that the origin lacks the key. Then err is the loader's
	// ErrNotFound, or nil if a bulk loader omitted the key.
	absent bool
}

// attempt is one load's work on one flight.
type attempt[K, V any] struct {
	load   *load[K, V]
	flight *flight[K, V]
	// refresh is what a refresh left in its entry's column, or else 0.
	refresh refreshState

	// These belong to the goroutine that runs the load.
	answer result[V]
	cost   int64
	won    bool // its answer is the flight's

	// The flight's mutex guards these.
	older     *attempt[K, V]
	overdueAt int64
	holds     bool  // the flight counts among those that want the load
	abandoned bool  // its waiters are to turn to another
	err       error // why it failed
}

// join makes the caller a waiter of the newest attempt, and returns that. If it
// returns nil, the caller has to start one; stuck is then the load that is overdue,
// if there is one.
func (f *flight[K, V]) join(now int64) (joined *attempt[K, V], stuck *load[K, V]) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.dropCancelled()
	f.waiters++
	if a := f.newest; a != nil && a.load.starterLeft.Load() && a.overdueAt <= now {
		return nil, a.load
	}
	return f.newest, nil
}

// dropCancelled leaves in the list only the attempts whose loads go on, and holds those.
func (f *flight[K, V]) dropCancelled() {
	for a := f.newest; a != nil; a = a.older {
		a.holds = a.holds || a.load.hold()
		if !a.holds || a.load.ctx.Err() != nil {
			f.drop(a)
		}
	}
}

// add makes a the newest attempt. Its load is held already.
func (f *flight[K, V]) add(a *attempt[K, V]) {
	f.mu.Lock()
	defer f.mu.Unlock()
	others := 0
	for older := f.newest; older != nil; older = older.older {
		if others == overdue.MostLoads-1 {
			older.abandoned = true
			f.drop(older)
			f.wake()
			break
		}
		others++
	}
	a.overdueAt = later(a.load.started, overdue.After(others))
	a.holds, a.older, f.newest = true, f.newest, a
}

// drop takes a out of the list, if it is there, and lets go of its load.
func (f *flight[K, V]) drop(a *attempt[K, V]) {
	for link := &f.newest; *link != nil; link = &(*link).older {
		if *link == a {
			*link = a.older
			break
		}
	}
	a.release()
}

func (a *attempt[K, V]) release() {
	if a.holds {
		a.holds = false
		a.load.release()
	}
}

func (f *flight[K, V]) wake() {
	if f.changed != nil {
		close(f.changed)
		f.changed = nil
	}
}

// fail tells the waiters of a that it will not answer.
func (f *flight[K, V]) fail(a *attempt[K, V], err error, abandoned bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	a.err, f.failure = err, err
	a.abandoned = a.abandoned || abandoned
	f.drop(a)
	f.wake()
}

// finish gives every waiter r, and lets go of every load.
func (f *flight[K, V]) finish(r result[V]) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.done, f.result = true, r
	for f.newest != nil {
		f.drop(f.newest)
	}
	f.wake()
}

// leave counts a waiter out. With the last, the loads go too, unless they have a timeout.
func (f *flight[K, V]) leave() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.waiters--
	for a := f.newest; a != nil && f.waiters == 0; a = a.older {
		if !a.load.outlivesWaiters() {
			a.release()
		}
	}
}

// abandon lets go of the load of a, a refresh, unless a caller waits.
func (f *flight[K, V]) abandon(a *attempt[K, V]) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.waiters == 0 {
		f.drop(a)
	}
}
