package runtime

import (
	"iter"
	"slices"
	"time"

	"github.com/kgen/kgen"
)

// GetWithInfo implements the method of [kgen.Cache].
func (c *Core[K, V]) GetWithInfo(key K) (kgen.Info[K, V], bool) {
	o := c.newOp(key)
	o.lock()
	defer o.end()
	if !o.find() {
		c.Counters.Miss()
		return kgen.Info[K, V]{}, false
	}
	c.Counters.count(hits)
	o.access()
	return o.info(), true
}

// info describes the entry found.
func (o *op[K, V]) info() kgen.Info[K, V] {
	slot := o.item.Slot
	info := kgen.Info[K, V]{
		Key:   o.core.keys.Clone(o.item.Key),
		Value: o.item.Value,
		TTL:   o.remaining(),
		Cost:  o.columns.Cost(slot),
	}
	if o.columns.track {
		use := o.columns.uses[slot]
		info.LastAccess, info.AccessCount = o.core.Clock.wall(use.last), use.count
	}
	return info
}

// GetMany implements the method of [kgen.Cache], given the cache's GetWithTTL.
func (c *Core[K, V]) GetMany(keys []K, get func(K) (V, time.Duration, bool)) []kgen.Entry[K, V] {
	entries := make([]kgen.Entry[K, V], 0, len(keys))
	for _, key := range keys {
		if value, ttl, ok := get(key); ok {
			entries = append(entries, kgen.Entry[K, V]{Key: key, Value: value, TTL: ttl})
		}
	}
	return entries
}

// items iterates over the entries that have not expired, and their TTLs.
func (c *Core[K, V]) items() iter.Seq2[Item[K, V], time.Duration] {
	return func(yield func(Item[K, V], time.Duration) bool) {
		layout := c.layout.Load()
		for _, p := range *layout {
			for item := range p.table.Items() {
				ttl, ok := c.Clock.Remaining(item.Deadline)
				// It may have been overwritten in time since it was copied, have slack
				// in its deadline, or have moved to another shard.
				if !ok || c.features.slide || c.layout.Load() != layout {
					o := c.newOp(item.Key)
					var info kgen.Info[K, V]
					info, ok = o.peek()
					item, ttl = o.item, info.TTL
				}
				if ok && !yield(item, ttl) {
					return
				}
			}
		}
	}
}

// peek is a whole operation: it finds and describes the key's entry, but neither
// touches it nor removes it if it has expired.
func (o *op[K, V]) peek() (kgen.Info[K, V], bool) {
	o.lock()
	defer o.Unlock()
	if slot := o.table.Find(o.key, uint32(o.hash)); slot != NoSlot {
		o.item = o.table.Pin(slot)
		if !o.expired(o.item) {
			return o.info(), true
		}
	}
	return kgen.Info[K, V]{}, false
}

// Entries implements the method of [kgen.Cache].
func (c *Core[K, V]) Entries() iter.Seq[kgen.Entry[K, V]] {
	return func(yield func(kgen.Entry[K, V]) bool) {
		for item, ttl := range c.items() {
			if !yield(kgen.Entry[K, V]{Key: c.keys.Clone(item.Key), Value: item.Value, TTL: ttl}) {
				return
			}
		}
	}
}

// All implements the method of [kgen.Cache].
func (c *Core[K, V]) All() iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		for entry := range c.Entries() {
			if !yield(entry.Key, entry.Value) {
				return
			}
		}
	}
}

// Keys implements the method of [kgen.Cache].
func (c *Core[K, V]) Keys() []K {
	keys := make([]K, 0, c.Size())
	for key := range c.All() {
		keys = append(keys, key)
	}
	return keys
}

// List implements the method of [kgen.Cache]. It holds at most twice limit
// entries at a time.
func (c *Core[K, V]) List(filter func(kgen.Info[K, V]) bool, order func(a, b kgen.Info[K, V]) int, limit int) []kgen.Info[K, V] {
	var list []kgen.Info[K, V]
	cut := func() {
		if order != nil {
			slices.SortFunc(list, order)
		}
		if limit > 0 && len(list) > limit {
			list = slices.Delete(list, limit, len(list))
		}
	}
	// One time for all, so that TTLs are in the order of the deadlines.
	start := c.Clock.Now()
	for item := range c.items() {
		info, ok := c.describe(item, start)
		if !ok || filter != nil && !filter(info) {
			continue
		}
		list = append(list, info)
		if order == nil && len(list) == limit {
			break
		}
		if limit > 0 && len(list)/2 == limit {
			cut()
		}
	}
	cut()
	return list
}

// describe returns the Info of an item, with its TTL counted from the time start.
func (c *Core[K, V]) describe(item Item[K, V], start int64) (info kgen.Info[K, V], ok bool) {
	if c.features.any() {
		o := c.newOp(item.Key)
		info, ok = o.peek()
		item.Deadline = Never
		if info.TTL != kgen.NoExpiration {
			item.Deadline = o.now() + int64(info.TTL)
		}
	} else {
		info, ok = kgen.Info[K, V]{Key: c.keys.Clone(item.Key), Value: item.Value}, true
	}
	info.TTL = kgen.NoExpiration
	if item.Deadline != Never {
		info.TTL = time.Duration(item.Deadline - start)
	}
	return info, ok
}
