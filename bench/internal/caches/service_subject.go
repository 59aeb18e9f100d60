package caches

import (
	"context"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/bench/internal/generated"
)

var kgenService = Service{
	Features: Weighing | Sliding | Loading | Refreshing | Computing,
	Numbers:  kgenNumbers,
	Strings:  kgenStrings,
	Records: func(s Setup[generated.RecordKey, generated.Record]) Cache[generated.RecordKey, generated.Record] {
		return must(generated.NewRecords(s.config(), kgen.Weigher(s.Weigh)))
	},
}

// costAware is the default cache with Config.CostAware, for the traces with sizes.
var costAware = Kind{Name: "kgen+costaware", Service: Service{
	Features: Weighing,
	Numbers: func(s Setup[uint64, uint64]) Cache[uint64, uint64] {
		config := s.config()
		config.CostAware = true
		return must(generated.NewAdaptive(config, kgen.Weigher(s.Weigh)))
	},
}}

func (s *Setup[K, V]) config() kgen.Config {
	config := kgen.Config{
		MaxCost:           s.MaxCost,
		DefaultTTL:        s.TTL,
		ExpireAfterAccess: s.Sliding,
		RefreshAfter:      s.RefreshAfter,
		InlineLoads:       s.Load != nil, // as the peers load
		StatsEnabled:      true,
	}
	if s.MaxCost == 0 {
		config.MaxSize = int64(s.Capacity)
	}
	return config
}

// A loader is what kgen and phuslu/lru call on a miss.
type loader[K, V any] = func(context.Context, K) (V, time.Duration, error)

func (s *Setup[K, V]) loader() loader[K, V] {
	return func(_ context.Context, key K) (V, time.Duration, error) { return s.Load(key), s.TTL, nil }
}

func kgenNumbers(s Setup[uint64, uint64]) Cache[uint64, uint64] {
	cache := must(generated.NewAdaptive(s.config(), kgen.Weigher(s.Weigh)))
	switch {
	case s.Load != nil:
		return &loadingNumbers{cache, s.loader()}
	case s.Update != nil:
		return &computingNumbers{cache, func(old uint64, _ bool) (uint64, time.Duration, kgen.Action) {
			return s.Update(old), s.TTL, kgen.Put
		}}
	}
	return cache
}

func kgenStrings(s Setup[string, []byte]) Cache[string, []byte] {
	cache := must(generated.NewStrings(s.config(), kgen.Weigher(s.Weigh)))
	if s.Load != nil {
		return &loadingStrings{cache, s.loader()}
	}
	return cache
}

// These adapters name their cache's type, so that they call it directly, as those of the peers do.
type (
	loadingNumbers struct {
		*generated.Adaptive
		load loader[uint64, uint64]
	}
	loadingStrings struct {
		*generated.Strings
		load loader[string, []byte]
	}
	computingNumbers struct {
		*generated.Adaptive
		update func(uint64, bool) (uint64, time.Duration, kgen.Action)
	}
)

func (c *loadingNumbers) Get(key uint64) (uint64, bool) {
	value, err := c.GetOrLoad(context.Background(), key, c.load)
	return value, err == nil
}

func (c *loadingStrings) Get(key string) ([]byte, bool) {
	value, err := c.GetOrLoad(context.Background(), key, c.load)
	return value, err == nil
}

func (c *computingNumbers) Get(key uint64) (uint64, bool) {
	value, _, err := c.Compute(key, c.update)
	return value, err == nil
}
