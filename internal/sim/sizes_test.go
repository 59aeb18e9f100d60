package sim

import (
	"math"
	"slices"
	"testing"

	"github.com/kgen/kgen/internal/sim/trace"
)

func sizedTrace() trace.Trace {
	t := mixedTrace()
	for key := range t.Distinct {
		t.Sizes = append(t.Sizes, 1<<(key*7%13))
	}
	return t
}

func TestBytesMatchDefinition(t *testing.T) {
	tr := sizedTrace()
	result := run(t, tr, Options{Sizes: []int64{3000, 50_000, 1 << 40}, InBytes: true}) // some objects exceed the first
	lru := result.Policies[slices.IndexFunc(result.Policies, func(c Curve) bool { return c.Name == "lru" })]
	for i, bound := range result.Sizes {
		var queue []uint32
		var hits int
		var held, hit, asked int64
		for _, key := range tr.Keys {
			size := tr.Sizes[key]
			asked += size
			if j := slices.Index(queue, key); j >= 0 {
				queue = append(slices.Delete(queue, j, j+1), key)
				hits, hit = hits+1, hit+size
			} else if size <= bound {
				queue, held = append(queue, key), held+size
			}
			for held > bound {
				queue, held = queue[1:], held-tr.Sizes[queue[0]]
			}
		}
		if want := 100 * float64(hit) / float64(asked); lru.Hits[i] != hits || math.Abs(lru.ByteRatios[i]-want) > 0.005 {
			t.Errorf("at %d: %d hits and %v%% of bytes, want %d and %v%%", bound, lru.Hits[i], lru.ByteRatios[i], hits, want)
		}
	}
	for _, c := range result.curves() {
		if c.Hits[2] != len(tr.Keys)-tr.Distinct || c.ByteRatios[2] != lru.ByteRatios[2] {
			t.Errorf("with room for all, %s has %d hits and %v%% of bytes", c.Name, c.Hits[2], c.ByteRatios[2])
		}
	}
}

func TestCostAwareIsAdvisedWhereItHelps(t *testing.T) {
	// A hot set of small objects, among large ones that come once.
	tr := trace.Synthesize(1, 5000, trace.Alternate(trace.Loop(50), 10, trace.Scan(), 1))
	accesses := make([]int, tr.Distinct)
	for _, key := range tr.Keys {
		accesses[key]++
	}
	for large, want := range map[int64]string{
		4000: "kgen.Config{MaxBytes: 10 << 10, CostAware: true}",
		100:  "kgen.Config{MaxBytes: 10 << 10}",
	} {
		tr.Sizes = slices.Repeat([]int64{100}, tr.Distinct)
		for key, n := range accesses {
			if n == 1 {
				tr.Sizes[key] = large
			}
		}
		if got := run(t, tr, Options{Sizes: []int64{10 << 10}, InBytes: true, Policies: []string{"lru"}}).advice().Config; got != want {
			t.Errorf("among objects of %d bytes: got %s, want %s", large, got, want)
		}
	}
}

func TestAdvisedSizeIsTheLeastThatIsEnough(t *testing.T) {
	result := run(t, trace.Synthesize(1, 1000, trace.Loop(50)), Options{Sizes: []int64{10, 60, 20_000}, Policies: []string{"lru"}})
	if got, want := result.advice().Config, "kgen.Config{MaxSize: 60}"; got != want || result.WorkingSet != 50 {
		t.Errorf("got %s and a working set of %d, want %s and 50", got, result.WorkingSet, want)
	}
}

func TestParseSize(t *testing.T) {
	for text, want := range map[string]int64{
		"1000": 1000, "64MiB": 64 << 20, "64 mib": 64 << 20, "1.5GB": 1.5e9, "0.5KiB": 512, "7B": 7, "2kB": 2000,
		"": 0, "000": 0, "000MB": 0, "64M": 0, "1.5": 0, "MiB": 0, "-1MB": 0, "1e30B": 0, "NaNB": 0,
	} {
		if got, _, err := ParseSize(text); got != want || (err != nil) != (want == 0) {
			t.Errorf("%q: got %d, %v, want %d", text, got, err, want)
		}
	}
}

func TestBytesAreWritten(t *testing.T) {
	for n, want := range map[int64][2]string{
		512: {"512 B", "512"}, 64 << 20: {"64 MiB", "64 << 20"}, 1536 << 20: {"1.5 GiB", "1536 << 20"},
		1000 << 10: {"1000 KiB", "1000 << 10"}, 1e9: {"954 MiB", "1_000_000_000"},
	} {
		if got := [2]string{formatBytes(n), bytesLiteral(n)}; got != want {
			t.Errorf("%d: got %q, want %q", n, got, want)
		}
	}
}
