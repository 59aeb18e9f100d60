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
	o.Lock()
	defer o.end()
	o.find()
	return o.put(value, ttl, cost, onExpire)
}

// GetOrSet implements the method of [kgen.Cache], after a Get that missed.
func (c *Core[K, V]) GetOrSet(key K, value V, ttl time.Duration) (actual V, found bool, err error) {
	o := c.newOp(key)
	cost, err := o.prepare(value)
	if err != nil {
		return actual, false, err
	}
	o.Lock()
	defer o.end()
	if o.find() {
		o.access()
		return o.item.Value, true, nil
	}
	if err := o.put(value, ttl, cost, nil); err != nil {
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
	if o.MayHoldExpired(&o.core.Clock, Unread) {
		o.core.Reclaim(o.Shard)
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
	o.Lock()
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
		o.invalidateFlight()
		o.drop(kgen.Deleted)
		return none, false, nil
	case kgen.Put, kgen.Amend:
		cost, err := c.costOf(key, value)
		if err != nil {
			return old, o.found, err
		}
		if action == kgen.Amend && o.found {
			err = o.amend(value, cost)
		} else {
			o.time = Unread // the new TTL starts now
			err = o.put(value, ttl, cost, nil)
		}
		if !o.found {
			return none, false, err
		}
		return value, true, nil
	}
	return old, o.found, fmt.Errorf("kgen: Compute's function returned the unknown Action %d", action)
}

// amend is put for an entry found, which keeps its deadline, and also the TTL
// that a hit restarts.
func (o *op[K, V]) amend(value V, cost int64) error {
	if o.columns.slide {
		defer func(ttl time.Duration) { o.columns.ttls[o.item.Slot] = ttl }(o.columns.ttls[o.item.Slot])
	}
	return o.put(value, o.remaining(), cost, nil)
}

func errNil(method, parameter string) error {
	return fmt.Errorf("kgen: %s was given a nil %s function", method, parameter)
}

// Touch implements the method of [kgen.Cache].
func (c *Core[K, V]) Touch(key K, ttl time.Duration) bool {
	o := c.newOp(key)
	o.Lock()
	defer o.end()
	if !o.find() {
		return false
	}
	ttl = c.Clock.resolve(ttl)
	if passed(ttl) {
		o.invalidateFlight()
		o.drop(kgen.Expired)
	} else {
		o.reschedule(ttl)
	}
	return true
}

// Delete implements the method of [kgen.Cache].
func (c *Core[K, V]) Delete(key K) bool {
	o := c.newOp(key)
	o.Lock()
	defer o.end()
	found := o.find()
	o.invalidateFlight()
	o.drop(kgen.Deleted)
	return found
}

// DeleteMany implements the method of [kgen.Cache].
func (c *Core[K, V]) DeleteMany(keys []K) (deleted int) {
	for _, key := range keys {
		if c.Delete(key) {
			deleted++
		}
	}
	return deleted
}

// DeleteFunc implements the method of [kgen.Cache].
func (c *Core[K, V]) DeleteFunc(match func(K, V) bool) (deleted int) {
	if match == nil {
		return 0
	}
	// A value that is still being loaded cannot be judged, so none is stored.
	for i := range c.parts {
		p := &c.parts[i]
		p.Lock()
		p.flights = nil
		p.unlock()
	}
	for item := range c.items() {
		if c.deleteIf(item.Key, match) {
			deleted++
		}
	}
	return deleted
}

// deleteIf deletes key if its value matches and is still there afterwards.
// Within one slab, slot and version tell that; if the slab has been replaced in
// the meantime, it starts again.
func (c *Core[K, V]) deleteIf(key K, match func(K, V) bool) (deleted bool) {
	for retry := true; retry; {
		var seen Item[K, V]
		var generation uint64
		present := c.withEntry(key, func(o *op[K, V]) { seen, generation = o.item, o.generation })
		if !present || !match(c.keys.Clone(key), seen.Value) {
			return false
		}
		retry = false
		c.withEntry(key, func(o *op[K, V]) {
			retry = o.generation != generation
			deleted = !retry && o.item.Slot == seen.Slot && o.item.Version|pinned == seen.Version|pinned
			if deleted {
				o.invalidateFlight()
				o.drop(kgen.Deleted)
			}
		})
	}
	return deleted
}

// withEntry calls f under the mutex if key is present, and reports whether it was.
func (c *Core[K, V]) withEntry(key K, f func(*op[K, V])) bool {
	o := c.newOp(key)
	o.Lock()
	defer o.end()
	if !o.find() {
		return false
	}
	f(&o)
	return true
}
