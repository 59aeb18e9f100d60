package generic_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/bench/internal/generated"
	"github.com/kgen/kgen/bench/internal/generic"
	"github.com/kgen/kgen/internal/sim/trace"
)

func Example() {
	c := generic.NewWithDefaults[string, int]()
	defer c.Close()
	_ = c.Set("answer", 42, kgen.NoExpiration)
	fmt.Println(c.Get("answer"))
	// Output: 42 true
}

// A loop tells the default policy from most others: LRU would never hit.
func TestHitsAsTheGeneratedCacheDoes(t *testing.T) {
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

func TestValuesStayWhole(t *testing.T) {
	c, err := generic.New[string, []byte](kgen.Config{MaxSize: 16})
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()
	var wg sync.WaitGroup
	for worker := range uint64(4) {
		wg.Go(func() {
			r := rand.New(rand.NewPCG(1, worker))
			hits := 0
			for range 5000 {
				key := fmt.Sprint(r.IntN(32))
				value, ok := c.Get(key)
				if ok {
					hits++
				}
				if ok && (len(value) == 0 || string(value[1:]) != strings.Repeat(key, int(value[0]))) {
					t.Errorf("key %s has the value %q", key, value)
				}
				n := r.IntN(8)
				if err := c.Set(key, append([]byte{byte(n)}, strings.Repeat(key, n)...), kgen.NoExpiration); err != nil {
					t.Error(err)
				}
			}
			if hits == 0 {
				t.Error("no read hit")
			}
		})
	}
	wg.Wait()
}
