package runtime

import (
	"time"

	"github.com/kgen/kgen"
)

// op is an operation on one key, under its shard's mutex:
//
//	o := c.newOp(key)
//	o.Lock()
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
	hash := c.keys.Hash(key)
	return op[K, V]{part: c.partOf(hash), core: c, key: key, hash: hash}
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

// deadline returns the deadline for a resolved ttl that has not passed.
func (o *op[K, V]) deadline(ttl time.Duration) int64 {
	if ttl == kgen.NoExpiration {
		return Never
	}
	return later(o.now(), ttl)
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

// invalidateFlight makes a load of the key, if one is in flight, lose to this operation.
func (o *op[K, V]) invalidateFlight() {
	o.flights.remove(o.flights.find(o.key, o.hash, o.core.keys.Equal))
}

// access does the bookkeeping of a hit on the entry found.
func (o *op[K, V]) access() {
	slot := o.item.Slot
	o.table.Hit(slot)
	if o.columns.slide && o.item.Deadline != Never {
		o.reschedule(o.columns.ttls[slot])
	}
	if o.columns.track {
		o.columns.uses[slot] = use{o.now(), o.columns.uses[slot].count + 1}
	}
}

// reschedule gives the entry found a resolved ttl that has not passed.
func (o *op[K, V]) reschedule(ttl time.Duration) {
	o.item.Deadline = o.deadline(ttl)
	o.table.Reschedule(o.item.Slot, o.item.Deadline)
	o.Expect(o.item.Deadline)
	if o.columns.slide {
		o.columns.ttls[o.item.Slot] = ttl
	}
}

// put stores a value of a known cost for a valid key. It follows find.
func (o *op[K, V]) put(value V, ttl time.Duration, cost int64, onExpire func(K, V)) error {
	if o.closed {
		return kgen.ErrClosed
	}
	o.invalidateFlight()
	if err := o.core.Ledger.checkFits(cost); err != nil {
		o.drop(kgen.Replaced)
		return err
	}
	ttl = o.core.Clock.resolve(ttl)
	if passed(ttl) {
		o.drop(kgen.Replaced)
		o.note(removal[K, V]{item: Item[K, V]{Key: o.key, Value: value}, onExpire: onExpire}, kgen.Expired)
		return nil
	}

	deadline, pin := o.deadline(ttl), onExpire != nil || o.columns.any()
	slot, added := o.item.Slot, cost
	if o.found {
		o.takeCallback(slot)
		o.note(removal[K, V]{item: o.item}, kgen.Replaced)
		added -= o.columns.costOf(slot)
		o.table.Update(slot, value, deadline, pin)
	} else {
		slot = o.makeRoom()
		o.table.Insert(slot, o.key, uint32(o.hash), value, deadline, pin)
	}
	o.Expect(deadline)
	o.cost += uint64(added)
	o.core.Ledger.add(0, added)
	o.setCallback(slot, onExpire)
	o.record(slot, ttl, cost)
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
func (o *op[K, V]) record(slot uint32, ttl time.Duration, cost int64) {
	c := &o.columns
	if c.cost {
		c.costs[slot] = cost
	}
	if c.slide {
		c.ttls[slot] = ttl
	}
	if c.refresh {
		c.refreshAt[slot] = later(o.now(), o.core.Config.RefreshAfter)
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
