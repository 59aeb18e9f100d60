package caches

import (
	"hash/maphash"
	"time"

	"github.com/elastic/go-freelru"

	"github.com/kgen/kgen/bench/internal/generated"
)

var freelruKind = Kind{
	Name:    "freelru",
	Role:    Peer,
	Numbers: newFreelru[uint64, uint64](hashNumber),
	Strings: newFreelru[string, []byte](hashString),
	Service: Service{
		Features: Sliding,
		Numbers:  serveFreelru[uint64, uint64](hashNumber),
		Strings:  serveFreelru[string, []byte](hashString),
		Records:  serveFreelru[generated.RecordKey, generated.Record](hashRecordKey),
	},
}

// go-freelru leaves hashing to its user, so it gets a fast hash for each type.
var hashSeed = maphash.MakeSeed()

func hashNumber(key uint64) uint32 { return uint32(key * 0x9e3779b97f4a7c15 >> 32) }
func hashString(key string) uint32 { return uint32(maphash.String(hashSeed, key)) }

func hashRecordKey(key generated.RecordKey) uint32 {
	return hashNumber(uint64(key.Tenant)) ^ hashString(key.Name)
}

type freelruCache[K comparable, V any] struct {
	noClose
	*freelru.ShardedLRU[K, V]
}

func newFreelru[K comparable, V any](hash func(K) uint32) func(Options) Cache[K, V] {
	return func(o Options) Cache[K, V] { return serveFreelru[K, V](hash)(Setup[K, V]{Capacity: o.Capacity}) }
}

func serveFreelru[K comparable, V any](hash func(K) uint32) func(Setup[K, V]) Cache[K, V] {
	return func(s Setup[K, V]) Cache[K, V] {
		c := freelruCache[K, V]{ShardedLRU: must(freelru.NewSharded[K, V](uint32(s.Capacity), hash))}
		if s.Sliding {
			return &slidingFreelru[K, V]{c, s.TTL}
		}
		return &c
	}
}

func (c *freelruCache[K, V]) Set(key K, value V, ttl time.Duration) error {
	c.AddWithLifetime(key, value, ttl)
	return nil
}

type slidingFreelru[K comparable, V any] struct {
	freelruCache[K, V]
	ttl time.Duration
}

func (c *slidingFreelru[K, V]) Get(key K) (V, bool) { return c.GetAndRefresh(key, c.ttl) }
