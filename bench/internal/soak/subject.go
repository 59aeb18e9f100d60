package soak

import (
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/bench/internal/caches"
)

// workers is the number of goroutines that call a cache at once.
const workers = 4

// A subject is one cache, and the accounting of all that went in and out of it.
type subject[K comparable, V any] struct {
	name    string
	setting setting
	types   typePair[K, V]
	cache   kgen.Cache[K, V]
	clock   caches.Clock
	workers [workers]worker[K, V]

	stored, reported [origins]tally
	// callbacks counts the calls of SetWithCallback's function, and expired the
	// reports that call for one.
	callbacks, expired tally
	causes             [kgen.Cleared + 1]atomic.Int64
	loads              atomic.Uint64 // gives loaded values their serial numbers
	fault              atomic.Pointer[error]
}

// A tally counts values. Their sum shows if one is lost and another counted twice.
type tally struct{ count, sum atomic.Uint64 }

func (t *tally) add(s stamp) {
	t.count.Add(1)
	t.sum.Add(uint64(s))
}

func newSubject[K comparable, V any](policy string, construct caches.Constructor[K, V], types typePair[K, V], set setting) (*subject[K, V], error) {
	s := &subject[K, V]{name: policy + "/" + types.name + "/" + set.name, setting: set, types: types}
	for i := range s.workers {
		s.workers[i] = worker[K, V]{subject: s, number: i}
	}
	config := set.config
	config.Clock, config.StatsEnabled = &s.clock, true
	options := []kgen.Option[K, V]{kgen.OnRemove(s.removed)}
	if config.MaxCost > 0 {
		options = append(options, kgen.Weigher(func(key K, value V) int64 { return s.verify(key, value).cost() }))
	}
	var err error
	s.cache, err = construct(config, options...)
	return s, err
}

func (s *subject[K, V]) String() string { return s.name }

// failf notes a fault, unless there has been one.
func (s *subject[K, V]) failf(format string, args ...any) {
	err := fmt.Errorf(format, args...)
	s.fault.CompareAndSwap(nil, &err)
}

// verify checks that value is whole and was made for key, and returns its stamp.
func (s *subject[K, V]) verify(key K, value V) stamp {
	found, whole := s.types.stamp(value)
	if !whole || s.types.key(found.key()) != key || found.origin() >= origins {
		s.failf("key %v has the value %v, which was never stored for it", key, value)
		return 0
	}
	return found
}

func (s *subject[K, V]) removed(key K, value V, why kgen.Cause) {
	found := s.verify(key, value)
	s.reported[found.origin()].add(found)
	s.causes[why].Add(1)
	if why == kgen.Expired && found.origin() == watched {
		s.expired.add(found)
	}
}

// turn has each worker make so many calls, and then checks the cache. It leaves
// the cache full, so that the heap can be compared from lap to lap.
func (s *subject[K, V]) turn(seed uint64, calls int) error {
	defer watchdog(s).Stop()
	mix := s.newMix(rand.New(rand.NewPCG(seed, workers)))
	var wg sync.WaitGroup
	for i := range s.workers {
		w := &s.workers[i]
		w.Rand = rand.New(rand.NewPCG(seed, uint64(i)))
		wg.Go(func() {
			for range calls {
				mix[w.IntN(len(mix))](w)
			}
		})
	}
	wg.Wait()
	// The bounds come first, since the other check reclaims entries.
	if err := s.await(s.checkBounds, s.checkAccounting); err != nil {
		return err
	}
	s.workers[0].refill()
	return s.await(s.checkBounds)
}

func (s *subject[K, V]) close() error {
	defer watchdog(s).Stop()
	if err := s.cache.Close(); err != nil {
		return err
	}
	if size := s.cache.Size(); size != 0 {
		return fmt.Errorf("the size is %d", size)
	}
	return s.await(s.checkAccounting)
}

// watchdog ends the program unless it is stopped in time.
func watchdog(s fmt.Stringer) *time.Timer {
	const limit = 2 * time.Minute
	return time.AfterFunc(limit, func() { panic(fmt.Sprintf("soak: %v has been stuck for %v", s, limit)) })
}
