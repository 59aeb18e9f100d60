package speed

import (
	"fmt"
	"sync/atomic"
	"time"

	"github.com/kgen/kgen/bench/internal/caches"
)

// ServiceRows returns the rows in which caches are set up as services have them:
// with a TTL of an hour, statistics and the library's default clock.
func ServiceRows() []Row {
	rows := []Row{
		{Name: "uint64 read", types: numberTypes, mix: reads},
		{Name: "string read", types: stringTypes, mix: reads},
		{Name: "string read, 90-byte URLs", types: urlTypes, mix: reads},
		{Name: "struct read", types: structTypes, mix: reads},
		{Name: "string 75/25", types: stringTypes, mix: mostlyRead},
		{Name: "struct 75/25", types: structTypes, mix: mostlyRead},
		{Name: "string cache-aside", types: stringTypes, mix: cacheAside},
		{Name: "struct cache-aside", types: structTypes, mix: cacheAside},
		{Name: "uint64 cache-aside, one goroutine", types: numberTypes, mix: cacheAside, oneGoroutine: true},
		{Name: "uint64 GetOrLoad", types: numberTypes, mix: reads, features: caches.Loading},
		{Name: "string GetOrLoad", types: stringTypes, mix: reads, features: caches.Loading},
		{Name: "string GetOrLoad hit, RefreshAfter", types: stringTypes, mix: reads, features: caches.Loading | caches.Refreshing},
		{Name: "string read, ExpireAfterAccess", types: stringTypes, mix: reads, features: caches.Sliding},
		{Name: "string 75/25, MaxCost", types: stringTypes, mix: mostlyRead, features: caches.Weighing},
		{Name: "string cache-aside, MaxCost", types: stringTypes, mix: cacheAside, features: caches.Weighing},
		{Name: "uint64 Compute", types: numberTypes, mix: reads, features: caches.Computing},
	}
	for i := range rows {
		rows[i].Group, rows[i].ttl = Service, time.Hour
	}
	return rows
}

func (r Row) has(feature caches.Features) bool { return r.features&feature != 0 }

// An origin answers loads at once. It counts them only on request, since a
// counter that all workers write would cost more than some caches do.
type origin[K comparable, V any] struct {
	value    V
	counting atomic.Bool
	loads    atomic.Int64
}

func (o *origin[K, V]) load(K) V {
	if o.counting.Load() {
		o.loads.Add(1)
	}
	return o.value
}

// hitRatio has w do further reads, and returns the percentage that needed no load.
func (o *origin[K, V]) hitRatio(w *worker[K, V]) float64 {
	const operations = 256 * batch
	o.counting.Store(true)
	w.warm(reads, operations)
	return 100 - 100*float64(o.loads.Load())/operations
}

// newService returns a contender with a kind's cache for a service row, or nil
// if the kind lacks the row's types or features.
func newService[K comparable, V any](row Row, kind caches.Kind, capacity int, types typePair[K, V]) *contender[K, V] {
	construct := types.service(kind.Service)
	if construct == nil || !kind.Service.Has(row.features) {
		return nil
	}
	c := new(contender[K, V])
	setup := caches.Setup[K, V]{Capacity: capacity, TTL: row.ttl, Sliding: row.has(caches.Sliding)}
	if row.has(caches.Weighing) {
		setup.MaxCost, setup.Weigh = int64(capacity)*types.meanCost, types.weigh
	}
	if row.has(caches.Loading) {
		values := make([]V, 1)
		types.values(values, []uint32{0}, 0)
		c.origin = &origin[K, V]{value: values[0]}
		setup.Load = c.origin.load
	}
	if row.has(caches.Refreshing) {
		setup.RefreshAfter = row.ttl / 2
	}
	if row.has(caches.Computing) {
		setup.Update = types.update
	}
	c.cache = construct(setup)
	return c
}

// hitRatio returns the percentage of reads that hit, or an error if a call failed.
func (c *contender[K, V]) hitRatio(row Row) (float64, error) {
	done := c.done
	if row.has(caches.Loading | caches.Computing) {
		done.failures += done.gets - done.hits // their Get reports an error as a miss
	}
	if done.failures > 0 {
		return 0, fmt.Errorf("%d of its calls failed", done.failures)
	}
	if c.origin != nil {
		return c.origin.hitRatio(c.workers[0]), nil
	}
	return 100 * float64(done.hits) / float64(done.gets), nil
}
