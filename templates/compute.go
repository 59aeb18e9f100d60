package templates

import (
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/runtime"
)

// Compute calls update once with the key's value and applies its answer
// atomically. It must be brief and must not call the cache.
func (c *Cache) Compute(key Key, update func(old Value, found bool) (Value, time.Duration, kgen.Action)) (Value, bool, error) {
	hash := hashKey(&c.seed, key)
	if update == nil || !validKey(key) {
		return c.core.Compute(key, update)
	}
	s := c.lock(hash)
	locked := true
	defer func() {
		if locked {
			s.Unlock()
		}
	}()
	old := runtime.Item[Key, Value]{Slot: s.Find(key, uint32(hash)), Deadline: runtime.Never}
	found := old.Slot != runtime.NoSlot
	if found {
		old = s.Pin(old.Slot)
	}
	if !s.ordinary(hash) || c.core.Clock.Passed(old.Deadline, runtime.Unread) ||
		!found && s.Room(&c.core.Clock, runtime.Unread) == runtime.NoRoom {
		locked = false
		s.Unlock()
		return c.core.Compute(key, update)
	}

	value, ttl, action := update(old.Value, found)
	if action == kgen.Keep {
		return old.Value, found, nil
	}
	terms, room := runtime.Terms{TTL: ttl, Amends: found && action == kgen.Amend}, runtime.NoRoom
	if action == kgen.Put || action == kgen.Amend {
		if c.core.Weigh != nil {
			terms.Cost = c.core.Weigh(key, value)
		}
		if terms.Amends {
			_, terms.Now = c.core.Clock.Deadline(kgen.NoExpiration)
			terms.Deadline = old.Deadline
		} else {
			terms.Deadline, terms.Now = c.core.Clock.Deadline(ttl)
		}
		if !found {
			room = s.Room(&c.core.Clock, terms.Now)
		}
	}
	locked = false
	if terms.Deadline > terms.Now && (found || room != runtime.NoRoom) && c.core.Ledger.Accepts(terms.Cost) {
		c.store(s, old.Slot, room, key, uint32(hash), value, &terms) // which unlocks
		return value, true, nil
	}
	return c.core.Apply(&s.part, old.Slot, key, action, value, &terms) // which unlocks
}
