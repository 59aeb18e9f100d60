package speed

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/bench/internal/caches"
	"github.com/kgen/kgen/bench/internal/report"
)

// A Cost is what one call takes.
type Cost struct{ Nanoseconds, Allocations float64 }

// Hits holds the cost of a hit, by either method, for one pair of types.
type Hits struct {
	Types          string
	Get, GetOrLoad Cost
}

// Loading runs the read workload on kgen's default cache, with Get and GetOrLoad
// taking turns.
func Loading(s Settings) ([]Hits, error) {
	if err := s.validate(); err != nil {
		return nil, err
	}
	row := Row{mix: reads}
	numbers, err := loading(row, s, numberPair())
	if err != nil {
		return nil, err
	}
	strings, err := loading(row, s, stringPair(row.keys(s.Capacity)))
	return []Hits{numbers, strings}, err
}

func loading[K comparable, V any](row Row, s Settings, types typePair[K, V]) (Hits, error) {
	keys := row.keys(s.Capacity)
	cache := types.constructor(caches.Default())(caches.Options{Capacity: s.Capacity}).(kgen.Cache[K, V])
	defer cache.Close()
	fill(cache, types, 0, 0, keys)
	t := newWorkerGroup(cache, types, row, newStreams(keys, s.Capacity, s.Goroutines))

	ctx := context.Background()
	load := func(context.Context, K) (none V, _ time.Duration, _ error) { return none, 0, errors.ErrUnsupported }
	steps := []func(*worker[K, V]) tally{
		func(w *worker[K, V]) tally {
			w.advance()
			failures := 0
			for _, key := range &w.keys {
				if _, ok := cache.Get(key); !ok {
					failures++
				}
			}
			return tally{operations: batch, failures: failures}
		},
		func(w *worker[K, V]) tally {
			w.advance()
			failures := 0
			for _, key := range &w.keys {
				if _, err := cache.GetOrLoad(ctx, key, load); err != nil {
					failures++
				}
			}
			return tally{operations: batch, failures: failures}
		},
	}

	rates := make([][]float64, len(steps))
	for range s.Rounds {
		for _, i := range rand.Perm(len(steps)) {
			done, mops := t.turn(steps[i], s.Duration)
			if done.failures > 0 {
				return Hits{}, fmt.Errorf("loading: %d reads of stored %s keys missed", done.failures, types.name)
			}
			rates[i] = append(rates[i], mops)
		}
	}
	cost := func(i int) Cost { return Cost{s.Nanoseconds(report.Median(rates[i])), t[0].allocations(steps[i], 64)} }
	return Hits{types.name, cost(0), cost(1)}, nil
}
