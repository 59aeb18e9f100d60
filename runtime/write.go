package runtime

import (
	"cmp"
	"fmt"
	"time"

	"github.com/kgen/kgen"
)

// Set implements SetWithCallback of [kgen.Cache].
func (c *Core[K, V]) Set(key K, value V, ttl time.Duration, onExpire func(K, V)) error {
	o := c.newOp(key)
	cost, err := o.prepare(value)
	if err != nil {
		return err
	}
	return o.set(write[K, V]{value: value, ttl: ttl, cost: cost, onExpire: onExpire})
}

// SetWeighed is Set for a value that generated code has weighed, and cannot store alone.
func (c *Core[K, V]) SetWeighed(key K, value V, ttl time.Duration, cost int64) error {
	o := c.newOp(key)
	if err := cmp.Or(o.admitKey(), checkCost(cost)); err != nil {
		return err
	}
	return o.set(write[K, V]{value: value, ttl: ttl, cost: cost})
}

// set is a whole operation.
func (o *op[K, V]) set(w write[K, V]) error {
	o.lock()
	defer o.end()
	o.find()
	return o.put(w)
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
	o.core.reclaim(o.hash)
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
	var cost int64
	if c.Weigh != nil && (action == kgen.Put || action == kgen.Amend) {
		cost = c.Weigh(key, value)
	}
	return o.apply(action, write[K, V]{value: value, ttl: ttl, cost: cost})
}

// Apply finishes a Compute whose answer generated code cannot apply alone. The
// caller has locked p and found the key's live entry in slot, or NoSlot; Apply
// unlocks it.
func (c *Core[K, V]) Apply(p *Part[K, V], slot uint32, key K, action kgen.Action, value V, terms *Terms) (V, bool, error) {
	o := c.newOp(key)
	o.Part, o.found = p, slot != NoSlot
	defer o.end()
	if o.found {
		o.item = p.table.Pin(slot)
	}
	return o.apply(action, write[K, V]{value: value, ttl: terms.TTL, cost: terms.Cost})
}

// apply does what Compute's function has answered, and returns what the key then has.
func (o *op[K, V]) apply(action kgen.Action, w write[K, V]) (value V, found bool, err error) {
	if o.found {
		value = o.item.Value
	}
	switch action {
	case kgen.Keep:
	case kgen.Remove:
		o.invalidate()
		o.drop(kgen.Deleted)
	case kgen.Put, kgen.Amend:
		if err := checkCost(w.cost); err != nil {
			return value, o.found, err
		}
		w.amends = action == kgen.Amend && o.found
		if w.amends {
			w.ttl = kgen.NoExpiration
		}
		o.time = Unread // the new TTL starts now
		value, err = w.value, o.put(w)
	default:
		err = fmt.Errorf("kgen: Compute's function returned the unknown Action %d", action)
	}
	if !o.found {
		var none V
		return none, false, err
	}
	return value, true, err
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
			o.columns.setSpan(o.item.Slot, ttl)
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
