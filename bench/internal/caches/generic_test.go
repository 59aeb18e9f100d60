package caches

import (
	"math"
	"testing"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/bench/internal/generated"
	"github.com/kgen/kgen/generated/generic"
	"github.com/kgen/kgen/internal/sim/trace"
)

// A loop tells the default policy from most others: LRU would never hit.
func TestGenericHitsAsTheGeneratedCacheDoes(t *testing.T) {
	const capacity = 2000
	for name, pattern := range map[string]trace.Pattern{"zipf": trace.Zipf(25*capacity, 0.9), "loop": trace.Loop(2 * capacity)} {
		keys := trace.Synthesize(1, 40*capacity, pattern).Keys
		hitRatio := func(c kgen.Cache[uint64, uint64], err error) float64 {
			if err != nil {
				t.Fatal(err)
			}
			defer c.Close()
			for _, key := range keys {
				if _, _, err := c.GetOrSet(uint64(key), 0, kgen.NoExpiration); err != nil {
					t.Fatal(err)
				}
			}
			return c.Stats().HitRatio
		}
		config := kgen.Config{MaxSize: capacity, ShardCount: 1, StatsEnabled: true}
		got, want := hitRatio(generic.New[uint64, uint64](config)), hitRatio(generated.NewAdaptive(config))
		if want < 0.3 || math.Abs(got-want) > 0.02 {
			t.Errorf("%s: hit ratio %.3f, and %.3f for the generated cache", name, got, want)
		}
	}
}
