package runtime

import (
	"fmt"
	"time"

	"github.com/kgen/kgen"
)

// Set implements SetWithCallback of [kgen.Cache], and Set wherever generated
// code cannot do it alone.
func (c *Core[K, V]) Set(key K, value V, ttl time.Duration, onExpire func(K, V)) error {
	o := c.newOp(key)
	cost, err := o.prepare(value)
	if err != nil {
		return err
	}
	o.lock()
	defer o.end()
	o.find()
	return o.put(write[K, V]{value: value, ttl: ttl, cost: cost, onExpire: onExpire})
}

// GetOrSet implements the method of [kgen.Cache], after a Get that missed.
func (c *Core[K, V]) GetOrSet(key K, value V, ttl time.Duration) (actual V, found bool, err error) {
	o := c.newOp(key)
	cost, err := o.prepare(value)
	if err != nil {
		return actual, false, err
	}
	o.lock()
	defer o.end()
	if o.find() {
		o.access()
		return o.item.Value, true, nil
	}
	if err := o.put(write[K, V]{value: value, ttl: ttl, cost: cost}); err != nil {
		return actual, false, err
	}
	return value, false, nil
}

// prepare does what comes before a write takes the mutex, and returns its cost.
func (o *op[K, V]) prepare(value V) (cost int64, err error) {
	if err := o.admitKey(); err != nil {
		return 0, err
	}
	return o.core.costOf(o.key, value)
}

// admitKey checks the key, and does the write's share of reclaiming.
func (o *op[K, V]) admitKey() error {
	if !o.core.keys.Valid(o.key) {
		return kgen.ErrInvalidKey
	}
	if p := o.core.partOf(o.hash); p.MayHoldExpired(&o.core.Clock, Unread) {
		o.core.Reclaim(p.Shard)
	}
	return nil
}

// Compute implements the method of [kgen.Cache].
func (c *Core[K, V]) Compute(key K, update func(V, bool) (V, time.Duration, kgen.Action)) (V, bool, error) {
	var none V
	if update == nil {
		return none, false, errNil("Compute", "update")
	}
	o := c.newOp(key)
	if err := o.admitKey(); err != nil {
		return none, false, err
	}
	o.lock()
	defer o.end()
	if c.closing.Load() {
		return none, false, kgen.ErrClosed
	}
	old := none
	if o.find() {
		old = o.item.Value
	}

	value, ttl, action := update(old, o.found)
	switch action {
	case kgen.Keep:
		return old, o.found, nil
	case kgen.Remove:
		o.invalidate()
		o.drop(kgen.Deleted)
		return none, false, nil
	case kgen.Put, kgen.Amend:
		cost, err := c.costOf(key, value)
		if err != nil {
			return old, o.found, err
		}
		if action == kgen.Amend && o.found {
			err = o.put(write[K, V]{value: value, cost: cost, amends: true})
		} else {
			o.time = Unread // the new TTL starts now
			err = o.put(write[K, V]{value: value, ttl: ttl, cost: cost})
		}
		if !o.found {
			return none, false, err
		}
		return value, true, nil
	}
	return old, o.found, fmt.Errorf("kgen: Compute's function returned the unknown Action %d", action)
}

func errNil(method, parameter string) error {
	return fmt.Errorf("kgen: %s was given a nil %s function", method, parameter)
}

// Touch implements the method of [kgen.Cache].
func (c *Core[K, V]) Touch(key K, ttl time.Duration) bool {
	o := c.newOp(key)
	o.lock()
	defer o.end()
	if !o.find() {
		return false
	}
	ttl = c.Clock.resolve(ttl)
	if passed(ttl) {
		o.invalidate()
		o.drop(kgen.Expired)
	} else {
		o.reschedule(o.core.Clock.expiry(ttl, o.now()))
		if o.columns.slide {
			o.columns.spans[o.item.Slot] = ttl
		}
	}
	return true
}

// withEntry calls f under the mutex if key is present, and reports whether it was.
func (c *Core[K, V]) withEntry(key K, f func(*op[K, V])) bool {
	o := c.newOp(key)
	o.lock()
	defer o.end()
	if !o.find() {
		return false
	}
	f(&o)
	return true
}
