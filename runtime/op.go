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
	*Part[K, V]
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
	for {
		o.Part = partOf(o.core.parts(), o.hash)
		o.Lock()
		if !o.retired {
			return
		}
		o.Unlock()
	}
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
	return o.columns.remaining(o.item.Slot, o.item.Deadline, o.now())
}

// drop removes the key's entry, if there is one.
func (o *op[K, V]) drop(cause kgen.Cause) {
	if o.found {
		o.found = false
		o.core.Ledger.add(-1, -o.columns.Cost(o.item.Slot))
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
	if o.columns.slide {
		if least := o.columns.slid(slot, o.now()); o.item.Deadline < least {
			o.reschedule(later(least, o.slack()))
		}
	}
	if o.columns.track {
		o.columns.uses[slot] = use{o.now(), o.columns.uses[slot].count + 1}
	}
}

// slack is [Clock.slack] for the entry found. That stays pinned until it is written,
// so without slack each of its hits would take the mutex, as they do anyway with pins.
func (o *op[K, V]) slack() time.Duration {
	if o.pins {
		return 0
	}
	return o.core.Clock.slack(o.columns.span(o.item.Slot))
}

// reschedule gives the entry found a new deadline, as far as its lifetime allows.
func (o *op[K, V]) reschedule(deadline int64) {
	slot := o.item.Slot
	deadline = o.columns.capped(slot, deadline)
	if o.columns.refresh {
		o.columns.noteLead(slot, deadline)
	}
	o.item.Deadline = deadline
	o.table.Reschedule(slot, deadline)
	o.columns.Expect(slot, deadline)
	if o.callbacks.reschedule(slot, deadline) {
		o.core.expectCallback(deadline, o.now())
	}
}

// leave releases the mutex, and returns what there is to report.
func (o *op[K, V]) leave() []removal[K, V] {
	if o.nGone > 0 {
		o.core.shrink(o.Part)
	}
	o.unlock()
	return o.gone[:o.nGone]
}

// end releases the mutex, reports what has left, and restores the bounds.
// What it defers happens even if a callback panics.
func (o *op[K, V]) end() {
	gone := o.leave()
	if o.wrote {
		defer o.core.restoreBounds(o.key)
	} else if o.nGone > 0 {
		defer o.core.reshardIfDue()
	}
	if len(gone) > 1 {
		defer o.core.report(gone[1])
	}
	if len(gone) > 0 {
		o.core.report(gone[0])
	}
}
