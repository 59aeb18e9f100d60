package policytest

import (
	"math"
	"testing"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/sim/generated"
	"github.com/kgen/kgen/internal/sim/trace"
)

// A cache that is bounded by cost inserts before it evicts, spares the new entry,
// and does not tell the policy of the incoming key. That must not undo a policy.
func TestBoundByCostHitsAsOftenAsBoundBySize(t *testing.T) {
	const capacity, accesses = 150, 20_000
	keys := trace.Synthesize(1, accesses, trace.Alternate(trace.Zipf(2000, 0.9), 700, trace.Scan(), 300)).Keys
	for _, p := range policies {
		t.Run(p.name, func(t *testing.T) {
			t.Parallel()
			bySize := open(t, p.newCache, kgen.Config{MaxSize: capacity})
			byCost := open(t, p.newCache, kgen.Config{MaxCost: capacity}, kgen.Weigher(func(key, struct{}) int64 { return 1 }))
			hits := map[*subject]float64{}
			for _, k := range keys {
				for _, s := range []*subject{bySize, byCost} {
					if s.clock.elapsed += time.Millisecond; s.access(t, k) {
						hits[s] += 100.0 / accesses
					}
				}
			}
			if math.Abs(hits[bySize]-hits[byCost]) > 1 {
				t.Errorf("hits %.2f%% when bounded by cost, and %.2f%% by size", hits[byCost], hits[bySize])
			}
		})
	}
}

// wantShare checks that n of all trials is within four standard deviations of share.
func wantShare(t *testing.T, what string, n, all int, share float64) {
	t.Helper()
	want := share * float64(all)
	if math.Abs(float64(n)-want) > 4*math.Sqrt(want*(1-share)) {
		t.Errorf("%s: %d of %d; want about %.0f", what, n, all, want)
	}
}

func TestRandomEvictsEntriesOfEveryAgeAlike(t *testing.T) {
	const capacity, evictions = 10, 20_000
	s := open(t, adapt(generated.NewRandom), kgen.Config{MaxSize: capacity})
	var order queue
	var byAge [capacity]int
	for k := range key(capacity + evictions) {
		if s.access(t, k); k >= capacity {
			for age, held := range order {
				if held == s.lastToLeave() {
					byAge[age]++
				}
			}
			order.take(s.lastToLeave())
		}
		order.push(k)
	}
	for _, n := range byAge {
		wantShare(t, "victims of one age", n, evictions, 1.0/capacity)
	}
}

func TestCountsOfCAWOLFUStop(t *testing.T) {
	s := open(t, adapt(generated.NewCAWOLFU), kgen.Config{MaxSize: 3})
	for k, uses := range []int{1000, 64, 63} {
		s.accessEach(t, key(k), key(k+1), uses)
	}
	// Keys 0 and 1 are equal, and 0 was filed first.
	for _, want := range []key{2, 0} {
		if s.accessEach(t, 10+want, 11+want, 64); s.lastToLeave() != want {
			t.Errorf("evicted key %d; want %d", s.lastToLeave(), want)
		}
	}
}

// The counts are made while the table and the sketch are still growing.
func TestTinyLFUConfinesAScanToItsWindow(t *testing.T) {
	const capacity, window, end = 500, 5, 1000
	const misjudged = capacity / 100 // keys of the scan whose counters all belong to others
	s := open(t, adapt(newTinyLFUCache), kgen.Config{MaxSize: capacity})
	s.accessEach(t, 0, capacity, 5)
	s.accessEach(t, capacity, end, 1)
	if used, last := s.held(0, capacity), s.held(end-window, end); used < capacity-window-misjudged || last != window {
		t.Errorf("holds %d of the keys that were used, and the last %d of the scan; want about %d and %d", used, last, capacity-window, window)
	}
}

func TestAdmissionLFUEvictsTheLeastUsedOfItsSample(t *testing.T) {
	const admitted, trials = 10, 1500
	for setting, size := range map[int]int{0: 5, 1: 1, 3: 3, 20: admitted} {
		s := open(t, adapt(generated.NewAdmissionLFU), kgen.Config{AdmissionSampleSize: setting})
		s.accessEach(t, 0, admitted+1, 2)
		var least int
		for range trials {
			// Trimming with no candidate evicts a victim. Key 0 is the least used.
			s.cache.DeleteMany([]key{0, 100, 101})
			s.accessEach(t, 1, admitted, 2)
			s.accessEach(t, 0, 1, 1)
			s.accessEach(t, 100, 102, 1)
			s.cache.DeleteMany([]key{admitted, 100})
			for _, capacity := range []int64{admitted, 0} {
				if err := s.cache.SetCapacity(capacity); err != nil {
					t.Fatal(err)
				}
			}
			if s.lastToLeave() == 0 {
				least++
			}
		}
		wantShare(t, "the least used was the victim", least, trials, float64(size)/admitted)
	}
}

// Each case fills a cache with one admitted entry and one in the window, and sees
// which of the two a third key displaces.
func TestAdmissionLFUJudgesTheEntryInItsWindow(t *testing.T) {
	const victim, candidate = 0, 1
	for name, c := range map[string]struct {
		idle time.Duration
		want key
	}{
		"a tie with a busy victim":  {time.Second, candidate},
		"a tie with an idle victim": {time.Second + time.Millisecond, victim},
	} {
		t.Run(name, func(t *testing.T) {
			s := open(t, adapt(generated.NewAdmissionLFU), kgen.Config{MaxSize: 2})
			s.accessEach(t, victim, candidate+1, 1)
			s.clock.elapsed += c.idle
			if s.access(t, 2); s.lastToLeave() != c.want {
				t.Errorf("evicted key %d; want %d", s.lastToLeave(), c.want)
			}
		})
	}

	t.Run("a key that returns", func(t *testing.T) {
		s := open(t, adapt(generated.NewAdmissionLFU), kgen.Config{MaxSize: 2})
		for _, k := range []key{victim, candidate, 2, candidate, 3} {
			s.access(t, k)
		}
		if s.lastToLeave() != victim {
			t.Errorf("evicted key %d; want %d", s.lastToLeave(), victim)
		}
	})
}

func TestAdmissionLFUForgetsOldUses(t *testing.T) {
	const old, untilHalved = 0, 10 * 1024
	cfg := kgen.Config{MaxSize: 3, AdmissionResetInterval: 1, AdmissionScanThreshold: math.MaxInt}
	s := open(t, adapt(generated.NewAdmissionLFU), cfg)
	s.accessEach(t, old, old+1, 3)
	for k := key(1); k < 2*untilHalved && s.cache.Exists(old); k++ {
		s.clock.elapsed += time.Millisecond
		s.accessEach(t, k, k+1, 2)
	}
	if n := len(s.left); n < untilHalved || n > untilHalved+100 {
		t.Errorf("a key used three times outlasted %d used twice; want about %d", n, untilHalved)
	}
}
