package speed

import (
	"context"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"runtime/pprof"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/kgen/kgen/bench/internal/caches"
)

// Settings says how throughput is measured.
type Settings struct {
	Capacity   int // a multiple of 512
	Rounds     int
	Duration   time.Duration // of one cache's turn in a round
	Goroutines int
	// TimesHandovers has a [Handover] timed around each round. That needs idle cores.
	TimesHandovers bool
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

// Throughput measures each kind of cache on a row. In cache-aside rows, a Get and
// the Set that may follow it are one operation.
//
// In a CPU profile, the timed work has the labels "row", which is [Row.Label], and "cache".
func Throughput(row Row, kinds []caches.Kind, s Settings) (Result, error) {
	if err := s.validate(); err != nil {
		return Result{}, err
	}
	if row.oneGoroutine {
		s.Goroutines = 1
	}
	switch keys := row.keys(s.Capacity); {
	case row.types == numberTypes:
		return throughput(row, kinds, s, numberPair())
	case row.types == structTypes:
		return throughput(row, kinds, s, structPair(keys))
	case row.types == urlTypes:
		return throughput(row, kinds, s, servicePair(row, urlKey, keys))
	case row.Group == Service:
		return throughput(row, kinds, s, servicePair(row, shortKey, keys))
	default:
		return throughput(row, kinds, s, stringPair(keys))
	}
}

// A contender is one cache in one row.
type contender[K comparable, V any] struct {
	cache   caches.Cache[K, V]
	origin  *origin[K, V] // nil unless the row loads
	workers workerGroup[K, V]
	done    tally
}

// newContender returns nil if the row does not apply to the kind.
func newContender[K comparable, V any](row Row, kind caches.Kind, capacity int, types typePair[K, V]) *contender[K, V] {
	if row.Group == Service {
		return newService(row, kind, capacity, types)
	}
	construct := types.constructor(kind)
	// A peer that never evicts is no peer where the others have to.
	if construct == nil || kind.Role == caches.Peer && kind.Unbounded && row.Evicts() {
		return nil
	}
	return &contender[K, V]{cache: construct(caches.Options{Capacity: capacity, TTL: row.ttl, ExactClock: row.Group == Exact})}
}

// fill stores all of the row's keys, or runs its workload until the cache is full.
func (c *contender[K, V]) fill(row Row, capacity int) {
	w := c.workers[0]
	if !row.Evicts() {
		fill(c.cache, w.types, row.ttl, 0, row.keys(capacity))
		return
	}
	// A load stores the key that it was asked for, which must not be the readers' copy.
	readerKeys := w.types.readerKeys
	w.types.readerKeys = nil
	w.warm(row.mix, 4*capacity)
	w.types.readerKeys = readerKeys
}

func throughput[K comparable, V any](row Row, kinds []caches.Kind, s Settings, types typePair[K, V]) (Result, error) {
	streams := newStreams(row.keys(s.Capacity), s.Capacity, s.Goroutines)
	contenders := make([]*contender[K, V], len(kinds))
	var fills errgroup.Group
	fills.SetLimit(runtime.GOMAXPROCS(0))
	for i, kind := range kinds {
		c := newContender(row, kind, s.Capacity, types)
		if c == nil {
			continue
		}
		defer c.cache.Close()
		c.workers = newWorkerGroup(c.cache, types, row, streams)
		contenders[i] = c
		fills.Go(func() error {
			c.fill(row, s.Capacity)
			return nil
		})
	}
	_ = fills.Wait() // none fails
	runtime.GC()

	step := func(w *worker[K, V]) tally { return w.run(row.mix) }
	result := Result{rates: make([][]float64, len(kinds))}
	timeHandover := func() {
		if s.TimesHandovers {
			result.Handovers = append(result.Handovers, Handover())
		}
	}
	timeHandover()
	for range s.Rounds {
		for _, i := range rand.Perm(len(kinds)) {
			c := contenders[i]
			if c == nil {
				continue
			}
			pprof.Do(context.Background(), pprof.Labels("row", row.Label(), "cache", kinds[i].Name), func(context.Context) {
				done, mops := c.workers.turn(step, s.Duration)
				result.rates[i] = append(result.rates[i], mops)
				c.done.add(done)
			})
		}
		timeHandover()
	}

	for i, c := range contenders {
		if c == nil {
			result.HitRatios = append(result.HitRatios, math.NaN())
			continue
		}
		hitRatio, err := c.hitRatio(row)
		if err != nil {
			return Result{}, fmt.Errorf("%s, %s: %w", row.Label(), kinds[i].Name, err)
		}
		result.HitRatios = append(result.HitRatios, hitRatio)
	}
	return result, nil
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
