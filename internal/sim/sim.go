// Package sim replays a trace through a generated cache for each eviction
// policy, and says which policy to use.
package sim

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/kgen/kgen/internal/sim/trace"
)

// Options says what to simulate.
type Options struct {
	// Sizes are in entries. Without any, they are chosen from the trace.
	Sizes []int
	// Policies are named in any letter case. Without any, all are simulated.
	Policies []string
	// Progress, if not nil, is kept up to date.
	Progress *Progress
}

// Progress counts the replays of a run, for another goroutine to read.
type Progress struct{ Done, Total atomic.Int64 }

// Validate reports a size or a policy that cannot be simulated.
func (o Options) Validate() error {
	for _, size := range o.Sizes {
		if size < 1 {
			return fmt.Errorf("a size of %d; sizes count entries, from 1", size)
		}
	}
	_, err := selectPolicies(o.Policies)
	return err
}

// A Result holds the hit ratios of a simulation.
type Result struct {
	Accesses int   `json:"accesses"`
	Distinct int   `json:"distinct_keys"`
	Sizes    []int `json:"sizes"` // rising
	// Optimum is Belady's, which no policy can beat.
	Optimum Curve `json:"optimum"`
	// Policies starts with the best mean. A tie goes to the default policy.
	Policies []Curve `json:"policies"`
}

// A Curve holds one policy's figures for each size. Ratios are percentages,
// rounded to two decimals.
type Curve struct {
	Name      string    `json:"name"`
	Hits      []int     `json:"hits"`
	HitRatios []float64 `json:"hit_ratios"`
	Mean      float64   `json:"mean"`
}

// entryBudget is the most entries that replays which run side by side hold
// between them, so that more processors do not take more memory.
const entryBudget = 2 << 20

// Run simulates t, which is not empty. The same input gives the same result.
func Run(t trace.Trace, opts Options) (Result, error) {
	return ReadAndRun(func(func([]uint32)) (trace.Trace, error) { return t, nil }, opts)
}

// ReadAndRun is Run on the trace that read returns. If the sizes are given, the
// first replay starts on the keys that read shows to preview, as [trace.Read] does.
func ReadAndRun(read func(preview func(keys []uint32)) (trace.Trace, error), opts Options) (Result, error) {
	if err := opts.Validate(); err != nil {
		return Result{}, err
	}
	chosen, _ := selectPolicies(opts.Policies)
	sizes := slices.Sorted(slices.Values(opts.Sizes))

	var early *replay
	preview := func([]uint32) {}
	// A larger cache would take too much memory beside the reader's table.
	if len(sizes) > 0 && sizes[0] <= 2*entryBudget {
		early = &replay{policy: chosen[0], size: sizes[0]}
		defer early.close()
		preview = early.startEarly()
	}
	t, err := read(preview)
	if err != nil {
		return Result{}, err
	}
	if len(sizes) == 0 {
		sizes = defaultSizes(t.Distinct)
	}
	return simulate(t, chosen, slices.Compact(sizes), early, cmp.Or(opts.Progress, new(Progress)))
}

// simulate replays t through each policy at each size. Early, if not nil, is the
// first of those replays.
func simulate(t trace.Trace, chosen []policy, sizes []int, early *replay, progress *Progress) (Result, error) {
	progress.Total.Store(int64(len(chosen) * len(sizes)))
	result := Result{Accesses: len(t.Keys), Distinct: t.Distinct, Sizes: sizes, Optimum: Curve{Name: "optimum"}}

	var replays errgroup.Group
	replays.SetLimit(runtime.GOMAXPROCS(0))
	replays.Go(func() error {
		oracle := trace.NewOracle(t)
		for _, size := range sizes {
			result.Optimum.Hits = append(result.Optimum.Hits, oracle.Hits(size))
		}
		return nil
	})
	budget := semaphore.NewWeighted(entryBudget)
	for _, p := range chosen {
		hits := make([]int, len(sizes))
		result.Policies = append(result.Policies, Curve{Name: p.name, Hits: hits})
		for i, size := range sizes {
			r := cmp.Or(early, &replay{policy: p, size: size})
			early = nil
			entries := int64(min(size, t.Distinct, entryBudget))
			_ = budget.Acquire(context.Background(), entries) // only the context could fail it
			replays.Go(func() (err error) {
				defer budget.Release(entries)
				hits[i], err = r.finish(t)
				progress.Done.Add(1)
				return err
			})
		}
	}
	if err := replays.Wait(); err != nil {
		return Result{}, err
	}

	result.Optimum.setRatios(len(t.Keys))
	for i := range result.Policies {
		result.Policies[i].setRatios(len(t.Keys))
	}
	slices.SortStableFunc(result.Policies, func(a, b Curve) int { return cmp.Compare(b.Mean, a.Mean) })
	return result, nil
}

// defaultSizes returns round sizes from about 0.3% to 30% of the keys. Beyond
// that range, policies differ little.
func defaultSizes(distinct int) []int {
	var sizes []int
	for _, share := range []float64{0.003, 0.01, 0.03, 0.1, 0.3} {
		size := max(1, share*float64(distinct))
		unit := math.Pow(10, math.Floor(math.Log10(size)))
		sizes = append(sizes, int(math.Round(size/unit)*unit))
	}
	return sizes
}

func (c *Curve) setRatios(accesses int) {
	percent := func(hits float64) float64 { return math.Round(1e4*hits/float64(accesses)) / 100 }
	sum := 0.0
	for _, hits := range c.Hits {
		c.HitRatios = append(c.HitRatios, percent(float64(hits)))
		sum += float64(hits)
	}
	c.Mean = percent(sum / float64(len(c.Hits)))
}
