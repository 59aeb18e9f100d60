package templates

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/sim/trace"
)

const testCapacity, meanSize = 1000, 1000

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
	c := newWeighed(t, kgen.Config{MaxCost: 4 * testCapacity, ShardCount: 16})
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

// newWeighed returns a cache whose values are their own costs.
func newWeighed(t *testing.T, cfg kgen.Config) *Cache {
	t.Helper()
	return newCache(t, cfg, kgen.Weigher(func(_ Key, cost Value) int64 { return int64(cost) }))
}

// logNormal gives each key a size of its own, with a mean of about meanSize.
func logNormal(key uint32) Value {
	r := rand.New(rand.NewPCG(1, uint64(key)))
	return 1 + Value(meanSize*math.Exp(1.2*r.NormFloat64()-0.72))
}

// replaySized returns the shares of the requests and of their bytes that hit in
// the second half of a trace.
func replaySized(t *testing.T, c *Cache, pattern trace.Pattern, size func(key uint32) Value) (objects, bytes float64) {
	keys, total := trace.Synthesize(1, 60*testCapacity, pattern).Keys, 0.0
	for i, key := range keys {
		cost := size(key)
		_, hit := c.Get(Key(key))
		if !hit {
			set(t, c, Key(key), cost)
		}
		if i < len(keys)/2 {
			continue
		}
		total += float64(cost)
		if hit {
			objects++
			bytes += float64(cost)
		}
	}
	return objects / float64(len(keys)/2), bytes / total
}

func TestAdaptiveSuitsEachKindOfWorkloadWithMixedSizes(t *testing.T) {
	for _, w := range []struct {
		name           string
		pattern        trace.Pattern
		objects, bytes float64 // floors
	}{
		// A fifth of the requests are for the popular keys.
		{"popular keys between long scans", trace.Alternate(trace.Loop(testCapacity/2), testCapacity, trace.Scan(), 4*testCapacity), 0.19, 0.15},
		{"a loop", trace.Loop(testCapacity * 3 / 2), 0.68, 0.62},
		{"skew", trace.Zipf(25*testCapacity, 0.8), 0.42, 0.35},
		{"recency", trace.Recent(0.3, testCapacity/3), 0.62, 0.60},
	} {
		t.Run(w.name, func(t *testing.T) {
			c := newWeighed(t, kgen.Config{MaxCost: testCapacity * meanSize, ShardCount: 1})
			objects, bytes := replaySized(t, c, w.pattern, logNormal)
			if objects < w.objects || bytes < w.bytes {
				t.Errorf("%.3f of objects and %.3f of bytes hit, want at least %.2f and %.2f", objects, bytes, w.objects, w.bytes)
			}
		})
	}
}

func TestAdaptiveIgnoresCostsUnderABoundByCount(t *testing.T) {
	for _, maxCost := range []int64{0, math.MaxInt32} {
		c := newWeighed(t, kgen.Config{MaxSize: testCapacity, MaxCost: maxCost, ShardCount: 1})
		// Every other key is costly, and all are as much in demand.
		objects, bytes := replaySized(t, c, trace.Zipf(3*testCapacity, 0), func(key uint32) Value { return 1 + 1000*Value(key%2) })
		if math.Abs(objects-bytes) > 0.03 {
			t.Errorf("with MaxCost %d, %.3f of objects hit but %.3f of bytes", maxCost, objects, bytes)
		}
	}
}

// fullOfCheapEntries returns a cache whose keys below testCapacity cost meanSize each.
func fullOfCheapEntries(t *testing.T, costAware bool) *Cache {
	c := newWeighed(t, kgen.Config{MaxCost: testCapacity * meanSize, ShardCount: 1, CostAware: costAware})
	for key := range Key(testCapacity) {
		set(t, c, key, meanSize)
	}
	return c
}

func TestCostlyNewcomerLeavesFirstUnlessItIsUsed(t *testing.T) {
	const costly, next = testCapacity, testCapacity + 1
	for _, used := range []bool{false, true} {
		c := fullOfCheapEntries(t, false)
		set(t, c, costly, 5*meanSize)
		if !c.Exists(costly) {
			t.Fatal("its own write evicted it")
		}
		if used {
			c.Get(costly)
		}
		set(t, c, next, meanSize)
		if stays := c.Exists(costly); stays != used {
			t.Errorf("used is %t, and stays is %t", used, stays)
		}
	}
}

func TestCostAwareAsksMoreDemandOfCostlierKeys(t *testing.T) {
	for means, want := range map[Value]int{2: 0, 3: 1, 16: 1, 17: 2, 128: 2, 129: 3} {
		c, declines := fullOfCheapEntries(t, true), -1
		for ; !c.Exists(testCapacity) && declines < 10; declines++ {
			set(t, c, testCapacity, means*meanSize)
		}
		if declines != want {
			t.Errorf("%d times the mean cost was declined %d times, want %d", means, declines, want)
		}
	}
}

// Each huge entry makes room for many small ones, so the window is always overrun.
func TestHugeEntriesThatNobodyReadsDoNotStay(t *testing.T) {
	c, stayed := fullOfCheapEntries(t, false), 0
	for key := Key(testCapacity); key < 20*testCapacity; key += 2 {
		if key%testCapacity != 0 {
			set(t, c, key, meanSize)
			continue
		}
		set(t, c, key, testCapacity*meanSize/2)
		set(t, c, key+1, meanSize)
		if c.Exists(key) {
			stayed++
			c.Delete(key)
		}
	}
	// One new key in a thousand shares a ghost's fingerprint, and passes for one that has returned.
	if stayed > 2 {
		t.Errorf("%d of 19 huge entries outlasted the next write", stayed)
	}
}

func TestHugeEntriesDoNotKeepTheShardsChanging(t *testing.T) {
	const fit, period, periods = 20_000, 1000, 30
	c := newWeighed(t, kgen.Config{MaxCost: fit * meanSize})
	changes, last := 0, len(*c.shards.Load())
	for key := range Key(fit + periods*period) {
		cost := Value(meanSize)
		if key >= fit && key%period == 0 {
			cost *= fit * 97 / 100
		}
		set(t, c, key, cost)
		if now := len(*c.shards.Load()); now != last {
			last = now
			if key >= fit {
				changes++
			}
		}
	}
	if changes == 0 || changes > 5 {
		t.Errorf("the shards changed %d times for %d huge entries, want 1 to 5", changes, periods)
	}
}
