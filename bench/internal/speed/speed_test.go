package speed

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/kgen/kgen/bench/internal/caches"
)

func ExampleThroughput() {
	kinds, _ := caches.Select("kgen")
	row := Rows()[0]
	result, _ := Throughput(row, kinds, Settings{Capacity: 1024, Rounds: 3, Duration: time.Millisecond, Goroutines: 2})
	fmt.Println(row.Name, result.HitRatios)
	// Output: uint64 read [100]
}

// A spy is an unbounded cache that counts what is done to it.
type spy[K comparable, V any] struct {
	values                map[K]string
	gets, sets, unchanged int
}

func (s *spy[K, V]) Close() error { return nil }

func (s *spy[K, V]) Get(key K) (value V, ok bool) {
	s.gets++
	_, ok = s.values[key]
	return value, ok
}

func (s *spy[K, V]) Set(key K, value V, _ time.Duration) error {
	s.sets++
	text := fmt.Sprint(value)
	if s.values[key] == text {
		s.unchanged++
	}
	s.values[key] = text
	return nil
}

func TestMixes(t *testing.T) {
	t.Run("uint64", func(t *testing.T) { testMixes(t, numberPair()) })
	t.Run("string", func(t *testing.T) { testMixes(t, stringPair(4096)) })
}

func testMixes[K comparable, V any](t *testing.T, types typePair[K, V]) {
	const operations = 16 * batch
	streams := newStreams(4096, 512, 1)
	distinct := len(slices.Compact(slices.Sorted(slices.Values(streams[0][:operations]))))
	for m, want := range map[mix][2]int{
		reads:      {operations, 0},
		mostlyRead: {operations * 3 / 4, operations / 4},
		writes:     {0, operations},
		cacheAside: {operations, distinct},
	} {
		s := &spy[K, V]{values: make(map[K]string)}
		newWorkerGroup(s, types, Row{}, streams)[0].warm(m, operations)
		if got := [2]int{s.gets, s.sets}; got != want || s.unchanged > 0 {
			t.Errorf("mix %d: Gets and Sets are %v, want %v; %d Sets changed nothing", m, got, want, s.unchanged)
		}
	}
}

func TestStreamsDiffer(t *testing.T) {
	streams := newStreams(4096, 512, 2)
	if slices.Equal(streams[0][:batch], streams[1][:batch]) {
		t.Error("the workers run in lockstep")
	}
}

func TestCacheAsideEvicts(t *testing.T) {
	kinds, _ := caches.Select("kgen/lru,go-cache")
	result, err := Throughput(Rows()[3], kinds, Settings{Capacity: 1024, Rounds: 20, Duration: time.Millisecond, Goroutines: 2})
	mops, hitRatios := result.Mops(), result.HitRatios
	// Che's approximation gives LRU 68% here.
	if err != nil || !(mops[0] > 0) || math.Abs(hitRatios[0]-68) > 4 || !math.IsNaN(mops[1]) {
		t.Errorf("got %v, %v, %v", mops, hitRatios, err)
	}
}

func TestMemory(t *testing.T) {
	// golang-lru allocates a list element for each new key, and nothing else.
	kinds, _ := caches.Select("golang-lru,phuslu")
	for i, got := range Allocations(kinds[0]) {
		if want := []float64{0, 0, 1}[i%3]; !(math.Abs(got-want) < 0.05) {
			t.Errorf("%s: %v allocations, want %v", AllocationRows[i], got, want)
		}
	}
	// phuslu/lru has a node of 32 bytes for each entry, and at this size two slots of 8.
	if got := BytesPerEntry(kinds[1:], 1<<16)[0]; !(math.Abs(got-48) < 3) {
		t.Errorf("%v bytes an entry, want about 48", got)
	}
}

func TestLoading(t *testing.T) {
	results, err := Loading(Settings{Capacity: 1024, Rounds: 1, Duration: time.Millisecond, Goroutines: 2})
	if err != nil || len(results) != 2 {
		t.Fatalf("got %v, %v", results, err)
	}
	for _, r := range results {
		if !(r.Get.Nanoseconds > 0 && r.GetOrLoad.Nanoseconds > 0) || r.GetOrLoad.Allocations > 0.05 {
			t.Errorf("got %+v", r)
		}
	}
}

func TestAtSize(t *testing.T) {
	kinds, _ := caches.Select("phuslu")
	results, err := AtSize(kinds[0], 1<<16)
	if err != nil {
		t.Fatal(err)
	}
	// Without a TTL, phuslu/lru has a node of 24 bytes for each entry, and two slots of 8.
	figures := results[0].Figures
	if got := figures[len(figures)-1]; got.Name != "bytes an entry" || !(math.Abs(got.Value-40) < 3) {
		t.Errorf("got %v, want about 40 bytes an entry", got)
	}
	if _, err := AtSize(kinds[0], 1); err == nil {
		t.Error("one entry was measured")
	}
}

func TestEmptying(t *testing.T) {
	results, err := Emptying(1 << 12)
	if err != nil || len(results) != 2 || len(results[0].Figures) != len(results[1].Figures) {
		t.Errorf("got %v, %v", results, err)
	}
}

func TestStopwatch(t *testing.T) {
	watch := newStopwatch(2000)
	for n := range time.Duration(2000) {
		watch.laps = append(watch.laps, (2000-n)*time.Microsecond)
	}
	var f Figures
	watch.report(&f, "Set")
	for i := range f.Figures {
		f.Figures[i].Value = math.Round(f.Figures[i].Value)
	}
	if want := []Figure{{"Set: mean, ns", 1000500}, {"Set: p99.9, µs", 1998}, {"Set: maximum, ms", 2}}; !slices.Equal(f.Figures, want) {
		t.Errorf("got %v, want %v", f.Figures, want)
	}
}
