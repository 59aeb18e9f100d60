package trace

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// naiveOptimum is Belady's rule as it is defined.
func naiveOptimum(keys []uint32, capacity int) (hits int) {
	var cached []uint32
	for now, key := range keys {
		if slices.Contains(cached, key) {
			hits++
			continue
		}
		if cached = append(cached, key); len(cached) <= capacity {
			continue
		}
		victim, latest := 0, -1
		for i, candidate := range cached {
			next := slices.Index(keys[now+1:], candidate)
			if next < 0 {
				next = len(keys)
			}
			if next > latest {
				victim, latest = i, next
			}
		}
		cached = slices.Delete(cached, victim, victim+1)
	}
	return hits
}

func TestOracleMatchesDefinition(t *testing.T) {
	// The lengths lie around the points at which a positionSet gains a level.
	for seed, length := range []int{0, 1, 2, 63, 64, 65, 500, 4095, 4096, 4097, 6000} {
		trace := Synthesize(uint64(seed), length, Alternate(Zipf(60, 0.7), 20, Loop(25), 10))
		oracle := NewOracle(trace)
		for _, capacity := range []int{0, 1, 2, 7, 30, 1000} {
			if got, want := oracle.Hits(capacity), naiveOptimum(trace.Keys, capacity); got != want {
				t.Errorf("%d accesses, capacity %d: %d hits, want %d", length, capacity, got, want)
			}
		}
	}
}

func TestBuilderMatchesMap(t *testing.T) {
	r, zipf := rand.New(rand.NewPCG(1, 2)), Zipf(30_000, 0.5)
	var want, previewed []uint32
	b := builder{preview: func(keys []uint32) { previewed = append(previewed, keys...) }}
	numbers := make(map[uint64]uint32)
	for range 2*chunkSize + batchSize + 1 {
		key := zipf(r) << (32 * r.UintN(2))
		if _, ok := numbers[key]; !ok {
			numbers[key] = uint32(len(numbers))
		}
		want = append(want, numbers[key])
		b.add(key)
	}
	if got := b.trace(); !slices.Equal(got.Keys, want) || !slices.Equal(previewed, want) || got.Distinct != len(numbers) {
		t.Errorf("the numbers differ; %d keys, want %d", got.Distinct, len(numbers))
	}
}

func TestZipfFollowsItsLaw(t *testing.T) {
	const draws = 100_000
	r := rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{1, 2, 49} {
		for _, skew := range []float64{0, 0.6, 0.99, 2} {
			zipf, counts, total := Zipf(n, skew), make([]float64, n), 0.0
			for range draws {
				counts[zipf(r)]++
			}
			for k := range n {
				total += math.Pow(float64(k+1), -skew)
			}
			for k, got := range counts {
				if want := draws * math.Pow(float64(k+1), -skew) / total; math.Abs(got-want) > 4.5*math.Sqrt(want) {
					t.Errorf("Zipf(%d, %v) drew key %d %v times, want about %.0f", n, skew, k, got, want)
				}
			}
		}
	}
}

func TestPatterns(t *testing.T) {
	for name, test := range map[string]struct {
		phases []Pattern
		want   []uint32
	}{
		"loop":      {[]Pattern{Loop(3)}, []uint32{0, 1, 2, 0, 1, 2, 0}},
		"scan":      {[]Pattern{Scan()}, []uint32{0, 1, 2, 3}},
		"moving":    {[]Pattern{Moving(Loop(2), 4, 1)}, []uint32{0, 1, 0, 1, 1, 2, 1, 2}},
		"alternate": {[]Pattern{Alternate(Loop(2), 2, Scan(), 1)}, []uint32{0, 1, 2, 0, 1, 3}},
		"phases":    {[]Pattern{Loop(2), Loop(2)}, []uint32{0, 1, 0, 2, 3, 2}},
	} {
		got := Synthesize(0, len(test.want)/len(test.phases), test.phases...)
		if !slices.Equal(got.Keys, test.want) || got.Distinct != int(slices.Max(test.want))+1 {
			t.Errorf("%s: got %v, want %v", name, got, test.want)
		}
	}
}

func TestRecentIsSeeded(t *testing.T) {
	recent := func(seed uint64) Trace { return Synthesize(seed, 10_000, Recent(0.3, 50)) }
	if !slices.Equal(recent(1).Keys, recent(1).Keys) || slices.Equal(recent(1).Keys, recent(2).Keys) {
		t.Error("the trace does not follow from the seed")
	}
	if n := recent(1).Distinct; n < 2800 || n > 3200 {
		t.Errorf("%d distinct keys, want about 3000", n)
	}
}
