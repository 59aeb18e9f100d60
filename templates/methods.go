package templates

import (
	"context"
	"iter"
	"time"

	"github.com/kgen/kgen"
)

// SetWithCallback is Set with a function that runs once if this value expires.
func (c *Cache) SetWithCallback(key Key, value Value, ttl time.Duration, onExpire func(Key, Value)) error {
	return c.core.Set(key, value, ttl, onExpire)
}

// GetOrSet returns the value stored for key, or else stores the given one.
func (c *Cache) GetOrSet(key Key, value Value, ttl time.Duration) (actual Value, found bool, err error) {
	actual, found = c.Get(key)
	if found {
		return actual, true, nil
	}
	return c.core.GetOrSet(cloneKey(key), value, ttl)
}

// Touch gives a present key a new ttl, and reports whether it was present.
func (c *Cache) Touch(key Key, ttl time.Duration) bool { return c.core.Touch(key, ttl) }

// GetWithInfo is Get with all that the cache knows of the entry.
func (c *Cache) GetWithInfo(key Key) (kgen.Info[Key, Value], bool) { return c.core.GetWithInfo(key) }

// GetMany returns the entries of those keys that are present, in order.
func (c *Cache) GetMany(keys []Key) []kgen.Entry[Key, Value] {
	return c.core.GetMany(keys, c.GetWithTTL)
}

// GetOrLoadMany is GetOrLoad for several keys. It calls load with the keys
// that are neither cached nor being loaded.
func (c *Cache) GetOrLoadMany(ctx context.Context, keys []Key, load func(context.Context, []Key) ([]kgen.Entry[Key, Value], error)) ([]kgen.Entry[Key, Value], error) {
	return c.core.LoadMany(ctx, keys, load, c.read)
}

// Delete removes key, and reports whether it was present.
func (c *Cache) Delete(key Key) bool { return c.core.Delete(key) }

// DeleteMany removes keys, and returns how many were present.
func (c *Cache) DeleteMany(keys []Key) int { return c.core.DeleteMany(keys) }

// DeleteFunc removes the entries that match, and returns their number.
func (c *Cache) DeleteFunc(match func(Key, Value) bool) int { return c.core.DeleteFunc(match) }

// DeleteKeysFunc removes the keys that match, and returns how many were present.
// Unlike DeleteFunc, it wins only over the loads of those keys.
func (c *Cache) DeleteKeysFunc(match func(Key) bool) int { return c.core.DeleteKeysFunc(match) }

// Clear removes every entry.
func (c *Cache) Clear() { c.core.Clear() }

// Keys returns the keys, in no particular order.
func (c *Cache) Keys() []Key { return c.core.Keys() }

// All iterates over keys and values. The loop's body may call the cache.
func (c *Cache) All() iter.Seq2[Key, Value] { return c.core.All() }

// Entries is All with the time that each entry has left.
func (c *Cache) Entries() iter.Seq[kgen.Entry[Key, Value]] { return c.core.Entries() }

// SlidingEntries is Entries with the TTL that each hit restarts.
func (c *Cache) SlidingEntries() iter.Seq[kgen.SlidingEntry[Key, Value]] {
	return c.core.SlidingEntries()
}

// Restore stores an entry that SlidingEntries returned, unless its key is present.
func (c *Cache) Restore(e kgen.SlidingEntry[Key, Value]) error { return c.core.Restore(e) }

// List returns the first limit entries, by order, of those that filter accepts.
// Each of the three may be left as its zero value.
func (c *Cache) List(filter func(kgen.Info[Key, Value]) bool, order func(a, b kgen.Info[Key, Value]) int, limit int) []kgen.Info[Key, Value] {
	return c.core.List(filter, order, limit)
}

// Size returns the number of entries, with expired ones not yet reclaimed.
func (c *Cache) Size() int64 { return c.core.Size() }

// Cost returns the total cost of the entries that Size counts.
func (c *Cache) Cost() int64 { return c.core.Cost() }

// Capacity returns the bound on Size, or 0 if there is none.
func (c *Cache) Capacity() int64 { return c.core.Capacity() }

// SetCapacity changes the bound on Size, 0 being none, and evicts down to it.
func (c *Cache) SetCapacity(n int64) error { return c.core.SetCapacity(n) }

// SetMaxCost changes the bound on Cost, 0 being none, and evicts down to it.
func (c *Cache) SetMaxCost(n int64) error { return c.core.SetMaxCost(n) }

// SetMaxBytes changes the bound of a cache that was made with Config.MaxBytes, 0
// being none, and evicts down to it.
func (c *Cache) SetMaxBytes(n int64) error { return c.core.SetMaxBytes(n) }

// Config returns the configuration that the cache was made with.
func (c *Cache) Config() kgen.Config { return c.core.Config }

// Stats returns the counters and the current size.
func (c *Cache) Stats() kgen.Stats { return c.core.Stats() }

// TriggerCleanup returns when every expired entry is gone.
func (c *Cache) TriggerCleanup() { c.core.TriggerCleanup() }

// TriggerExpiration runs TriggerCleanup in the background.
func (c *Cache) TriggerExpiration() { c.core.TriggerExpiration() }

// TriggerEviction runs a pass of background eviction now, and returns at once.
func (c *Cache) TriggerEviction() { c.core.TriggerEviction() }

// Close cancels loads, removes every entry and stops background work.
// Afterwards reads miss and writes return [kgen.ErrClosed].
func (c *Cache) Close() error { return c.core.Close() }
