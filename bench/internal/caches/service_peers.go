package caches

import (
	"context"
	"time"

	"github.com/Yiling-J/theine-go"
	"github.com/dgraph-io/ristretto/v2"
	"github.com/maypok86/otter/v2"
	"github.com/maypok86/otter/v2/stats"
	phuslu "github.com/phuslu/lru"

	"github.com/kgen/kgen/bench/internal/generated"
)

// Only otter and ristretto have a switch for statistics. The others always count.
var (
	otterService = Service{
		Features: Weighing | Sliding | Loading | Refreshing | Computing,
		Numbers:  serveOtter[uint64, uint64],
		Strings:  serveOtter[string, []byte],
		Records:  serveOtter[generated.RecordKey, generated.Record],
	}
	theineService = Service{
		Features: Weighing | Loading,
		Numbers:  serveTheine[uint64, uint64],
		Strings:  serveTheine[string, []byte],
		Records:  serveTheine[generated.RecordKey, generated.Record],
	}
	// A struct cannot be a key of ristretto.
	ristrettoService = Service{
		Features: Weighing,
		Numbers:  serveRistretto[uint64, uint64],
		Strings:  serveRistretto[string, []byte],
	}
	phusluService = Service{
		Features: Sliding | Loading,
		Numbers:  servePhuslu[uint64, uint64],
		Strings:  servePhuslu[string, []byte],
		Records:  servePhuslu[generated.RecordKey, generated.Record],
	}
)

func serveOtter[K comparable, V any](s Setup[K, V]) Cache[K, V] {
	options := &otter.Options[K, V]{InitialCapacity: s.Capacity, StatsRecorder: stats.NewCounter()}
	if s.Weigh == nil {
		options.MaximumSize = s.Capacity
	} else {
		options.MaximumWeight = uint64(s.MaxCost)
		options.Weigher = func(key K, value V) uint32 { return uint32(s.Weigh(key, value)) }
	}
	switch {
	case s.Sliding:
		options.ExpiryCalculator = otter.ExpiryAccessing[K, V](s.TTL)
	case s.TTL > 0:
		options.ExpiryCalculator = otter.ExpiryWriting[K, V](s.TTL)
	}
	if s.RefreshAfter > 0 {
		options.RefreshCalculator = otter.RefreshWriting[K, V](s.RefreshAfter)
	}
	c := otterCache[K, V]{cache: otter.Must(options)}
	switch {
	case s.Load != nil:
		return &loadingOtter[K, V]{c, otter.LoaderFunc[K, V](func(_ context.Context, key K) (V, error) { return s.Load(key), nil })}
	case s.Update != nil:
		return &computingOtter[K, V]{c, func(old V, _ bool) (V, otter.ComputeOp) { return s.Update(old), otter.WriteOp }}
	}
	return &c
}

type loadingOtter[K comparable, V any] struct {
	otterCache[K, V]
	loader otter.Loader[K, V]
}

func (c *loadingOtter[K, V]) Get(key K) (V, bool) {
	value, err := c.cache.Get(context.Background(), key, c.loader)
	return value, err == nil
}

type computingOtter[K comparable, V any] struct {
	otterCache[K, V]
	update func(V, bool) (V, otter.ComputeOp)
}

func (c *computingOtter[K, V]) Get(key K) (V, bool) { return c.cache.Compute(key, c.update) }

func serveTheine[K comparable, V any](s Setup[K, V]) Cache[K, V] {
	builder := theine.NewBuilder[K, V](s.bound())
	switch {
	case s.Load != nil:
		return &loadingTheine[K, V]{must(builder.BuildWithLoader(func(_ context.Context, key K) (theine.Loaded[V], error) {
			value := s.Load(key)
			return theine.Loaded[V]{Value: value, Cost: s.costOf(key, value), TTL: s.TTL}, nil
		}))}
	case s.Weigh != nil:
		return &weighingTheine[K, V]{theineCache[K, V]{must(builder.Build())}, s.Weigh}
	}
	return &theineCache[K, V]{must(builder.Build())}
}

type weighingTheine[K comparable, V any] struct {
	theineCache[K, V]
	weigh func(K, V) int64
}

func (c *weighingTheine[K, V]) Set(key K, value V, ttl time.Duration) error {
	c.SetWithTTL(key, value, c.weigh(key, value), ttl)
	return nil
}

type loadingTheine[K comparable, V any] struct{ cache *theine.LoadingCache[K, V] }

func (c *loadingTheine[K, V]) settle() { c.cache.Wait() }

func (c *loadingTheine[K, V]) Get(key K) (V, bool) {
	value, err := c.cache.Get(context.Background(), key)
	return value, err == nil
}

func (c *loadingTheine[K, V]) Set(key K, value V, ttl time.Duration) error {
	c.cache.SetWithTTL(key, value, 1, ttl)
	return nil
}

func (c *loadingTheine[K, V]) Close() error {
	c.cache.Close()
	return nil
}

func serveRistretto[K uint64 | string, V any](s Setup[K, V]) Cache[K, V] {
	c := ristrettoCache[K, V]{must(ristretto.NewCache(&ristretto.Config[K, V]{
		NumCounters:        10 * int64(s.Capacity),
		MaxCost:            s.bound(),
		BufferItems:        64,
		IgnoreInternalCost: true, // or it would hold less than the others
		Metrics:            true,
	}))}
	if s.Weigh != nil {
		return &weighingRistretto[K, V]{c, s.Weigh}
	}
	return &c
}

type weighingRistretto[K uint64 | string, V any] struct {
	ristrettoCache[K, V]
	weigh func(K, V) int64
}

func (c *weighingRistretto[K, V]) Set(key K, value V, ttl time.Duration) error {
	c.SetWithTTL(key, value, c.weigh(key, value), ttl)
	return nil
}

func servePhuslu[K comparable, V any](s Setup[K, V]) Cache[K, V] {
	c := phusluTTLCache[K, V]{TTLCache: phuslu.NewTTLCache(s.Capacity, phuslu.WithSliding[K, V](s.Sliding))}
	if s.Load != nil {
		return &loadingPhuslu[K, V]{c, s.loader()}
	}
	return &c
}

type loadingPhuslu[K comparable, V any] struct {
	phusluTTLCache[K, V]
	load loader[K, V]
}

func (c *loadingPhuslu[K, V]) Get(key K) (V, bool) {
	value, err, _ := c.GetOrLoad(context.Background(), key, c.load)
	return value, err == nil
}
