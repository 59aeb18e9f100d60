package speed

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/bench/internal/caches"
	"github.com/kgen/kgen/bench/internal/report"
)

// A Figure is one result of a measurement. Its name ends with its unit.
type Figure struct {
	Name  string
	Value float64
}

// Figures holds the results for one pair of types.
type Figures struct {
	Types   string
	Figures []Figure
}

func (f *Figures) add(name string, value float64) { f.Figures = append(f.Figures, Figure{name, value}) }

// AtSize takes a cache of the given kind and capacity from empty to full and
// beyond, on one goroutine, for each pair of types that the kind has.
func AtSize(kind caches.Kind, entries int) (results []Figures, err error) {
	entries, err = wholeBatches(entries)
	if err != nil {
		return nil, err
	}
	if kind.Numbers != nil {
		results = append(results, atSize(kind, entries, numberPair()))
	}
	if kind.Strings != nil {
		results = append(results, atSize(kind, entries, stringPair(entries+sampled(entries))))
	}
	return results, nil
}

func atSize[K comparable, V any](kind caches.Kind, entries int, types typePair[K, V]) Figures {
	f := Figures{Types: types.name}
	watch := newStopwatch(entries)
	stored, others := sequence(0, entries), sequence(entries, entries+sampled(entries))
	random := make([]uint32, sampled(entries))
	for i := range random {
		random[i] = rand.Uint32N(uint32(entries))
	}
	idleHeap, idleCollection := LiveHeap(), collection()

	cache := types.constructor(kind)(caches.Options{Capacity: entries})
	defer cache.Close()
	w := &worker[K, V]{cache: cache, types: types, stream: stored}
	w.timeSets(watch, never)
	watch.report(&f, "Set while growing")
	f.add("Get, ns", w.pass(reads, random))
	f.add("Set that overwrites, ns", w.pass(writes, random))

	w.stream = others
	w.timeSets(watch, never)
	watch.report(&f, "Set that evicts")
	bytes := LiveHeap() - idleHeap
	f.add("a collection, ms", collection())
	f.add("a collection without the cache, ms", idleCollection)
	f.add("bytes an entry", bytes/(w.hitRatio(random)*float64(entries)+w.hitRatio(others)*float64(len(others))))
	runtime.KeepAlive(watch) // these were part of the idle heap
	runtime.KeepAlive(stored)
	return f
}

// Emptying measures the ways in which all the entries leave kgen's default cache at once.
func Emptying(entries int) ([]Figures, error) {
	entries, err := wholeBatches(entries)
	if err != nil {
		return nil, err
	}
	policy := caches.Policies()[0]
	numbers, err := emptying(policy.Numbers, entries, numberPair())
	if err != nil {
		return nil, err
	}
	strings, err := emptying(policy.Strings, entries, stringPair(entries+sampled(entries)))
	return []Figures{numbers, strings}, err
}

func emptying[K comparable, V any](construct caches.Constructor[K, V], entries int, types typePair[K, V]) (Figures, error) {
	const ttl = time.Hour
	f := Figures{Types: types.name}
	watch, others := newStopwatch(sampled(entries)), sequence(entries, entries+sampled(entries))
	idleHeap := LiveHeap()
	clock := new(caches.Clock)
	cache, err := construct(kgen.Config{MaxSize: int64(entries), Clock: clock})
	if err != nil {
		return f, err
	}
	defer cache.Close()

	for _, way := range []struct {
		name  string
		wait  time.Duration
		empty func()
	}{{"Clear", 0, cache.Clear}, {"mass expiry", ttl, cache.TriggerCleanup}} {
		fillAll(cache, types, ttl, entries)
		if size := cache.Size(); size != int64(entries) {
			return f, fmt.Errorf("the cache holds %d of %d entries", size, entries)
		}
		runtime.GC()
		clock.Advance(way.wait)
		elapsed := timed(way.empty)
		if left := cache.Size(); left != 0 {
			return f, fmt.Errorf("%s left %d entries", way.name, left)
		}
		f.add(way.name+", ms", elapsed.Seconds()*1e3)
		f.add(way.name+", ns an entry", float64(elapsed)/float64(entries))
		f.add("heap after "+way.name+", KiB", (LiveHeap()-idleHeap)/1024)
	}

	fillAll(cache, types, ttl, entries)
	runtime.GC()
	clock.Advance(ttl)
	var swept atomic.Bool
	go func() {
		cache.TriggerCleanup()
		swept.Store(true)
	}()
	w := &worker[K, V]{cache: cache, types: types, ttl: ttl, stream: others}
	w.timeSets(watch, swept.Load)
	watch.report(&f, "Set during a sweep")
	return f, nil
}

// wholeBatches rounds a number of entries down to what workers can store.
func wholeBatches(entries int) (int, error) {
	if entries < batch {
		return 0, fmt.Errorf("%d entries are too few to measure; give at least %d", entries, batch)
	}
	return entries - entries%batch, nil
}

// sampled returns the number of calls that are timed on a full cache.
func sampled(entries int) int { return min(entries, 1<<20) }

// fillAll is fill on every processor.
func fillAll[K comparable, V any](c caches.Cache[K, V], types typePair[K, V], ttl time.Duration, entries int) {
	var wg sync.WaitGroup
	share := (entries/batch/runtime.GOMAXPROCS(0) + 1) * batch
	for first := 0; first < entries; first += share {
		wg.Go(func() { fill(c, types, ttl, first, min(first+share, entries)) })
	}
	wg.Wait()
}

func never() bool { return false }

// timeSets stores the keys of the worker's stream, and times each call. It does
// one batch at least, and stops early once done says so.
func (w *worker[K, V]) timeSets(watch *stopwatch, done func() bool) {
	for range len(w.stream) / batch {
		w.advance()
		w.renew()
		watch.start()
		for i, key := range &w.keys {
			if err := w.cache.Set(key, w.values[i], w.ttl); err != nil {
				panic(err) // the cache is open, and the entries are small
			}
			watch.lap()
		}
		caches.Settle(w.cache)
		if done() {
			return
		}
	}
}

// pass goes once through stream, and returns the nanoseconds of an operation.
func (w *worker[K, V]) pass(m mix, stream []uint32) float64 {
	w.stream = stream
	return float64(timed(func() { w.warm(m, len(stream)) })) / float64(len(stream))
}

// hitRatio returns the share of the keys in stream that the cache holds.
func (w *worker[K, V]) hitRatio(stream []uint32) float64 {
	w.stream = stream
	held := 0
	for range len(stream) / batch {
		held += w.run(reads).hits
	}
	return float64(held) / float64(len(stream))
}

// collection returns the milliseconds that a garbage collection takes.
func collection() float64 {
	var figures []float64
	for range 3 {
		figures = append(figures, timed(runtime.GC).Seconds()*1e3)
	}
	return report.Median(figures)
}
