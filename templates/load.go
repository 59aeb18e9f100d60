package templates

import (
	"context"
	"time"

	"github.com/kgen/kgen/runtime"
)

// GetOrLoad returns the value stored for key, or else the one that load returns,
// which it stores. Concurrent callers share one load.
func (c *Cache) GetOrLoad(ctx context.Context, key Key, load func(context.Context, Key) (Value, time.Duration, error)) (Value, error) {
	if load != nil {
		switch value, _, outcome := c.read(key, runtime.NeedsAge); outcome {
		case runtime.Fresh:
			return value, nil
		case runtime.Stale:
			c.core.Refresh(ctx, cloneKey(key), load)
			return value, nil
		}
	}
	return c.miss(ctx, cloneKey(key), load)
}

// miss loads a key, unless the core knows more of it.
func (c *Cache) miss(ctx context.Context, key Key, load func(context.Context, Key) (Value, time.Duration, error)) (Value, error) {
	hash := hashKey(&c.seed, key)
	s := c.locate(hash)
	runtime.Prefetch(&s.Mutex)
	runtime.Prefetch(&s.part)
	if load == nil || ctx.Err() != nil || !validKey(key) {
		return c.core.GetOrLoad(ctx, key, load)
	}
	s.Lock()
	if !s.ordinary(hash) || s.Find(key, uint32(hash)) != runtime.NoSlot {
		s.Unlock()
		return c.core.GetOrLoad(ctx, key, load)
	}
	l := c.core.StartLoad(ctx, &s.part, key, hash) // which unlocks
	if l.Inline() {
		c.runLoad(l, key, hash, load)
	} else {
		go c.runLoad(l, key, hash, load)
	}
	return c.core.Await(ctx, l, load)
}

// runLoad calls the loader, and stores its value if that is all there is to do.
func (c *Cache) runLoad(l *runtime.Load[Key, Value], key Key, hash uint64, load func(context.Context, Key) (Value, time.Duration, error)) {
	defer c.core.EndLoad(l)
	value, ttl, err := load(l.Context(), cloneKey(key))
	if !c.core.Loaded(l, value, ttl, err) {
		return
	}
	s := c.locate(hash) // if that is retired meanwhile, Claim fails
	s.table.Load().index.Prefetch(uint32(hash))
	s.LockToWrite(&c.core.Clock, &l.Terms)
	room := s.Room(&c.core.Clock, l.Terms.Now)
	if room == runtime.NoRoom || !s.part.Claim(l) {
		s.Unlock()
		return
	}
	c.store(s, runtime.NoSlot, room, key, uint32(hash), value, &l.Terms) // which unlocks
	l.Stored()
}
