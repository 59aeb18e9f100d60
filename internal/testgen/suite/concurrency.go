package suite

import (
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/kgen/kgen"
)

type concurrency struct{ Subject }

// workers is the number of goroutines in a concurrent test.
const workers = 4

// together runs work on n goroutines that start at once, and waits for them.
func together(n int, work func(worker int)) {
	var wg sync.WaitGroup
	start := make(chan struct{})
	for worker := range n {
		wg.Go(func() {
			<-start
			work(worker)
		})
	}
	close(start)
	wg.Wait()
}

// meanwhile calls step again and again on a goroutine of its own, until the
// function that it returns is called.
func meanwhile(step func(i int)) (stop func()) {
	var stopped atomic.Bool
	var wg sync.WaitGroup
	wg.Go(func() {
		for i := 0; !stopped.Load(); i++ {
			step(i)
			runtime.Gosched()
		}
	})
	return func() {
		stopped.Store(true)
		wg.Wait()
	}
}

// churn makes the cache's tables grow and shrink, with keys from lo upwards.
func (s Subject) churn(c *fixture, lo int) (stop func()) {
	n := s.many(300)
	return meanwhile(func(i int) {
		// A step is short, so that the tables pass through every size in company.
		const step = 10
		if at := i * step % (2 * n); at < n {
			c.fill(lo+at, lo+at+step, forever)
		} else {
			c.DeleteMany(span(lo+at-n, lo+at-n+step))
		}
	})
}

func (s concurrency) EveryValueStoredIsHeldOrReportedOnce(t *testing.T) {
	each(t, map[string]kgen.Config{
		"unbounded":          {ShardCount: 2},
		"by size":            {MaxSize: 16, ShardCount: 4, StatsEnabled: true},
		"by cost":            {MaxCost: 40, ShardCount: 4, TrackAccess: true, ExpireAfterAccess: true},
		"single":             {MaxSize: 1, ShardCount: 8},
		"by cost, lock-free": {MaxCost: 40, ShardCount: 2, ExpireAfterAccess: true, RefreshAfter: 5, MaxLifetime: 30},
		"resharding":         {ExpireAfterAccess: true},
	}, inBubble(func(t *testing.T, cfg kgen.Config) {
		var opts []option
		weigh := func(_, _ int) int64 { return 0 }
		if cfg.MaxCost > 0 {
			weigh = func(_, value int) int64 { return int64(value % 7) }
			opts = append(opts, kgen.Weigher(weigh))
		}
		c, clock := s.openTimed(t, cfg, opts...)
		const steps = 800
		owner := make([]int, workers*steps) // for each value that was stored, 1 + its key
		together(workers, func(worker int) {
			rng := rand.New(rand.NewPCG(1, uint64(worker)))
			for value := worker * steps; value < (worker+1)*steps; value++ {
				if key := rng.IntN(32); randomCall(c, clock, rng, key, value) {
					owner[value] = 1 + key
				}
				if cfg.ShardCount == 0 && value%20 == 0 {
					c.mergeAndSplit()
				}
			}
		})

		if cfg.MaxSize > 0 {
			atMost(t, "Size", c.Size(), cfg.MaxSize)
		}
		atMost(t, "Cost", c.Cost(), cfg.MaxCost)
		c.TriggerCleanup()
		accounted, size, cost := c.take(), 0, int64(0)
		for key, value := range c.All() {
			accounted, size, cost = append(accounted, removal{key: key, value: value}), size+1, cost+weigh(key, value)
		}
		c.wantSize(size)
		equal(t, "Cost", c.Cost(), cost)
		for _, r := range accounted {
			if r.value < 0 || owner[r.value] != 1+r.key {
				t.Fatalf("%v: not stored, or accounted for twice", r)
			}
			owner[r.value] = 0
		}
		for value, key := range owner {
			if key != 0 {
				t.Fatalf("%d=%d was stored, and is neither held nor reported", key-1, value)
			}
		}
		c.drain()
	}))
}

// randomCall calls one method, and reports whether that stored value.
func randomCall(c *fixture, clock *fakeClock, rng *rand.Rand, key, value int) (stored bool) {
	ttl := []time.Duration{forever, forever, 2, 20, passed}[rng.IntN(5)]
	switch n := rng.IntN(100); {
	case n < 40:
		c.set(key, value, ttl)
		return true
	case n < 45:
		return directStores["SetWithCallback"](c, key, value, ttl) == nil
	case n < 50:
		return directStores["Compute"](c, key, value, ttl) == nil
	case n < 55:
		_, found, err := c.GetOrSet(key, value, ttl)
		return !found && err == nil
	case n < 80:
		c.Get(key)
	case n < 86:
		c.Delete(key)
	case n < 90:
		c.Touch(key, ttl)
	case n < 96:
		clock.advance(1)
		runtime.Gosched()
	case n < 97:
		c.DeleteFunc(func(k, _ int) bool { return k%8 == key%8 })
	case n < 99:
		c.TriggerCleanup()
	case key < 8:
		c.Clear()
	}
	return false
}

func (s concurrency) WritersThatFitEvictNothing(t *testing.T) {
	each(t, shardCounts, func(t *testing.T, shards int) {
		const n = 30
		for range 5 {
			c := s.open(t, kgen.Config{MaxSize: n, ShardCount: shards})
			together(workers, func(int) { c.fill(0, n, forever) })
			c.wantCauses(causes{kgen.Replaced: (workers - 1) * n})
		}
	})
}

func (s concurrency) WritersEvictOnlyAsMuchAsNeeded(t *testing.T) {
	each(t, shardCounts, func(t *testing.T, shards int) {
		for _, n := range []int{1, 3, 40} {
			c := s.open(t, kgen.Config{MaxSize: int64(n), ShardCount: shards})
			together(workers, func(worker int) { c.fill(200*worker, 200*(worker+1), forever) })
			c.wantSize(n)
			c.wantCauses(causes{kgen.Evicted: 200*workers - n})
		}
	})
}

func (s concurrency) ComputeLosesNoUpdate(t *testing.T) {
	c := s.openBare(t, kgen.Config{ShardCount: 1}, spies{})
	defer s.churn(c, 1)()
	const n = 400
	together(workers, func(int) {
		for range n {
			_, _, err := c.Compute(0, func(old int, _ bool) (int, time.Duration, kgen.Action) { return old + 1, forever, kgen.Put })
			noError(t, "Compute", err)
		}
	})
	c.wantValue(0, workers*n)
}

func (s concurrency) LastingKeysAreNeverMissedWhileTablesResize(t *testing.T) {
	c := s.openBare(t, kgen.Config{ShardCount: 1}, spies{})
	const lasting = 20
	c.fill(0, lasting, forever)
	defer s.churn(c, lasting)()
	together(3, func(worker int) {
		for round := 0; round < 100 && !t.Failed(); round++ {
			switch worker {
			case 0:
				equal(t, "keys found", len(c.GetMany(span(0, lasting))), lasting)
			case 1:
				c.fill(0, lasting, forever)
			default:
				wantEachOnce(t, c.Keys(), lasting)
			}
			runtime.Gosched()
		}
	})
}

func (s concurrency) BoundsHoldAfterChangingBesideWriters(t *testing.T) {
	cfg := busyConfig(time.Millisecond)
	cfg.ShardCount = 4
	for _, cfg := range []kgen.Config{{ShardCount: 4}, cfg} {
		c := s.openBare(t, cfg, spies{}, kgen.Weigher(func(_, _ int) int64 { return 2 }))
		together(workers, func(worker int) {
			for i := range 40 {
				if worker == 0 {
					noError(t, "SetCapacity", c.SetCapacity(int64(5+i%3*20)))
					noError(t, "SetMaxCost", c.SetMaxCost(int64(100-i%2*80)))
				}
				c.fill(worker*1000+i*5, worker*1000+i*5+5, kgen.DefaultExpiration)
				runtime.Gosched()
			}
		})
		most := int64(5)
		if cfg.EvictionInterval > 0 {
			most *= 2
		}
		atMost(t, "Size", c.Size(), most)
	}
}
