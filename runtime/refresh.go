package runtime

import (
	"context"
	"math/rand/v2"
	"sync/atomic"
	"time"
)

// refreshState says in one word when an entry is next to be refreshed. After a
// write it is that time. From the first refresh on it is negated, and its low
// bits count the failures since the write.
type refreshState int64

const (
	failureBits  = 6
	mostFailures = 1<<failureBits - 1

	// firstBackoff doubles with each failure, up to RefreshAfter.
	firstBackoff = time.Second
	// longestRefresh is when a refresh is given up, and its key is due another.
	longestRefresh = 10 * time.Minute
)

// retryAt returns the state of an entry that is due again at about the given
// time, or that waits for a worker if that is Never.
func retryAt(at int64, failures int) refreshState {
	return -refreshState(max(at, mostFailures+1)&^mostFailures | int64(min(failures, mostFailures)))
}

func (s refreshState) due() int64 { return int64(max(s, -s)) }

func (s refreshState) failures() int { return int(max(-s, 0) & mostFailures) }

func (s refreshState) queued() bool { return s == retryAt(Never, s.failures()) }

// stale reports whether the entry found is due a refresh.
func (o *op[K, V]) stale() bool {
	return o.columns.refresh && o.columns.stale(o.item.Slot, o.now())
}

// postpone has the entry found wait until the given time for its next refresh.
func (o *op[K, V]) postpone(until int64, failed int) refreshState {
	state := retryAt(until, o.columns.refreshState(o.item.Slot).failures()+failed)
	o.columns.refreshes.set(o.item.Slot, int64(state))
	return state
}

// backOff puts off the next refresh of the key, if its entry is still in the state
// that a refresh, which has stored nothing, left it in. After longestRefresh the
// key has waited enough.
func (o *op[K, V]) backOff(state refreshState) {
	if state == 0 {
		return
	}
	slot := o.table.Find(o.key, uint32(o.hash))
	if slot == NoSlot {
		return
	}
	o.item = o.table.Pin(slot)
	if o.columns.refreshState(slot) != state || state.due() <= o.now() {
		return
	}
	delay := o.core.Config.RefreshAfter
	if n := state.failures(); firstBackoff < delay>>n {
		delay = firstBackoff << n
	}
	delay -= rand.N(delay/2 + 1)
	o.postpone(later(o.now(), delay), 1)
}

// Refresh has key reloaded in the background, after a read that was Stale.
func (c *Core[K, V]) Refresh(ctx context.Context, key K, loader func(context.Context, K) (V, time.Duration, error)) {
	c.refresh(ctx, []K{key}, func(l *load[K, V]) { c.runOne(l, loader) })
}

// refresh queues one load, which run runs, for those of keys that are due.
func (c *Core[K, V]) refresh(ctx context.Context, keys []K, run func(*load[K, V])) {
	var due []K
	// Deferred, since an entry may turn out to have expired, and its callback panic.
	defer func() {
		if len(due) == 0 || c.refresher.submit(&refresh[K, V]{core: c, ctx: ctx, keys: due, runLoad: run}) {
			return
		}
		c.eachQueued(due, func(o *op[K, V]) { o.postpone(later(o.now(), firstBackoff), 0) })
	}()
	for _, key := range keys {
		c.withEntry(key, func(o *op[K, V]) {
			if o.stale() {
				o.postpone(Never, 0)
				due = append(due, c.keys.Clone(key))
			}
		})
	}
}

// eachQueued calls f, under the mutex, for each of keys whose entry still waits
// for a worker. It removes nothing, and so runs no callback.
func (c *Core[K, V]) eachQueued(keys []K, f func(*op[K, V])) {
	for _, key := range keys {
		o := c.newOp(key)
		o.lock()
		if slot := o.table.Find(key, uint32(o.hash)); slot != NoSlot {
			o.item = o.table.Pin(slot)
			if o.columns.refreshState(slot).queued() && !o.expired(o.item) {
				f(&o)
			}
		}
		o.unlock()
	}
}

// refresh is the task of reloading keys.
type refresh[K, V any] struct {
	core    *Core[K, V]
	ctx     context.Context
	keys    []K
	runLoad func(*load[K, V])
	running atomic.Pointer[load[K, V]]
}

// run reloads the keys that have not been written since they were queued.
//
// Their flights are made only now: a caller that misses must never wait for a
// worker, since it may be a loader that holds one.
func (r *refresh[K, V]) run() {
	c, l := r.core, &load[K, V]{refreshing: true}
	c.initLoad(r.ctx, l, false)
	l.starterLeft.Store(true)
	c.eachQueued(r.keys, func(o *op[K, V]) {
		f := o.flights.find(o.key, o.hash, c.keys.Equal)
		if f == nil {
			f = new(flight[K, V])
			o.flights.add(f, o.key, o.hash)
		}
		a := &attempt[K, V]{load: l, refresh: o.postpone(later(o.now(), longestRefresh), 0)}
		a.begin(f)
	})
	l.release()
	if len(l.attempts) > 0 {
		r.running.Store(l)
		r.runLoad(l)
	}
}

func (r *refresh[K, V]) stalled() {
	if l := r.running.Load(); l != nil {
		r.core.countOverdue(l)
	}
}

func (r *refresh[K, V]) abandon() {
	if l := r.running.Load(); l != nil && !l.outlivesWaiters() {
		for _, a := range l.attempts {
			a.flight.abandon(a)
		}
	}
}
