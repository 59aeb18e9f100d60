package runtime

import (
	"time"

	"github.com/kgen/kgen"
)

// op is an operation on one key, under its shard's mutex:
//
//	o := c.newOp(key)
//	o.lock()
//	defer o.end()
//	if o.find() { … }
//
// It collects what it removes, and end reports that once the mutex is released.
type op[K, V any] struct {
	*part[K, V]
	core *Core[K, V]
	key  K
	hash uint64
	time int64 // see now

	found bool
	item  Item[K, V] // the key's entry, pinned, if found

	wrote bool
	// At most two values leave: the key's old one, and either a victim or a
	// new one whose TTL has already passed.
	gone  [2]removal[K, V]
	nGone int
}

func (c *Core[K, V]) newOp(key K) op[K, V] {
	return op[K, V]{core: c, key: key, hash: c.keys.Hash(key)}
}

// lock finds the key's shard, and takes its mutex.
func (o *op[K, V]) lock() {
	o.part = o.core.partOf(o.hash)
	o.Lock()
}

// now reads the clock, at most once.
func (o *op[K, V]) now() int64 {
	if o.time == Unread {
		o.time = o.core.Clock.Now()
	}
	return o.time
}

// find reports whether the key is present. If it has expired, it is removed.
func (o *op[K, V]) find() bool { return o.open(o.table.Find(o.key, uint32(o.hash))) }

// open is find for a key whose slot, or NoSlot, is known.
func (o *op[K, V]) open(slot uint32) bool {
	o.found = slot != NoSlot
	if o.found {
		o.item = o.table.Pin(slot)
		if o.expired(o.item) {
			o.drop(kgen.Expired)
		}
	}
	return o.found
}

func (o *op[K, V]) expired(item Item[K, V]) bool {
	return item.Deadline != Never && item.Deadline <= o.now()
}

// remaining returns the TTL that the entry found has left.
func (o *op[K, V]) remaining() time.Duration {
	if o.item.Deadline == Never {
		return kgen.NoExpiration
	}
	return time.Duration(o.item.Deadline - o.now())
}

// passed reports whether a resolved ttl is one that has already passed.
func passed(ttl time.Duration) bool { return ttl < kgen.NoExpiration }

// drop removes the key's entry, if there is one.
func (o *op[K, V]) drop(cause kgen.Cause) {
	if o.found {
		o.found = false
		o.core.Ledger.add(-1, -o.columns.costOf(o.item.Slot))
		o.note(o.remove(o.item, false), cause)
	}
}

func (o *op[K, V]) note(r removal[K, V], cause kgen.Cause) {
	r.cause = cause
	o.gone[o.nGone] = r
	o.nGone++
}

// invalidate ends what the cache knows or is learning of the key from its origin.
func (o *op[K, V]) invalidate() {
	if f := o.flights.find(o.key, o.hash, o.core.keys.Equal); f != nil {
		o.flights.supersede(f)
	}
	if n := o.absences.find(o.key, o.hash, o.core.keys.Equal); n != nil {
		o.absences.remove(n)
	}
}

// access does the bookkeeping of a hit on the entry found.
func (o *op[K, V]) access() {
	slot := o.item.Slot
	o.table.Hit(slot)
	if o.columns.slide && o.columns.spans[slot] != kgen.NoExpiration {
		o.reschedule(later(o.now(), o.columns.spans[slot]))
	}
	if o.columns.track {
		o.columns.uses[slot] = use{o.now(), o.columns.uses[slot].count + 1}
	}
}

// reschedule gives the entry found a new deadline, as far as its lifetime allows.
func (o *op[K, V]) reschedule(deadline int64) {
	slot := o.item.Slot
	if o.columns.lifetime {
		deadline = min(deadline, o.columns.ends[slot])
	}
	o.item.Deadline = deadline
	o.table.Reschedule(slot, deadline)
	o.Expect(deadline)
	if o.callbacks.reschedule(slot, deadline) {
		o.core.expectCallback(deadline, o.now())
	}
}

// write is a value to store, and all that goes with it.
type write[K, V any] struct {
	value    V
	cost     int64
	ttl      time.Duration
	span     time.Duration // what a hit restarts, if that is not ttl
	amends   bool          // the entry found keeps its deadline and its span
	onExpire func(K, V)
}

// put stores a value for a valid key. It follows find.
func (o *op[K, V]) put(w write[K, V]) error {
	if o.closed {
		return kgen.ErrClosed
	}
	o.invalidate()
	if err := o.core.Ledger.checkFits(w.cost); err != nil {
		o.drop(kgen.Replaced)
		return err
	}
	w.ttl = o.core.Clock.resolve(w.ttl)
	if passed(w.ttl) {
		o.drop(kgen.Replaced)
		o.note(removal[K, V]{item: Item[K, V]{Key: o.key, Value: w.value}, onExpire: w.onExpire}, kgen.Expired)
		return nil
	}

	deadline := Never
	if w.amends {
		deadline = o.item.Deadline
	} else if w.ttl != kgen.NoExpiration || o.columns.lifetime {
		deadline = o.core.Clock.expiry(w.ttl, o.now())
	}
	slot, added, pin := o.item.Slot, w.cost, w.onExpire != nil || o.columns.any()
	if o.found {
		o.callbacks.take(slot)
		o.note(removal[K, V]{item: o.item}, kgen.Replaced)
		added -= o.columns.costOf(slot)
		o.table.Update(slot, w.value, deadline, pin)
	} else {
		slot = o.makeRoom()
		o.table.Insert(slot, o.key, uint32(o.hash), w.value, deadline, pin)
	}
	o.Expect(deadline)
	o.cost += uint64(added)
	o.core.Ledger.add(0, added)
	if w.onExpire != nil {
		o.callbacks.add(slot, deadline, w.onExpire)
		if deadline != Never {
			o.core.expectCallback(deadline, o.now())
		}
	}
	o.record(slot, &w)
	o.item.Slot, o.item.Deadline = slot, deadline
	o.found, o.wrote = true, true
	return nil
}

// makeRoom returns a slot for a new entry, counted in the ledger.
func (o *op[K, V]) makeRoom() uint32 {
	ledger := &o.core.Ledger
	if !o.Displaces(ledger) {
		if o.count == o.slots {
			o.core.grow(o.part)
		}
		return o.Occupy(ledger)
	}
	victim, cause := o.victim(uint32(o.hash), NoSlot), kgen.Evicted
	if o.expired(victim) {
		cause = kgen.Expired
	}
	ledger.add(0, -o.columns.costOf(victim.Slot))
	o.note(o.remove(victim, true), cause)
	return o.take()
}

// record fills the columns for a write. The key is new unless o.found.
func (o *op[K, V]) record(slot uint32, w *write[K, V]) {
	c, cfg := &o.columns, &o.core.Config
	if c.cost {
		c.costs[slot] = w.cost
	}
	if c.slide && !w.amends {
		c.spans[slot] = w.ttl
		if w.span > 0 && w.ttl > 0 {
			c.spans[slot] = w.span
		}
	}
	if c.refresh {
		c.refreshes[slot] = refreshState(later(o.now(), o.core.Clock.shorten(cfg.RefreshAfter)))
	}
	if c.lifetime {
		c.ends[slot] = later(o.now(), cfg.MaxLifetime)
	}
	if c.track {
		c.uses[slot].last = o.now()
		if !o.found {
			c.uses[slot].count = 0
		}
	}
}

// leave releases the mutex, and returns what there is to report.
func (o *op[K, V]) leave() []removal[K, V] {
	if o.nGone > 0 {
		o.core.shrink(o.part)
	}
	o.unlock()
	return o.gone[:o.nGone]
}

// end releases the mutex, reports what has left, and restores the bounds.
// What it defers happens even if a callback panics.
func (o *op[K, V]) end() {
	gone := o.leave()
	if o.wrote && o.core.Ledger.exceeds(&o.core.Ledger.inline) {
		defer o.core.Trim(o.key)
	}
	if len(gone) > 1 {
		defer o.core.report(gone[1])
	}
	if len(gone) > 0 {
		o.core.report(gone[0])
	}
}
