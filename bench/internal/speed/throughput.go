package speed

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"runtime/pprof"
	"sync"
	"time"

	"github.com/kgen/kgen/bench/internal/caches"
	"github.com/kgen/kgen/bench/internal/report"
)

// Settings says how throughput is measured.
type Settings struct {
	Capacity   int // a multiple of 512
	Rounds     int
	Duration   time.Duration // of one cache's turn in a round
	Goroutines int
}

// DefaultSettings has many short rounds, because the speed of a shared machine drifts.
func DefaultSettings() Settings {
	return Settings{Capacity: Capacity, Rounds: 25, Duration: 25 * time.Millisecond, Goroutines: runtime.GOMAXPROCS(0)}
}

// AddFlags lets flags change s.
func (s *Settings) AddFlags(flags *flag.FlagSet) {
	s.AddTurnFlags(flags)
	flags.IntVar(&s.Goroutines, "goroutines", s.Goroutines, "number of workers")
}

// AddTurnFlags is AddFlags for the number and length of the turns alone.
func (s *Settings) AddTurnFlags(flags *flag.FlagSet) {
	flags.IntVar(&s.Rounds, "rounds", s.Rounds, "turns that each cache gets in each row")
	flags.DurationVar(&s.Duration, "duration", s.Duration, "length of a turn")
}

// Nanoseconds turns a rate into the time that an operation takes of one processor.
func (s Settings) Nanoseconds(mops float64) float64 {
	return 1e3 * float64(min(s.Goroutines, runtime.GOMAXPROCS(0))) / mops
}

func (s Settings) validate() error {
	if s.Rounds < 1 || s.Goroutines < 1 || s.Duration <= 0 {
		return fmt.Errorf("rounds (%d), goroutines (%d) and duration (%v) must be positive", s.Rounds, s.Goroutines, s.Duration)
	}
	return nil
}

// Throughput measures each kind of cache on a row. It returns the median over
// the rounds in millions of operations a second, and the percentage of Gets that
// hit. A figure that does not apply is NaN. In cache-aside rows, a Get and the
// Set that may follow it are one operation.
//
// In a CPU profile, the timed work has the labels "row" and "cache".
func Throughput(row Row, kinds []caches.Kind, s Settings) (mops, hitRatios []float64, err error) {
	if err := s.validate(); err != nil {
		return nil, nil, err
	}
	if row.strings {
		return throughput(row, kinds, s, stringPair(row.keys(s.Capacity)))
	}
	return throughput(row, kinds, s, numberPair())
}

func throughput[K comparable, V any](row Row, kinds []caches.Kind, s Settings, types typePair[K, V]) (mops, hitRatios []float64, err error) {
	streams := newStreams(row.keys(s.Capacity), s.Capacity, s.Goroutines)
	groups := make([]workerGroup[K, V], len(kinds))
	for i, kind := range kinds {
		construct := types.constructor(kind)
		// A peer that never evicts is no peer where the others have to.
		if construct == nil || kind.Role == caches.Peer && kind.Unbounded && row.Evicts() {
			continue
		}
		cache := construct(caches.Options{Capacity: s.Capacity, TTL: row.ttl, ExactClock: row.exactClock})
		defer cache.Close()
		groups[i] = newWorkerGroup(cache, types, row, streams)
		if row.Evicts() {
			groups[i][0].warm(cacheAside, 4*s.Capacity) // enough to fill it
		} else {
			fill(cache, types, row.ttl, 0, row.keys(s.Capacity))
		}
	}
	runtime.GC()

	step := func(w *worker[K, V]) tally { return w.run(row.mix) }
	rates, totals := make([][]float64, len(kinds)), make([]tally, len(kinds))
	for range s.Rounds {
		for _, i := range rand.Perm(len(kinds)) {
			if groups[i] == nil {
				continue
			}
			pprof.Do(context.Background(), pprof.Labels("row", row.Name, "cache", kinds[i].Name), func(context.Context) {
				done, mops := groups[i].turn(step, s.Duration)
				rates[i] = append(rates[i], mops)
				totals[i].add(done)
			})
		}
	}

	for i, total := range totals {
		if total.failures > 0 {
			return nil, nil, fmt.Errorf("%s: %d of the writes to %s failed", row.Name, total.failures, kinds[i].Name)
		}
		mops = append(mops, report.Median(rates[i]))
		hitRatios = append(hitRatios, 100*float64(total.hits)/float64(total.gets))
	}
	return mops, hitRatios, nil
}

// A workerGroup is the workers of one cache.
type workerGroup[K comparable, V any] []*worker[K, V]

func newWorkerGroup[K comparable, V any](cache caches.Cache[K, V], types typePair[K, V], row Row, streams [][]uint32) workerGroup[K, V] {
	t := make(workerGroup[K, V], len(streams))
	for i, stream := range streams {
		t[i] = &worker[K, V]{cache: cache, types: types, ttl: row.ttl, stream: stream, serial: uint64(i+1) << 40}
	}
	return t
}

// turn times the group for about d, and leaves no work behind for the next one.
func (t workerGroup[K, V]) turn(step func(*worker[K, V]) tally, d time.Duration) (done tally, mops float64) {
	t.run(step, d/4) // the last group has emptied the processor's caches
	start := time.Now()
	done = t.run(step, d)
	elapsed := time.Since(start)

	caches.Settle(t[0].cache)
	debug.SetGCPercent(debug.SetGCPercent(-1)) // waits for a collection that is under way
	return done, float64(done.operations) / elapsed.Seconds() / 1e6
}

// run has every worker take steps for d, and one at least.
func (t workerGroup[K, V]) run(step func(*worker[K, V]) tally, d time.Duration) tally {
	var (
		wg    sync.WaitGroup
		mu    sync.Mutex
		total tally
	)
	start := time.Now()
	for _, w := range t {
		wg.Go(func() {
			done := step(w)
			for time.Since(start) < d {
				done.add(step(w))
			}
			mu.Lock()
			defer mu.Unlock()
			total.add(done)
		})
	}
	wg.Wait()
	return total
}
