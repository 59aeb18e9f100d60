package runtime

import (
	"context"
	"time"

	"github.com/kgen/kgen/internal/backend/overdue"
)

// Load is the load of a key of which its shard knows nothing. Generated code runs
// it, and stores its value if nothing has come between:
//
//	l := core.StartLoad(…)    // under the mutex
//	func() {                  // on this goroutine if l.Inline(), else on another
//		defer core.EndLoad(l)
//		if core.Loaded(l, …) && part.Claim(l) { // the latter under the mutex
//			…                   // store it, and run the callbacks
//			l.Stored()
//		}
//	}()
//	return core.Await(…)
//
// Others may join it as they would any load.
type Load[K, V any] struct {
	singleLoad[K, V]
	// Terms are those of the value, once Loaded has returned true.
	Terms Terms
	stage loadStage // belongs to the goroutine that runs the load
}

type loadStage uint8

const (
	calling  loadStage = iota // the loader
	weighing                  // its value
	unstored                  // the value is weighed, and left to Core unless it is claimed
	storing                   // it is the flight's answer, and callbacks may be running
	stored
	handedOver // to Core, which has ended it
)

// StartLoad begins a load of key, which is valid and the cache's own. The caller
// has locked p, where the key is absent and Ordinary; StartLoad unlocks it.
func (c *Core[K, V]) StartLoad(ctx context.Context, p *Part[K, V], key K, hash uint64) *Load[K, V] {
	var l *Load[K, V]
	if c.recyclesLoads() {
		l, _ = c.spareLoads.Get().(*Load[K, V])
	}
	if l == nil {
		l = c.newLoad(ctx)
	} else {
		l.load.ctx, l.load.started, l.stage = ctx, c.Clock.exact(), calling
	}
	p.flights.add(&l.flight, key, hash)
	p.special = true
	c.noteOthers(p)
	p.Unlock()
	c.beginLoad(&l.load)
	return l
}

// recyclesLoads reports whether a load that nobody has joined ends as it began,
// with nothing outside the cache that refers to it.
func (c *Core[K, V]) recyclesLoads() bool { return c.Config.InlineLoads && c.Config.LoadTimeout == 0 }

// newLoad returns a load whose one attempt holds it, with its starter as a waiter.
func (c *Core[K, V]) newLoad(ctx context.Context) *Load[K, V] {
	l := new(Load[K, V])
	c.initLoad(ctx, &l.load, c.Config.InlineLoads)
	a, f := &l.attempt, &l.flight
	l.list[0], l.load.attempts = a, l.list[:]
	a.load, a.flight, a.holds = &l.load, f, true
	a.overdueAt = later(l.load.started, overdue.After(0))
	f.newest, f.running, f.waiters = a, 1, 1
	return l
}

// Inline reports whether the load is to run on the caller's goroutine.
func (l *Load[K, V]) Inline() bool { return l.load.inline }

// Context returns the context for the loader.
func (l *Load[K, V]) Context() context.Context { return l.load.ctx }

// Loaded takes what the loader has returned, and reports whether that is a value
// which generated code may store.
func (c *Core[K, V]) Loaded(l *Load[K, V], value V, ttl time.Duration, err error) bool {
	a := &l.attempt
	if err != nil || l.load.timed() && l.load.over.Swap(true) {
		l.stage = handedOver
		c.endLoad(&l.load, a.receive(value, ttl, err))
		return false
	}
	l.stage, a.answer = weighing, result[V]{value: value, ttl: c.Clock.resolve(ttl)}
	terms := &l.Terms
	terms.TTL = ttl
	terms.Deadline, terms.Now = c.Clock.Deadline(ttl)
	if c.Config.StatsEnabled {
		now := terms.Now
		if now == Unread || c.Config.ClockResolution > 0 {
			now = c.Clock.exact()
		}
		c.Counters.countLoad(now-l.load.started, false)
	}
	if c.Weigh != nil {
		terms.Cost = c.Weigh(l.flight.key, value)
	}
	l.stage = unstored
	return terms.Deadline > terms.Now && c.Ledger.Accepts(terms.Cost)
}

// Claim makes the value of l the answer of its flight, unless a write, another
// load or anything else calls for Core. The caller holds the mutex, and must
// store the value if Claim returns true.
func (p *Part[K, V]) Claim(l *Load[K, V]) bool {
	if p.exceptional() || l.flight.state != current { // a retired shard no longer guards the flight
		return false
	}
	p.flights.retire(&l.flight)
	p.classify()
	l.stage, l.attempt.won = storing, true
	return true
}

// Stored notes that storing the value has run its course.
func (l *Load[K, V]) Stored() { l.stage = stored }

// EndLoad must be deferred by the function that runs l. It does what that has
// left undone, turns its panic into an error, and wakes the waiters.
func (c *Core[K, V]) EndLoad(l *Load[K, V]) {
	if l.stage == stored && l.unshared() {
		return
	}
	err := errGoexit
	if p := recover(); p != nil {
		err = panicError(p)
	}
	a := &l.attempt
	switch l.stage {
	case calling:
		c.endLoad(&l.load, err)
	case weighing, storing:
		c.conclude(&l.load, err)
	case unstored:
		a.cost = l.Terms.Cost
		c.storeAnswers(&l.load, true)
	case stored:
		if l.Terms.Deadline != Never {
			a.answer.ttl = time.Duration(l.Terms.Deadline - l.Terms.Now)
		}
		c.conclude(&l.load, nil)
	case handedOver:
	}
	if l.load.stopTimer != nil {
		l.load.stopTimer()
	}
}

// unshared reports whether nobody but its starter has had to do with a load that
// has been claimed.
func (l *Load[K, V]) unshared() bool {
	return l.load.inline && l.load.stopTimer == nil && !l.flight.joined
}

// Await returns the result of l to its starter, who has run it if it is inline.
func (c *Core[K, V]) Await(ctx context.Context, l *Load[K, V], loader func(context.Context, K) (V, time.Duration, error)) (V, error) {
	a := &l.attempt
	if l.load.inline && l.stage == stored && l.unshared() {
		var none K
		value := a.answer.value
		a.answer, a.won, l.flight.key, l.load.ctx = result[V]{}, false, none, nil
		c.spareLoads.Put(l)
		return value, nil
	}
	c.reshardIfDue()
	var r result[V]
	if l.load.inline {
		r = a.outcome()
	} else {
		r = a.wait(ctx)
	}
	l.load.starterLeft.Store(true)
	l.flight.leave()
	if r.inconclusive() {
		return c.GetOrLoad(ctx, l.flight.key, loader)
	}
	return r.value, r.err
}
