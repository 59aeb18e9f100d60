package templates

import (
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/runtime"
)

// Set stores value for ttl, which may be [kgen.DefaultExpiration] or
// [kgen.NoExpiration]. Any other negative ttl has already passed.
func (c *Cache) Set(key Key, value Value, ttl time.Duration) error {
	hash := hashKey(&c.seed, key)
	s := c.locate(hash)
	if locksOnHit {
		runtime.Prefetch(&s.Mutex)
	}
	// The line that will be written is on its way while the clock is read.
	t := s.table.Load()
	slot := t.index.First(uint32(hash)) // as in read
	if int64(slot) < int64(len(t.entries)) {
		runtime.Prefetch(&t.entries[slot])
	} else if !locksOnHit {
		runtime.Prefetch(&s.Mutex)
		t.index.Prefetch(uint32(hash))
	}
	terms := runtime.Terms{TTL: ttl}
	if c.core.Weigh != nil {
		terms.Cost = c.core.Weigh(key, value)
	}
	terms.Deadline, terms.Now = c.core.Clock.Deadline(ttl)

	// An overwrite of a live entry at the same cost needs only that entry.
	for ; terms.Deadline > terms.Now; t = s.table.Load() {
		var (
			e       *entry
			version runtime.Version
			ok      bool
		)
		if int64(slot) < int64(len(t.entries)) {
			e = &t.entries[slot]
			version = e.seq.Glance()
			stored := e.key.load()
			ok = e.seq.Confirms(version) && equalKeys(stored, key)
		}
		if !ok {
			e, slot, version = t.find(key, uint32(hash))
		}
		if e == nil || version.Pinned() || t.columns.Cost(slot) != terms.Cost || c.core.Clock.Passed(e.deadline.Load(), terms.Now) {
			if c.setLocked(s, key, hash, value, &terms) {
				return nil
			}
			break
		}

		if locksOnHit || watchesDeadlines {
			s.LockToWrite(&c.core.Clock, &terms)
			if s.table.Load() != t || c.core.Clock.Passed(e.deadline.Load(), terms.Now) || !e.seq.TryClaim(version) {
				s.Unlock()
				continue
			}
		} else if !e.seq.TryClaim(version) {
			continue
		}
		var old runtime.Item[Key, Value]
		if c.core.Notifies {
			old = e.item(slot, version)
		}
		t.refill(slot, value, &terms)
		e.seq.Release(version, false)
		s.policy.hit(t, slot)
		if watchesDeadlines {
			s.reorder(t, slot)
		}
		if locksOnHit || watchesDeadlines {
			s.Unlock()
		}
		if c.core.Notifies {
			c.core.Replaced(old.Key, old.Value)
		}
		return nil
	}
	return c.core.SetWeighed(key, value, ttl, terms.Cost)
}

// setLocked is Set under the mutex. It returns false, having done nothing, if the
// write takes more than store does.
func (c *Cache) setLocked(s *shard, key Key, hash uint64, value Value, terms *runtime.Terms) bool {
	if terms.Cost != 0 {
		runtime.Prefetch(&s.Mutex)
		c.core.Ledger.Prefetch()
	}
	if !validKey(key) || !c.core.Ledger.Accepts(terms.Cost) {
		return false
	}
	s.LockToWrite(&c.core.Clock, terms)
	if s.ordinary(hash) {
		slot, room := s.Find(key, uint32(hash)), runtime.NoRoom
		if slot == runtime.NoSlot {
			room = s.Room(&c.core.Clock, terms.Now)
		}
		if room != runtime.NoRoom || slot != runtime.NoSlot && !c.core.Clock.Passed(s.Pin(slot).Deadline, terms.Now) {
			c.store(s, slot, room, key, uint32(hash), value, terms) // which unlocks
			return true
		}
	}
	s.Unlock()
	return false
}

// store overwrites the live entry in slot or, if that is NoSlot, inserts one as
// room says. The caller has locked s, where the key is ordinary; store unlocks it.
func (c *Cache) store(s *shard, slot uint32, room runtime.Room, key Key, hash uint32, value Value, terms *runtime.Terms) {
	t, cause := s.table.Load(), kgen.Replaced
	var oldHash uint32
	switch room {
	case runtime.Displace:
		slot, cause = s.policy.victim(hash), kgen.Evicted
		runtime.Prefetch(&t.entries[slot])
		oldHash = t.hashOf(slot)
		t.index.Prefetch(oldHash)
		s.policy.evict(slot, oldHash)
	case runtime.Vacancy:
		slot, cause = s.Occupy(&c.core.Ledger), 0
	case runtime.NoRoom:
	}

	e := &t.entries[slot]
	version := e.seq.Claim()
	var old runtime.Item[Key, Value]
	if c.core.Notifies {
		old = e.item(slot, version)
	}
	if c.core.Weigh != nil {
		added := terms.Cost
		if cause != 0 {
			added -= t.columns.Cost(slot)
		}
		s.Charge(added)
	}
	if cause == kgen.Replaced {
		t.refill(slot, value, terms)
		e.seq.Release(version, false)
		s.policy.hit(t, slot)
		if watchesDeadlines {
			s.reorder(t, slot)
		}
	} else {
		if cause == kgen.Evicted {
			t.index.Remove(oldHash, slot)
		}
		if cause == 0 || terms.Deadline < e.deadline.Load() {
			t.columns.Expect(slot, terms.Deadline)
		}
		if t.columns.Any() {
			t.columns.Record(slot, terms)
		}
		t.put(slot, version, cloneKey(key), hash, value, terms.Deadline, false)
		s.policy.add(slot, hash)
	}

	if c.core.Notifies || c.core.Weigh != nil && c.core.Ledger.Exceeded() {
		c.shed(s, slot, key, &old, cause, terms.Now) // which unlocks
		return
	}
	s.Unlock()
	if cause == kgen.Evicted {
		c.core.Counters.CountEviction()
	} else if cause == 0 && (c.core.Ledger.Exceeded() || s.MayHoldExpired(&c.core.Clock, terms.Now)) {
		c.core.Settle(&s.part, key, false)
	}
}

// shed ends a write to key that may have left the cache over its bound, and has
// removed old for the given cause unless that is 0. It evicts a few of the other
// entries of s, unlocks it, and leaves the rest to the core.
func (c *Cache) shed(s *shard, written uint32, key Key, old *runtime.Item[Key, Value], cause kgen.Cause, now int64) {
	var victims [4]runtime.Item[Key, Value]
	t, n := s.table.Load(), 0
	for ; n < len(victims) && s.MustShed(&c.core.Clock, now); n++ {
		slot := s.Victim(0, written)
		if !s.Shed(slot, t.columns.Cost(slot)) {
			break
		}
		if c.core.Notifies {
			victims[n] = s.Pin(slot)
		}
		s.Remove(slot, true)
	}
	sparse := n > 0 && s.Sparse()
	s.Unlock()
	c.core.Report(&s.part, key, sparse, old, cause, victims[:n])
}
