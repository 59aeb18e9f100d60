package replay

import (
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/kgen/kgen/bench/internal/caches"
	"github.com/kgen/kgen/internal/sim/trace"
)

// A Result tells how some caches did on one trace at one capacity.
type Result struct {
	Name     string
	Capacity int
	Accesses int
	Optimum  float64 // Belady's hit ratio, in percent
	hits     [][]bool
}

// HitRatios returns each cache's percentage of hits among the accesses from
// first up to end.
func (r Result) HitRatios(first, end int) []float64 {
	ratios := make([]float64, len(r.hits))
	for i, hits := range r.hits {
		n := 0
		for _, hit := range hits[first:end] {
			if hit {
				n++
			}
		}
		ratios[i] = 100 * float64(n) / float64(end-first)
	}
	return ratios
}

// Eligible returns the kinds that can be replayed, of which there must be one.
func Eligible(kinds []caches.Kind) ([]caches.Kind, error) {
	kinds = slices.DeleteFunc(slices.Clone(kinds), func(k caches.Kind) bool { return k.Numbers == nil || k.Unbounded })
	if len(kinds) == 0 {
		return nil, errors.New("none of those caches is bounded and takes uint64 keys")
	}
	return kinds, nil
}

// Run replays each workload at each of its capacities through each kind of cache.
func Run(workloads []Workload, kinds []caches.Kind) ([]Result, error) {
	var results []Result
	var replays errgroup.Group
	replays.SetLimit(runtime.GOMAXPROCS(0))
	for _, w := range workloads {
		t, err := w.Load()
		if err != nil {
			return nil, err
		}
		optimum := optimumOf(w, t)
		for _, capacity := range w.Capacities {
			r := Result{Name: w.Name, Capacity: capacity, Accesses: len(t.Keys), hits: make([][]bool, len(kinds))}
			r.Optimum = optimum(capacity)
			for i, kind := range kinds {
				replays.Go(func() (err error) {
					r.hits[i], err = replay(t, kind, capacity)
					return err
				})
				// Peers take turns, so that their own goroutines have a processor.
				if kind.Role == caches.Peer {
					if err := replays.Wait(); err != nil {
						return nil, err
					}
				}
			}
			results = append(results, r)
		}
	}
	return results, replays.Wait()
}

func optimumOf(w Workload, t trace.Trace) func(capacity int) float64 {
	if w.SkipOptimum {
		return func(int) float64 { return math.NaN() }
	}
	oracle := trace.NewOracle(t)
	return func(capacity int) float64 { return 100 * float64(oracle.Hits(capacity)) / float64(len(t.Keys)) }
}

// replay reports for each access whether it hit. A cache that buffers writes
// catches up after every capacity/200 misses: it would otherwise lose writes or
// exceed its capacity, at a rate that no real program asks of it.
func replay(t trace.Trace, kind caches.Kind, capacity int) ([]bool, error) {
	cache := kind.Numbers(caches.Options{Capacity: capacity})
	defer cache.Close()
	hits := make([]bool, len(t.Keys))
	misses := 0
	for i, n := range t.Keys {
		key := caches.Key(n)
		_, hits[i] = cache.Get(key)
		if hits[i] {
			continue
		}
		if err := cache.Set(key, key, 0); err != nil {
			return nil, fmt.Errorf("%s: %w", kind.Name, err)
		}
		misses++
		if misses >= capacity/200 {
			caches.Settle(cache)
			misses = 0
		}
	}
	return hits, nil
}
