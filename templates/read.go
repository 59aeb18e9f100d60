package templates

import (
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/runtime"
)

// Get returns the value stored for key.
func (c *Cache) Get(key Key) (Value, bool) {
	value, _, outcome := c.read(key, 0)
	return value, outcome != runtime.Miss
}

// GetWithTTL is Get with the time that the entry has left, which is positive or
// [kgen.NoExpiration].
func (c *Cache) GetWithTTL(key Key) (Value, time.Duration, bool) {
	value, ttl, outcome := c.read(key, runtime.NeedsTTL)
	return value, ttl, outcome != runtime.Miss
}

// read looks key up, and counts that as an access.
func (c *Cache) read(key Key, needs runtime.Needs) (Value, time.Duration, runtime.Outcome) {
	hash := hashKey(&c.seed, key)
	s := c.locate(hash)
	if locksOnHit {
		runtime.Prefetch(&s.Mutex)
	}

	// Nearly every key is the index's first candidate. Trying that with no loop
	// and no call lets the processor overlap one read with the next.
	t := s.table.Load()
	slot := t.index.First(uint32(hash))
	// Here, reading the cycle counter overlaps with the wait for the bucket.
	horizon := c.core.Clock.EarlyHorizon()
	var (
		e        *entry
		version  runtime.Version
		value    Value
		deadline int64
		ok       bool
	)
	if int64(slot) < int64(len(t.entries)) {
		e = &t.entries[slot]
		version = e.seq.Glance()
		stored := e.key.load()
		value = e.value.load()
		deadline = e.deadline.Load()
		ok = e.seq.Confirms(version) && equalKeys(stored, key)
	}
	for !ok {
		e, slot, version = t.find(key, uint32(hash))
		if e == nil {
			var none Value
			c.core.Counters.Miss()
			return none, 0, runtime.Miss
		}
		value = e.value.load()
		deadline = e.deadline.Load()
		ok = e.seq.Is(version)
	}

	ttl, outcome := kgen.NoExpiration, runtime.Fresh
	if deadline != runtime.Never || c.core.TimesHits {
		if needs&runtime.NeedsTTL != 0 {
			horizon = runtime.Never
		} else if horizon == runtime.Unread {
			horizon = c.core.Clock.Horizon()
		}
		if deadline <= horizon || c.core.TimesHits && t.columns.Pending(slot, deadline, horizon, needs) {
			ttl, outcome = t.columns.Hit(slot, &e.seq, version, &e.deadline, deadline, watchesDeadlines)
			if outcome == runtime.Miss {
				s = c.lock(hash)
				return c.core.ReadLocked(&s.part, s.Find(key, uint32(hash))) // which unlocks
			}
		}
	}
	if locksOnHit {
		s.Lock()
		if s.table.Load() != t || !e.seq.Is(version) {
			slot = s.Find(key, uint32(hash))
		}
		if slot != runtime.NoSlot && !s.Retired() {
			s.Hit(slot)
		}
		s.Unlock()
	} else {
		s.policy.hit(t, slot)
	}
	if c.core.Counters.CountHit() {
		c.core.Counters.Grow()
	}
	return value, ttl, outcome
}

// Peek is Get with no effect on the eviction policy or the statistics.
func (c *Cache) Peek(key Key) (Value, bool) {
	hash := hashKey(&c.seed, key)
	item, ok := c.locate(hash).table.Load().lookUp(key, uint32(hash))
	if ok && c.core.Clock.Passed(item.Deadline, runtime.Unread) {
		// It may have been renewed in time, by a write or a hit that has
		// completed since, or is about to. Once it is pinned, none can.
		now, s := c.core.Clock.Now(), c.lock(hash)
		slot := s.Find(key, uint32(hash))
		ok = slot != runtime.NoSlot
		if ok {
			item = s.Pin(slot)
			ok = item.Deadline > now
		}
		s.Unlock()
	}
	if !ok {
		var none Value
		return none, false
	}
	return item.Value, true
}

// Exists reports whether Peek would find key.
func (c *Cache) Exists(key Key) bool {
	_, ok := c.Peek(key)
	return ok
}
