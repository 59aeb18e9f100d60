package speed

import (
	"context"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/bench/internal/caches"
)

// MissAllocations returns the heap allocations of a GetOrLoad that misses and
// evicts, in kgen's default cache with a TTL and statistics. The caller's context
// can be cancelled, as that of a request can.
func MissAllocations(inline bool) (numbers, strings float64, err error) {
	const capacity = 1 << 13
	policy := caches.Policies()[0]
	config := kgen.Config{MaxSize: capacity, StatsEnabled: true, InlineLoads: inline}
	numbers, err = missAllocations(policy.Numbers, config, numberPair())
	if err != nil {
		return 0, 0, err
	}
	strings, err = missAllocations(policy.Strings, config, stringPair(4*capacity))
	return numbers, strings, err
}

// missAllocations loads four capacities of new keys, and counts during the last.
func missAllocations[K comparable, V any](construct caches.Constructor[K, V], config kgen.Config, types typePair[K, V]) (float64, error) {
	cache, err := construct(config)
	if err != nil {
		return 0, err
	}
	defer cache.Close()
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	capacity := int(config.MaxSize)
	keys, values := make([]K, 4*capacity), make([]V, 1)
	types.keys(keys, sequence(0, len(keys)))
	types.values(values, []uint32{0}, 0)
	load := func(context.Context, K) (V, time.Duration, error) { return values[0], time.Hour, nil }

	var before uint64
	for i, key := range keys {
		if i == len(keys)-capacity {
			before = memStats().Mallocs
		}
		if _, err := cache.GetOrLoad(ctx, key, load); err != nil {
			return 0, err
		}
	}
	return float64(memStats().Mallocs-before) / float64(capacity), nil
}
