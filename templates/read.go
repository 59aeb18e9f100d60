package templates

import (
	"context"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/runtime"
)

// Get returns the value stored for key.
func (c *Cache) Get(key Key) (Value, bool) {
	value, _, outcome := c.read(key)
	return value, outcome != runtime.Miss
}

// GetWithTTL is Get with the time that the entry has left, which is positive or
// [kgen.NoExpiration].
func (c *Cache) GetWithTTL(key Key) (Value, time.Duration, bool) {
	value, ttl, outcome := c.read(key)
	return value, ttl, outcome != runtime.Miss
}

// GetOrLoad returns the value stored for key, or else the one that load returns,
// which it stores. Concurrent callers share one load.
func (c *Cache) GetOrLoad(ctx context.Context, key Key, load func(context.Context, Key) (Value, time.Duration, error)) (Value, error) {
	if load != nil {
		switch value, _, outcome := c.read(key); outcome {
		case runtime.Fresh:
			return value, nil
		case runtime.Stale:
			c.core.Refresh(ctx, cloneKey(key), load)
			return value, nil
		}
	}
	return c.core.GetOrLoad(ctx, cloneKey(key), load)
}

// read looks key up, and counts that as an access.
func (c *Cache) read(key Key) (Value, time.Duration, runtime.Outcome) {
	s, hash := c.locate(hashKey(&c.seed, key))
	if locksOnHit {
		runtime.Prefetch(&s.Mutex)
	}

	// Nearly every key is the index's first candidate. Trying that with no loop
	// and no call lets the processor overlap one read with the next.
	t := s.table.Load()
	slot := t.index.First(hash)
	var (
		version  runtime.Version
		value    Value
		deadline int64
		ok       bool
	)
	if int64(slot) < int64(len(t.entries)) {
		e := &t.entries[slot]
		version = e.seq.Glance()
		stored := e.key.load()
		value, deadline = e.value.load(), e.deadline.Load()
		ok = e.seq.Confirms(version) && equalKeys(stored, key)
	}
	for !ok {
		var e *entry
		e, slot, version = t.find(key, hash)
		if e == nil {
			var none Value
			c.core.Counters.Miss()
			return none, 0, runtime.Miss
		}
		value, deadline = e.value.load(), e.deadline.Load()
		ok = e.seq.Is(version)
	}

	ttl := kgen.NoExpiration
	if deadline != runtime.Never {
		ttl = max(time.Duration(deadline-c.core.Clock.Now()), 0)
	}
	if ttl == 0 || c.core.LocksReads {
		s.Lock()
		return c.core.Read(&s.Shard, s.Find(key, hash)) // which unlocks
	}
	if locksOnHit {
		s.Lock()
		if s.table.Load() != t || !t.entries[slot].seq.Is(version) {
			slot = s.Find(key, hash)
		}
		if slot != runtime.NoSlot {
			s.Hit(slot)
		}
		s.Unlock()
	} else {
		s.policy.hit(t, slot)
	}
	c.core.Counters.Hit()
	return value, ttl, runtime.Fresh
}

// Peek is Get with no effect on the eviction policy or the statistics.
func (c *Cache) Peek(key Key) (Value, bool) {
	s, hash := c.locate(hashKey(&c.seed, key))
	item, ok := s.table.Load().lookUp(key, hash)
	if ok && item.Deadline != runtime.Never {
		if now := c.core.Clock.Now(); item.Deadline <= now {
			// It may have been renewed in time, by a write that has completed
			// since, or by one that still holds the mutex.
			s.Lock()
			item, ok = s.table.Load().lookUp(key, hash)
			s.Unlock()
			ok = ok && item.Deadline > now
		}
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
