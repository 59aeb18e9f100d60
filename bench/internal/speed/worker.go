package speed

import (
	"math/rand/v2"
	"time"

	"github.com/kgen/kgen/bench/internal/caches"
	"github.com/kgen/kgen/internal/sim/trace"
)

// batch is the number of operations between two looks at the clock.
const batch = 256

// newStreams draws a sequence of key numbers for each worker. Together they are
// 64 capacities long, so that a key which comes only once in a pass has long
// been forgotten by the next.
func newStreams(keys, capacity, workers int) [][]uint32 {
	zipf := trace.Zipf(keys, skew)
	// Popularity must not follow the order in which the keys are stored.
	numbers := rand.New(rand.NewPCG(0, 0)).Perm(keys)
	streams := make([][]uint32, workers)
	for w := range streams {
		r := rand.New(rand.NewPCG(1, uint64(w)))
		streams[w] = make([]uint32, (max(64/workers, 8)*capacity/batch+1)*batch)
		for i := range streams[w] {
			streams[w][i] = uint32(numbers[zipf(r)])
		}
	}
	return streams
}

// A tally counts what a worker did.
type tally struct{ operations, gets, hits, failures int }

func (t *tally) add(u tally) {
	t.operations += u.operations
	t.gets += u.gets
	t.hits += u.hits
	t.failures += u.failures
}

// A worker drives one cache from one goroutine, and shares nothing else that is written.
type worker[K comparable, V any] struct {
	cache   caches.Cache[K, V]
	types   typePair[K, V]
	ttl     time.Duration
	stream  []uint32
	next    int      // the position in stream
	serial  uint64   // of the next value
	numbers []uint32 // of the keys of this batch
	keys    [batch]K
	copies  [batch]K // the reader's own, if types has such
	values  [batch]V
}

// nextNumbers moves on to the next batch of key numbers.
func (w *worker[K, V]) nextNumbers() {
	w.numbers = w.stream[w.next:][:batch]
	w.next = (w.next + batch) % len(w.stream)
}

// advance makes the next batch of keys.
func (w *worker[K, V]) advance() {
	w.nextNumbers()
	w.types.keys(w.keys[:], w.numbers)
}

// renew makes new values for the batch's keys.
func (w *worker[K, V]) renew() {
	w.types.values(w.values[:], w.numbers, w.serial)
	w.serial += batch
}

// prepare makes no more of the next batch than m needs, and returns the keys to read.
func (w *worker[K, V]) prepare(m mix) *[batch]K {
	w.nextNumbers()
	if m != reads {
		w.renew()
	}
	if m != reads || w.types.readerKeys == nil {
		w.types.keys(w.keys[:], w.numbers)
	}
	if w.types.readerKeys == nil {
		return &w.keys
	}
	w.types.readerKeys(w.copies[:], w.numbers)
	return &w.copies
}

// run does a batch of operations.
func (w *worker[K, V]) run(m mix) tally {
	var gets, hits, failures int
	cache, ttl := w.cache, w.ttl
	for i, key := range w.prepare(m) {
		if m != writes && (m != mostlyRead || i%4 != 3) {
			gets++
			if _, ok := cache.Get(key); ok {
				hits++
				continue
			}
			if m != cacheAside {
				continue
			}
		}
		if cache.Set(w.keys[i], w.values[i], ttl) != nil {
			failures++
		}
	}
	return tally{batch, gets, hits, failures}
}

// warm does so many operations, and lets a cache that buffers writes keep up.
func (w *worker[K, V]) warm(m mix, operations int) {
	for range operations / batch {
		w.run(m)
		caches.Settle(w.cache)
	}
}

// fill stores the keys numbered from first up to end.
func fill[K comparable, V any](c caches.Cache[K, V], types typePair[K, V], ttl time.Duration, first, end int) {
	w := worker[K, V]{cache: c, types: types, ttl: ttl, stream: sequence(first, end)}
	w.warm(writes, end-first)
}

// sequence returns the numbers from first up to end.
func sequence(first, end int) []uint32 {
	numbers := make([]uint32, end-first)
	for i := range numbers {
		numbers[i] = uint32(first + i)
	}
	return numbers
}
