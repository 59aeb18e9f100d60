package kgen

import (
	"cmp"
	"time"
)

// The two TTLs that are not lengths of time.
const (
	// DefaultExpiration stands for the cache's Config.DefaultTTL.
	DefaultExpiration time.Duration = 0
	// NoExpiration is the TTL of an entry that never expires.
	NoExpiration time.Duration = -1
)

// Entry is a key, its value and the time that it has left.
type Entry[K, V any] struct {
	Key   K
	Value V
	// TTL is positive or NoExpiration in every entry that a cache returns.
	// In an entry that a loader returns, it is read like the TTL of a Set.
	TTL time.Duration
}

// Info is an entry with all that the cache knows of it.
type Info[K, V any] struct {
	Key   K
	Value V
	// TTL is the time that the entry has left, or NoExpiration.
	TTL time.Duration
	// Cost is the heap that the entry takes under Config.MaxBytes. It is 0 in a
	// cache without that, a MaxCost or a Weigher.
	Cost int64
	// LastAccess is the time of the last hit or write.
	// It is zero without Config.TrackAccess.
	LastAccess time.Time
	// AccessCount is the number of hits since the key was inserted.
	// It is 0 without Config.TrackAccess.
	AccessCount int64
}

// ByKey is the order for [Cache.List] that puts the smallest key first.
// The other orders are [ByExpiry], [ByLastAccess] and [ByAccessCount].
func ByKey[K cmp.Ordered, V any](a, b Info[K, V]) int {
	return cmp.Compare(a.Key, b.Key)
}

// ByExpiry is the order for [Cache.List] that puts the nearest deadline first,
// and entries without one last.
func ByExpiry[K, V any](a, b Info[K, V]) int {
	// Unsigned, NoExpiration is the largest value.
	return cmp.Compare(uint64(a.TTL), uint64(b.TTL))
}

// ByLastAccess is the order for [Cache.List] that puts the most recently used
// entry first. It needs Config.TrackAccess.
func ByLastAccess[K, V any](a, b Info[K, V]) int {
	return b.LastAccess.Compare(a.LastAccess)
}

// ByAccessCount is the order for [Cache.List] that puts the most often read
// entry first. It needs Config.TrackAccess.
func ByAccessCount[K, V any](a, b Info[K, V]) int {
	return cmp.Compare(b.AccessCount, a.AccessCount)
}
