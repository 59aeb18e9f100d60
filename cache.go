package kgen

import (
	"context"
	"iter"
	"time"
)

// Cache is the method set of every generated cache. All methods are safe for
// concurrent use, and operations on one key are linearizable.
//
// A call on the generated type is faster than a call through this interface.
// The interface will never gain a method.
type Cache[K, V any] interface {
	// Get returns the value stored for key.
	Get(key K) (V, bool)
	// GetWithTTL is Get with the time that the entry has left, which is
	// positive or NoExpiration.
	GetWithTTL(key K) (V, time.Duration, bool)
	// GetWithInfo is Get with all that the cache knows of the entry.
	GetWithInfo(key K) (Info[K, V], bool)
	// GetMany returns the entries of those keys that are present, in order.
	GetMany(keys []K) []Entry[K, V]
	// Peek is Get with no effect on the eviction policy or the statistics.
	Peek(key K) (V, bool)
	// Exists reports whether Peek would find key.
	Exists(key K) bool

	// Set stores value for ttl, which may be DefaultExpiration or NoExpiration.
	// Any other negative ttl has already passed. Only under Config.CostAware may
	// the cache decline the value.
	Set(key K, value V, ttl time.Duration) error
	// SetWithCallback is Set with a function that runs once if this value
	// expires, within about a second, and not if it leaves for another cause.
	SetWithCallback(key K, value V, ttl time.Duration, onExpire func(K, V)) error
	// GetOrSet returns the value stored for key, or else stores the given one.
	GetOrSet(key K, value V, ttl time.Duration) (actual V, found bool, err error)
	// Compute calls update once with the key's value and applies its answer
	// atomically. It returns the value that the key then has, if any.
	// Update runs under a lock: it must be brief and must not call the cache.
	Compute(key K, update func(old V, found bool) (V, time.Duration, Action)) (V, bool, error)
	// Touch gives a present key a new ttl, and reports whether it was present.
	Touch(key K, ttl time.Duration) bool

	// GetOrLoad returns the value stored for key, or else the one that load
	// returns, which it stores for the returned TTL. Concurrent callers share
	// one load, and start another only if that is overdue. A write to the key
	// during the load wins over its result. Errors are not cached, except
	// ErrNotFound under Config.NotFoundTTL.
	GetOrLoad(ctx context.Context, key K, load func(context.Context, K) (V, time.Duration, error)) (V, error)
	// GetOrLoadMany is GetOrLoad for several keys. It calls load with the keys
	// that are neither cached nor being loaded, and returns one entry for each
	// distinct key, in order, except those that load omits. Keys that are due a
	// refresh go to one further call, in the background.
	GetOrLoadMany(ctx context.Context, keys []K, load func(context.Context, []K) ([]Entry[K, V], error)) ([]Entry[K, V], error)

	// Delete removes key, and reports whether it was present.
	Delete(key K) bool
	// DeleteMany removes keys, and returns how many were present.
	DeleteMany(keys []K) int
	// DeleteFunc removes the entries that match, and returns their number.
	// Match runs outside all locks; an entry overwritten meanwhile stays.
	// It cannot judge what is still being loaded, so it wins over every load.
	DeleteFunc(match func(K, V) bool) int
	// Clear removes every entry.
	Clear()

	// Keys returns the keys, in no particular order.
	Keys() []K
	// All iterates over keys and values. It yields each key that stays
	// throughout exactly once, and the loop's body may call the cache.
	All() iter.Seq2[K, V]
	// Entries is All with the time that each entry has left.
	Entries() iter.Seq[Entry[K, V]]
	// List returns the first limit entries, by order, of those that filter
	// accepts. A nil filter accepts all, a nil order leaves them unsorted, and
	// a limit of 0 or less is none. See ByKey for the orders provided.
	List(filter func(Info[K, V]) bool, order func(a, b Info[K, V]) int, limit int) []Info[K, V]

	// Size returns the number of entries, with the expired ones that have not
	// been reclaimed yet.
	Size() int64
	// Cost returns the total cost of the entries that Size counts. Under
	// Config.MaxBytes, that is their bytes.
	Cost() int64
	// Capacity returns the bound on Size, or 0 if there is none.
	Capacity() int64
	// SetCapacity changes the bound on Size, 0 being none, and evicts down to it.
	SetCapacity(n int64) error
	// SetMaxCost changes the bound on Cost, 0 being none, and evicts down to
	// it. The cache must have been made with a MaxCost or a Weigher, and without
	// MaxBytes, for which the generated type has SetMaxBytes.
	SetMaxCost(n int64) error
	// Config returns the configuration that the cache was made with.
	Config() Config
	// Stats returns the counters and the current size.
	Stats() Stats

	// TriggerCleanup returns when every expired entry is gone.
	TriggerCleanup()
	// TriggerExpiration runs TriggerCleanup in the background. Triggers that
	// arrive during a run are merged into one more.
	TriggerExpiration()
	// TriggerEviction runs a pass of background eviction now, and returns at
	// once. Triggers are merged like those of TriggerExpiration.
	TriggerEviction()

	// Close cancels loads, removes every entry as Cleared and stops background
	// work. Afterwards reads miss and writes return ErrClosed. It may be
	// called again, and from a callback.
	Close() error
}

// Action is what [Cache.Compute] does with the answer of its function.
type Action uint8

// The actions of [Cache.Compute].
const (
	Keep   Action = iota // leave the key as it is, present or not
	Put                  // store the returned value for the returned TTL
	Remove               // delete the key
	Amend                // like Put, but a key that is present keeps its deadline
)
