package templates

import (
	"testing"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/sim/trace"
)

const testCapacity = 1000

func newCache(t *testing.T, cfg kgen.Config, opts ...kgen.Option[Key, Value]) *Cache {
	t.Helper()
	c, err := New(cfg, opts...)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func set(t *testing.T, c *Cache, key Key, value Value) {
	if err := c.Set(key, value, kgen.NoExpiration); err != nil {
		t.Fatal(err)
	}
}

// replay follows each phase in turn, and returns the hit ratio of the last third
// of the last.
func replay(t *testing.T, c *Cache, phases ...trace.Pattern) float64 {
	const phaseLength, measured = 60 * testCapacity, 20 * testCapacity
	keys, hits := trace.Synthesize(1, phaseLength, phases...).Keys, 0
	for i, key := range keys {
		if _, ok := c.Get(Key(key)); !ok {
			set(t, c, Key(key), 0)
		} else if i >= len(keys)-measured {
			hits++
		}
	}
	return float64(hits) / measured
}

func TestAdaptiveSuitsEachKindOfWorkload(t *testing.T) {
	cfg := kgen.Config{MaxSize: testCapacity, ShardCount: 1}
	// Each floor is far above what the wrong strategy for its workload gets.
	workloads := []struct {
		name    string
		pattern func() trace.Pattern
		floor   float64
	}{
		{"a loop", func() trace.Pattern { return trace.Loop(testCapacity * 3 / 2) }, 0.58},
		{"a loop beyond the ghosts", func() trace.Pattern { return trace.Loop(4 * testCapacity) }, 0.18},
		{"skew", func() trace.Pattern { return trace.Zipf(25*testCapacity, 0.8) }, 0.38},
		{"recency", func() trace.Pattern { return trace.Recent(0.3, testCapacity/3) }, 0.61},
		{"a hot set in a scan", func() trace.Pattern {
			return trace.Alternate(trace.Zipf(testCapacity, 0.5), 1, trace.Scan(), 1)
		}, 0.44},
	}
	for _, now := range workloads {
		t.Run(now.name, func(t *testing.T) {
			if got := replay(t, newCache(t, cfg), now.pattern()); got < now.floor {
				t.Errorf("hit ratio %.3f, want at least %.2f", got, now.floor)
			}
			for _, before := range workloads {
				if got := replay(t, newCache(t, cfg), before.pattern(), now.pattern()); got < now.floor {
					t.Errorf("hit ratio %.3f after %s, want at least %.2f", got, before.name, now.floor)
				}
			}
		})
	}
}

// A cache bounded by cost evicts after it has added, and here has small shards.
func TestAdaptiveKeepsPartOfALoopUnderACostBound(t *testing.T) {
	c := newCache(t, kgen.Config{MaxCost: 16 * testCapacity, ShardCount: 16})
	if got := replay(t, c, trace.Loop(testCapacity*3/2)); got < 0.55 {
		t.Errorf("hit ratio %.3f, want at least 0.55", got)
	}
}

func TestCostlyEntryThatIsInUseStays(t *testing.T) {
	const costly = 0
	c := newCache(t, kgen.Config{MaxCost: 4 * testCapacity, ShardCount: 16},
		kgen.Weigher(func(_ Key, cost Value) int64 { return int64(cost) }))
	misses := 0
	for key := range Key(20 * testCapacity) {
		if _, ok := c.Get(costly); !ok {
			misses++
			set(t, c, costly, testCapacity) // four times a shard's share
		}
		set(t, c, key+1, 1)
	}
	if misses > 1 {
		t.Errorf("it was missing %d times", misses)
	}
}
