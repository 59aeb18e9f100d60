package replay

import (
	"errors"
	"fmt"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/kgen/kgen/bench/internal/caches"
)

// SizedProcessors is GOMAXPROCS while traces with sizes are replayed. Caches choose
// their shards by it, and a shard of few large entries chooses its victims badly.
const SizedProcessors = 16

// A SizedResult tells how some caches did on one trace under one bound in bytes.
type SizedResult struct {
	Name  string
	Bound int64
	// Objects and Bytes hold each cache's percentage of the requests that hit, and of their bytes.
	Objects, Bytes []float64
}

// Weighing returns the kinds that take a bound in bytes, of which there must be one.
func Weighing(kinds []caches.Kind) ([]caches.Kind, error) {
	kinds = slices.DeleteFunc(slices.Clone(kinds), func(k caches.Kind) bool { return !k.Service.Has(caches.Weighing) })
	if len(kinds) == 0 {
		return nil, errors.New("none of those caches is set up for a bound in bytes")
	}
	return kinds, nil
}

// RunSized replays each workload under each of its bounds through each kind of
// cache. It changes GOMAXPROCS until it returns.
func RunSized(workloads []SizedWorkload, kinds []caches.Kind) ([]SizedResult, error) {
	processors := runtime.GOMAXPROCS(SizedProcessors)
	defer runtime.GOMAXPROCS(processors)
	var results []SizedResult
	var replays errgroup.Group
	replays.SetLimit(processors)
	for _, w := range workloads {
		requests, err := loadSized(w.path)
		if err != nil {
			return nil, errors.Join(err, replays.Wait())
		}
		sizes := sortedSizes(requests)
		for _, bound := range w.Bounds {
			r := SizedResult{w.Name, bound, make([]float64, len(kinds)), make([]float64, len(kinds))}
			setup := caches.Setup[uint64, uint64]{
				Capacity: int(min(bound/sizes[len(sizes)/2]+1, int64(len(sizes)))),
				MaxCost:  bound,
				Weigh:    func(_, size uint64) int64 { return int64(size) },
			}
			for i, kind := range kinds {
				replays.Go(func() (err error) {
					r.Objects[i], r.Bytes[i], err = replaySized(requests, kind, setup)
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

// sortedSizes returns the size of each distinct key.
func sortedSizes(requests []request) []int64 {
	seen := make(map[uint32]bool)
	var sizes []int64
	for _, r := range requests {
		if !seen[r.key] {
			seen[r.key] = true
			sizes = append(sizes, int64(r.size))
		}
	}
	slices.Sort(sizes)
	return sizes
}

// replaySized stores an object's size as its value. A cache that buffers writes
// catches up after each, since a single object may be most of the bound.
func replaySized(requests []request, kind caches.Kind, setup caches.Setup[uint64, uint64]) (objects, bytes float64, err error) {
	cache := kind.Service.Numbers(setup)
	defer cache.Close()
	total := 0.0
	for _, r := range requests {
		key := caches.Key(r.key)
		total += float64(r.size)
		if _, hit := cache.Get(key); hit {
			objects++
			bytes += float64(r.size)
		} else if int64(r.size) <= setup.MaxCost {
			if err := cache.Set(key, uint64(r.size), 0); err != nil {
				return 0, 0, fmt.Errorf("%s: %w", kind.Name, err)
			}
			caches.Settle(cache)
		}
	}
	return 100 * objects / float64(len(requests)), 100 * bytes / total, nil
}
