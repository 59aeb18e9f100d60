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
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/kgen/kgen/internal/sim/trace"
)

// Options says what to simulate.
type Options struct {
	// Sizes are in entries, or in bytes if the trace has sizes. Without any, they
	// are chosen from the trace.
	Sizes []int64
	// InBytes says ahead of reading that the trace has sizes.
	InBytes bool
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
			return fmt.Errorf("a size of %d; sizes are from 1", size)
		}
	}
	_, err := selectPolicies(o.Policies)
	return err
}

// A Result holds the hit ratios of a simulation.
type Result struct {
	Accesses int `json:"accesses"`
	Distinct int `json:"distinct_keys"`
	// Bytes is the sum of the objects' sizes over all accesses, and DistinctBytes
	// over the keys. Without sizes both are 0. With them, WorkingSet and Sizes are
	// in bytes rather than entries.
	Bytes         float64 `json:"bytes,omitempty"`
	DistinctBytes float64 `json:"distinct_bytes,omitempty"`
	WorkingSet    int64   `json:"working_set"`
	Sizes         []int64 `json:"sizes"` // rising
	// Optimum is what no policy can beat: Belady's or, in bytes, a cache without a bound.
	Optimum Curve `json:"optimum"`
	// Policies starts with the best mean. A tie goes to the default policy.
	Policies []Curve `json:"policies"`
	// CostAware is, in bytes, the advised policy under Config.CostAware.
	CostAware *Curve `json:"cost_aware,omitempty"`
}

func (r Result) inBytes() bool { return r.Bytes > 0 }

// A Curve holds one policy's figures for each size. Ratios are percentages,
// rounded to two decimals.
type Curve struct {
	Name      string    `json:"name"`
	Hits      []int     `json:"hits"`
	HitRatios []float64 `json:"hit_ratios"`
	Mean      float64   `json:"mean"`
	// The same for the bytes of the objects, if the trace has sizes.
	ByteRatios []float64 `json:"byte_hit_ratios,omitempty"`
	ByteMean   float64   `json:"byte_mean,omitempty"`
}

// A score is what one replay has hit. Bytes are floats here and in a Result,
// because the longest trace of the largest objects would overflow an integer.
type score struct {
	hits  int
	bytes float64
}

// entryBudget is the most entries that replays which run side by side hold
// between them, so that more processors do not take more memory.
const entryBudget = 2 << 20

// Run simulates t, which is not empty. The same input gives the same result.
func Run(t trace.Trace, opts Options) (Result, error) {
	return ReadAndRun(func(func([]uint32)) (trace.Trace, error) { return t, nil }, opts)
}

// ReadAndRun is Run on the trace that read returns. If sizes in entries are given,
// the first replay starts on the keys that read shows to preview, as [trace.Read] does.
func ReadAndRun(read func(preview func(keys []uint32)) (trace.Trace, error), opts Options) (Result, error) {
	if err := opts.Validate(); err != nil {
		return Result{}, err
	}
	chosen, _ := selectPolicies(opts.Policies)
	sizes := slices.Sorted(slices.Values(opts.Sizes))

	var early *replay
	preview := func([]uint32) {}
	// A larger cache would take too much memory beside the reader's table.
	if len(sizes) > 0 && !opts.InBytes && sizes[0] <= 2*entryBudget {
		early = &replay{policy: chosen[0], size: sizes[0]}
		defer early.close()
		preview = early.startEarly()
	}
	t, err := read(preview)
	if err != nil {
		return Result{}, err
	}
	s := simulation{trace: t, result: summarize(t), early: early, progress: cmp.Or(opts.Progress, new(Progress))}
	s.result.Sizes = slices.Compact(sizes)
	return s.run(chosen)
}

// summarize returns a result with the totals of t.
func summarize(t trace.Trace) Result {
	r := Result{Accesses: len(t.Keys), Distinct: t.Distinct}
	if t.Sizes != nil {
		for _, key := range t.Keys {
			r.Bytes += float64(t.Sizes[key])
		}
		for _, size := range t.Sizes {
			r.DistinctBytes += float64(size)
		}
	}
	return r
}

// A simulation fills in a result that has its totals.
type simulation struct {
	trace    trace.Trace
	result   Result
	early    *replay // if not nil, the first replay
	progress *Progress
}

func (s *simulation) run(chosen []policy) (Result, error) {
	r := &s.result
	var background sync.WaitGroup
	defer background.Wait()
	if len(r.Sizes) == 0 {
		r.WorkingSet = s.trace.WorkingSet()
		r.Sizes = r.defaultSizes()
	}
	var optimum Curve
	workingSet := r.WorkingSet
	background.Go(func() {
		if workingSet == 0 {
			workingSet = s.trace.WorkingSet()
		}
		optimum = s.optimum()
	})

	curves := len(chosen)
	if r.inBytes() {
		curves++
	}
	s.progress.Total.Store(int64(curves * len(r.Sizes)))
	policies, err := s.replay(chosen, false)
	if err != nil {
		return Result{}, err
	}
	background.Wait()
	r.WorkingSet, r.Optimum, r.Policies = workingSet, optimum, policies
	slices.SortStableFunc(r.Policies, func(a, b Curve) int { return cmp.Compare(b.Mean, a.Mean) })

	if r.inBytes() {
		i := slices.IndexFunc(chosen, func(p policy) bool { return p.name == r.choice().Name })
		aware, err := s.replay(chosen[i:i+1], true)
		if err != nil {
			return Result{}, err
		}
		r.CostAware = &aware[0]
	}
	return *r, nil
}

// optimum returns the curve that no policy can beat. Where objects differ in size,
// Belady's rule is no such bound, and the true one is too hard to find.
func (s *simulation) optimum() Curve {
	r := &s.result
	if r.inBytes() {
		repeats := score{r.Accesses - r.Distinct, r.Bytes - r.DistinctBytes}
		return r.curve("unbounded", slices.Repeat([]score{repeats}, len(r.Sizes)))
	}
	oracle := trace.NewOracle(s.trace)
	var scores []score
	for _, size := range r.Sizes {
		scores = append(scores, score{hits: oracle.Hits(int(min(size, int64(r.Distinct))))})
	}
	return r.curve("optimum", scores)
}

// replay returns the curve of each policy.
func (s *simulation) replay(policies []policy, costAware bool) ([]Curve, error) {
	var replays errgroup.Group
	replays.SetLimit(runtime.GOMAXPROCS(0))
	budget := semaphore.NewWeighted(entryBudget)
	scores := make([][]score, len(policies))
	for i, p := range policies {
		scores[i] = make([]score, len(s.result.Sizes))
		for j, size := range s.result.Sizes {
			r := cmp.Or(s.early, &replay{policy: p, size: size, objects: s.trace.Sizes, costAware: costAware})
			s.early = nil
			entries := min(s.result.entriesIn(size), entryBudget)
			_ = budget.Acquire(context.Background(), entries) // only the context could fail it
			replays.Go(func() (err error) {
				defer budget.Release(entries)
				scores[i][j], err = r.finish(s.trace)
				s.progress.Done.Add(1)
				return err
			})
		}
	}
	if err := replays.Wait(); err != nil {
		return nil, err
	}
	curves := make([]Curve, len(policies))
	for i, p := range policies {
		curves[i] = s.result.curve(p.name, scores[i])
	}
	return curves, nil
}

// entriesIn returns about how many entries a cache of the given size will hold.
func (r Result) entriesIn(size int64) int64 {
	if r.inBytes() {
		return int64(min(1, float64(size)/r.DistinctBytes) * float64(r.Distinct))
	}
	return min(size, int64(r.Distinct))
}

// curve returns the curve with the given score at each size.
func (r Result) curve(name string, scores []score) Curve {
	percent := func(part, whole float64) float64 { return math.Round(1e4*part/whole) / 100 }
	c := Curve{Name: name}
	var hits, bytes float64
	for _, s := range scores {
		c.Hits = append(c.Hits, s.hits)
		c.HitRatios = append(c.HitRatios, percent(float64(s.hits), float64(r.Accesses)))
		hits += float64(s.hits)
		if r.inBytes() {
			c.ByteRatios = append(c.ByteRatios, percent(s.bytes, r.Bytes))
			bytes += s.bytes
		}
	}
	c.Mean = percent(hits/float64(len(scores)), float64(r.Accesses))
	if r.inBytes() {
		c.ByteMean = percent(bytes/float64(len(scores)), r.Bytes)
	}
	return c
}
