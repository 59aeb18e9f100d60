package runtime

import (
	"time"

	"github.com/kgen/kgen"
)

// write is a value to store, and all that goes with it.
type write[K, V any] struct {
	value    V
	cost     int64
	ttl      time.Duration
	span     time.Duration // what a hit restarts, if that is not ttl
	amends   bool          // the entry found keeps its deadline and its span
	restores bool          // ttl is what was left of one, which has had its jitter
	onExpire func(K, V)
}

// put stores a value for a valid key. It follows find.
func (o *op[K, V]) put(w write[K, V]) error {
	if o.closed {
		return kgen.ErrClosed
	}
	o.invalidate()
	if o.absences.len > 0 {
		o.absences.expire(o.now(), mostAbsences)
	}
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
	if o.declines(w.cost) {
		o.drop(kgen.Replaced)
		o.note(removal[K, V]{item: Item[K, V]{Key: o.key, Value: w.value}}, kgen.Evicted)
		return nil
	}

	terms := o.termsOf(&w)
	slot, added, pin := o.item.Slot, w.cost, w.onExpire != nil || o.pins
	if o.found {
		o.callbacks.take(slot)
		o.note(removal[K, V]{item: o.item}, kgen.Replaced)
		added -= o.columns.Cost(slot)
	} else {
		slot = o.makeRoom()
	}
	// The columns come first, while no overwrite can claim the entry.
	o.Charge(added)
	o.record(slot, &terms)
	o.columns.Expect(slot, terms.Deadline)
	if o.found {
		o.table.Update(slot, w.value, terms.Deadline, pin)
	} else {
		o.table.Insert(slot, o.key, uint32(o.hash), w.value, terms.Deadline, pin)
	}
	if w.onExpire != nil {
		o.callbacks.add(slot, terms.Deadline, w.onExpire)
		if terms.Deadline != Never {
			o.core.expectCallback(terms.Deadline, o.now())
		}
	}
	o.item.Slot, o.item.Deadline = slot, terms.Deadline
	o.found, o.wrote = true, true
	return nil
}

// termsOf returns the terms of a write whose ttl is resolved and has not passed.
func (o *op[K, V]) termsOf(w *write[K, V]) Terms {
	terms := Terms{Deadline: Never, Cost: w.cost, TTL: w.ttl, Amends: w.amends}
	if w.ttl != kgen.NoExpiration || o.core.Clock.timesWrites {
		terms.Now = o.now()
		terms.Deadline = o.core.Clock.expiry(w.ttl, terms.Now)
	}
	switch lifetime := o.core.Clock.lifetime; {
	case w.amends:
		terms.Deadline = o.item.Deadline
	case w.restores && w.ttl > 0 && (lifetime == 0 || w.ttl <= lifetime):
		terms.Deadline = later(terms.Now, w.ttl)
	}
	if w.ttl > 0 && w.span > w.ttl {
		terms.TTL = w.span
	}
	return terms
}

// makeRoom returns a slot for a new entry, counted in the ledger.
func (o *op[K, V]) makeRoom() uint32 {
	// If entries have expired only just now, the cache goes over its bound, and
	// trimming it takes those first.
	if o.Room(&o.core.Clock, o.time) != Displace {
		if o.count == o.slots {
			o.core.grow(o.Part)
		}
		return o.Occupy(o.ledger)
	}
	victim, cause := o.victim(uint32(o.hash), NoSlot), kgen.Evicted
	if o.expired(victim) {
		cause = kgen.Expired
	}
	o.ledger.add(0, -o.columns.Cost(victim.Slot))
	o.note(o.remove(victim, true), cause)
	return o.take()
}

// record fills the columns for a write. The key is new unless o.found.
func (o *op[K, V]) record(slot uint32, terms *Terms) {
	o.columns.Record(slot, terms)
	if o.columns.track {
		use := &o.columns.uses[slot]
		use.last = o.now()
		if !o.found {
			use.count = 0
		}
	}
}
