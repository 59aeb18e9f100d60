package runtime

import (
	"log"
	"runtime/debug"
	"slices"

	"github.com/kgen/kgen"
)

// removal is a value that has left the cache, and is yet to be reported.
type removal[K, V any] struct {
	item     Item[K, V]
	cause    kgen.Cause
	onExpire func(K, V)
}

// as gives r its cause, which is Expired if its deadline is not after now.
func (r removal[K, V]) as(cause kgen.Cause, now int64) removal[K, V] {
	r.cause = cause
	if r.item.Deadline <= now {
		r.cause = kgen.Expired
	}
	return r
}

func (r removal[K, V]) hasCallback() bool { return r.onExpire != nil }

// Replaced reports a value that generated code has overwritten without the mutex.
func (c *Core[K, V]) Replaced(key K, value V) {
	c.onRemove(c.keys.Clone(key), value, kgen.Replaced)
}

// Report reports the entries that a write to key, by generated code, has
// removed: first for the given cause unless that is 0, and then victims. It then
// does what [Core.Settle] does, even if a callback panics. Without Notifies, only
// the number of entries counts.
func (c *Core[K, V]) Report(p *Part[K, V], key K, sparse bool, first *Item[K, V], cause kgen.Cause, victims []Item[K, V]) {
	defer c.Settle(p, key, sparse)
	if !c.Notifies {
		if cause == kgen.Evicted {
			c.Counters.CountEviction()
		}
		c.Counters.add(evictions, int64(len(victims)))
		return
	}
	c.reportAll(func() (removal[K, V], bool) {
		if cause != 0 {
			r := removal[K, V]{item: *first, cause: cause}
			cause = 0
			return r, true
		}
		victim, ok := pop(&victims)
		return removal[K, V]{item: victim, cause: kgen.Evicted}, ok
	})
}

func (c *Core[K, V]) asEvicted(r removal[K, V]) removal[K, V] {
	r.cause = kgen.Evicted
	if c.Clock.Passed(r.item.Deadline, Unread) {
		r.cause = kgen.Expired
	}
	return r
}

// report counts a removal and runs its callbacks. The caller holds no lock.
func (c *Core[K, V]) report(r removal[K, V]) {
	switch r.cause {
	case kgen.Evicted:
		c.Counters.add(evictions, 1)
	case kgen.Expired:
		c.Counters.add(expirations, 1)
		if r.onExpire != nil {
			defer r.onExpire(c.keys.Clone(r.item.Key), r.item.Value)
		}
	default:
	}
	if c.onRemove != nil {
		c.onRemove(c.keys.Clone(r.item.Key), r.item.Value, r.cause)
	}
}

// reportEach is reportAll for a slice.
func (c *Core[K, V]) reportEach(removals []removal[K, V]) {
	if len(removals) > 0 {
		c.reportAll(func() (removal[K, V], bool) { return pop(&removals) })
	}
}

// pop takes the first of queue, if there is one.
func pop[T any](queue *[]T) (first T, ok bool) {
	if ok = len(*queue) > 0; ok {
		first, (*queue)[0] = (*queue)[0], first
		*queue = (*queue)[1:]
	}
	return first, ok
}

// reportAll reports all that next returns, even if callbacks panic. The first
// panic then goes on to the caller, and later ones are logged.
func (c *Core[K, V]) reportAll(next func() (removal[K, V], bool)) {
	done := false
	defer func() {
		if !done {
			for r, ok := next(); ok; r, ok = next() {
				Contain("a removal callback", func() { c.report(r) })
			}
		}
	}()
	for r, ok := next(); ok; r, ok = next() {
		c.report(r)
	}
	done = true
}

// chain returns one function that calls each of callbacks, whether or not the
// one before it panics, or nil if there are none.
func chain[K, V any](callbacks []func(K, V, kgen.Cause)) (all func(K, V, kgen.Cause)) {
	for _, first := range slices.Backward(callbacks) {
		switch rest := all; {
		case first == nil:
		case rest == nil:
			all = first
		default:
			all = func(key K, value V, why kgen.Cause) {
				defer rest(key, value, why)
				first(key, value, why)
			}
		}
	}
	return all
}

// Contain runs user code whose panic has no caller to go to, and logs it.
func Contain(what string, f func()) {
	defer func() {
		if p := recover(); p != nil {
			log.Printf("kgen: panic in %s: %v\n%s", what, p, debug.Stack())
		}
	}()
	f()
}
