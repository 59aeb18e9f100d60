package caches

import (
	"time"

	"github.com/Yiling-J/theine-go"
	"github.com/coocood/freecache"
	"github.com/dgraph-io/ristretto/v2"
	hashicorp "github.com/hashicorp/golang-lru/v2"
	"github.com/hashicorp/golang-lru/v2/expirable"
	"github.com/maypok86/otter/v2"
	gocache "github.com/patrickmn/go-cache"
	phuslu "github.com/phuslu/lru"
	"github.com/puzpuzpuz/xsync/v4"
)

// Each peer is set up as its documentation advises. It gets its variant without
// expiry where there is no TTL, and its coarse clock where kgen gets one.
var peers = []Kind{
	{Name: "otter", Role: Peer, Numbers: newOtter[uint64, uint64], Strings: newOtter[string, []byte], Service: otterService},
	{Name: "theine", Role: Peer, Numbers: newTheine[uint64, uint64], Strings: newTheine[string, []byte], Service: theineService},
	{Name: "ristretto", Role: Peer, Numbers: newRistretto[uint64, uint64], Strings: newRistretto[string, []byte], Service: ristrettoService},
	{Name: "phuslu", Role: Peer, Numbers: newPhuslu[uint64, uint64], Strings: newPhuslu[string, []byte], Service: phusluService},
	freelruKind,
	{Name: "golang-lru", Role: Peer, Numbers: newHashicorp[uint64, uint64], Strings: newHashicorp[string, []byte]},
	{Name: "freecache", Role: Peer, Strings: newFreecache},
	{Name: "go-cache", Role: Peer, Unbounded: true, Strings: newGoCache},
}

var ceiling = Kind{Name: "xsync", Role: Ceiling, Unbounded: true, Numbers: newXsync[uint64, uint64], Strings: newXsync[string, []byte]}

// noClose is the Close of a cache that holds nothing but memory.
type noClose struct{}

func (noClose) Close() error { return nil }

type otterCache[K comparable, V any] struct {
	cache *otter.Cache[K, V]
	clock *otter.CoarseClock
}

func newOtter[K comparable, V any](o Options) Cache[K, V] {
	c := new(otterCache[K, V])
	options := &otter.Options[K, V]{MaximumSize: o.Capacity, InitialCapacity: o.Capacity}
	if o.TTL > 0 {
		options.ExpiryCalculator = otter.ExpiryWriting[K, V](o.TTL)
	}
	if o.coarseClock() {
		c.clock = otter.NewCoarseClock(clockResolution)
		options.Clock = c.clock
	}
	c.cache = otter.Must(options)
	return c
}

func (c *otterCache[K, V]) Get(key K) (V, bool) { return c.cache.GetIfPresent(key) }
func (c *otterCache[K, V]) settle()             { c.cache.CleanUp() }

func (c *otterCache[K, V]) Set(key K, value V, _ time.Duration) error {
	c.cache.Set(key, value)
	return nil
}

func (c *otterCache[K, V]) Close() error {
	c.cache.StopAllGoroutines()
	if c.clock != nil {
		c.clock.Stop()
	}
	return nil
}

// theineCache leaves the entry pool off, as it is by default: theine warns that
// it can race.
type theineCache[K comparable, V any] struct{ *theine.Cache[K, V] }

func newTheine[K comparable, V any](o Options) Cache[K, V] {
	return &theineCache[K, V]{must(theine.NewBuilder[K, V](int64(o.Capacity)).Build())}
}

func (c *theineCache[K, V]) settle() { c.Wait() }

func (c *theineCache[K, V]) Set(key K, value V, ttl time.Duration) error {
	c.SetWithTTL(key, value, 1, ttl)
	return nil
}

func (c *theineCache[K, V]) Close() error {
	c.Cache.Close()
	return nil
}

// ristrettoCache drops writes when its buffer is full, which shows in its hit ratio.
type ristrettoCache[K uint64 | string, V any] struct{ *ristretto.Cache[K, V] }

func newRistretto[K uint64 | string, V any](o Options) Cache[K, V] {
	return &ristrettoCache[K, V]{must(ristretto.NewCache(&ristretto.Config[K, V]{
		NumCounters:        10 * int64(o.Capacity),
		MaxCost:            int64(o.Capacity),
		BufferItems:        64,
		IgnoreInternalCost: true, // or MaxCost would not count entries
	}))}
}

func (c *ristrettoCache[K, V]) settle() { c.Wait() }

func (c *ristrettoCache[K, V]) Set(key K, value V, ttl time.Duration) error {
	c.SetWithTTL(key, value, 1, ttl)
	return nil
}

func (c *ristrettoCache[K, V]) Close() error {
	c.Cache.Close()
	return nil
}

type phusluCache[K comparable, V any] struct {
	noClose
	*phuslu.LRUCache[K, V]
}

type phusluTTLCache[K comparable, V any] struct {
	noClose
	*phuslu.TTLCache[K, V]
}

func newPhuslu[K comparable, V any](o Options) Cache[K, V] {
	if o.TTL > 0 {
		return &phusluTTLCache[K, V]{TTLCache: phuslu.NewTTLCache[K, V](o.Capacity)}
	}
	return &phusluCache[K, V]{LRUCache: phuslu.NewLRUCache[K, V](o.Capacity)}
}

func (c *phusluCache[K, V]) Set(key K, value V, _ time.Duration) error {
	c.LRUCache.Set(key, value)
	return nil
}

func (c *phusluTTLCache[K, V]) Set(key K, value V, ttl time.Duration) error {
	c.TTLCache.Set(key, value, ttl)
	return nil
}

type hashicorpCache[K comparable, V any] struct {
	noClose
	*hashicorp.Cache[K, V]
}

type hashicorpTTLCache[K comparable, V any] struct{ *expirable.LRU[K, V] }

func newHashicorp[K comparable, V any](o Options) Cache[K, V] {
	if o.TTL > 0 {
		return &hashicorpTTLCache[K, V]{expirable.NewLRU[K, V](o.Capacity, nil, o.TTL)}
	}
	return &hashicorpCache[K, V]{Cache: must(hashicorp.New[K, V](o.Capacity))}
}

func (c *hashicorpCache[K, V]) Set(key K, value V, _ time.Duration) error {
	c.Add(key, value)
	return nil
}

func (c *hashicorpTTLCache[K, V]) Set(key K, value V, _ time.Duration) error {
	c.Add(key, value)
	return nil
}

// Close frees what it can: the cache's goroutine cannot be stopped.
func (c *hashicorpTTLCache[K, V]) Close() error {
	c.Purge()
	return nil
}

// freecacheCache copies values in and out, where the others share them.
type freecacheCache struct {
	cache *freecache.Cache
	timer freecache.StoppableTimer // nil for the exact clock
}

func newFreecache(o Options) Cache[string, []byte] {
	c := new(freecacheCache)
	if !o.ExactClock {
		c.timer = freecache.NewCachedTimer() // it reads the clock even without a TTL
	}
	c.cache = freecache.NewCacheCustomTimer(o.Capacity*(freecache.ENTRY_HDR_SIZE+KeyBytes+ValueBytes), c.timer)
	return c
}

func (c *freecacheCache) Get(key string) ([]byte, bool) {
	value, err := c.cache.Get([]byte(key))
	return value, err == nil
}

func (c *freecacheCache) Set(key string, value []byte, ttl time.Duration) error {
	return c.cache.Set([]byte(key), value, int(ttl/time.Second))
}

func (c *freecacheCache) Close() error {
	if c.timer != nil {
		c.timer.Stop()
	}
	return nil
}

type goCache struct {
	noClose
	cache *gocache.Cache
}

func newGoCache(Options) Cache[string, []byte] {
	return &goCache{cache: gocache.New(gocache.NoExpiration, 0)}
}

func (c *goCache) Get(key string) ([]byte, bool) {
	boxed, _ := c.cache.Get(key)
	value, ok := boxed.([]byte)
	return value, ok
}

func (c *goCache) Set(key string, value []byte, ttl time.Duration) error {
	c.cache.Set(key, value, ttl)
	return nil
}

// xsyncMap neither evicts nor expires.
type xsyncMap[K comparable, V any] struct {
	noClose
	entries *xsync.Map[K, V]
}

func newXsync[K comparable, V any](o Options) Cache[K, V] {
	return &xsyncMap[K, V]{entries: xsync.NewMap[K, V](xsync.WithPresize(o.Capacity))}
}

func (c *xsyncMap[K, V]) Get(key K) (V, bool) { return c.entries.Load(key) }

func (c *xsyncMap[K, V]) Set(key K, value V, _ time.Duration) error {
	c.entries.Store(key, value)
	return nil
}
