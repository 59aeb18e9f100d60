package suite

import (
	"testing"
	"time"

	"github.com/kgen/kgen"
)

// expiredFirst is the topic of expired entries leaving before live ones.
type expiredFirst struct{ Subject }

// fullOf returns the configurations that n entries fill, under weighOne.
func fullOf(n int) map[string]kgen.Config {
	return map[string]kgen.Config{
		"by size":            {MaxSize: int64(n)},
		"by size, 16 shards": {MaxSize: int64(n), ShardCount: 16},
		"by cost":            {MaxCost: int64(n)},
		"by cost, 16 shards": {MaxCost: int64(n), ShardCount: 16},
	}
}

var weighOne = kgen.Weigher(func(_, _ int) int64 { return 1 })

func (s expiredFirst) WhicheverWayTheNewEntryComes(t *testing.T) {
	n := s.many(300) // over two blocks
	each(t, fullOf(n), func(t *testing.T, cfg kgen.Config) {
		c, clock := s.openTimed(t, cfg, weighOne)
		c.fill(0, n, time.Hour)
		key := 0
		for name, put := range allStores {
			c.set(key, key, time.Second)
			c.take()
			clock.advance(time.Second)
			noError(t, name, put(c, n+key, 1, forever))
			c.wantRemoved(removal{key, key, kgen.Expired})
			key += n / len(allStores)
		}
	})
}

func (s expiredFirst) HoweverItsDeadlineWasBroughtForward(t *testing.T) {
	const n = 40
	each(t, map[string]func(*fixture, int){
		"Set":     func(c *fixture, key int) { c.set(key, key, time.Second) },
		"Touch":   func(c *fixture, key int) { c.Touch(key, time.Second) },
		"Compute": func(c *fixture, key int) { _ = directStores["Compute"](c, key, key, time.Second) },
	}, func(t *testing.T, shorten func(*fixture, int)) {
		c, clock := s.openTimed(t, kgen.Config{MaxSize: n, ShardCount: 4})
		c.fill(0, n, forever)
		for key := range n {
			shorten(c, key)
			c.take()
			clock.advance(time.Second)
			c.set(n+key, 1, forever)
			c.wantRemoved(removal{key, key, kgen.Expired})
		}
	})
}

func (s expiredFirst) WhenTheBoundIsLowered(t *testing.T) {
	each(t, shardCounts, func(t *testing.T, shards int) {
		c, clock := s.openTimed(t, kgen.Config{ShardCount: shards})
		c.fill(0, 30, forever)
		c.fill(30, 100, time.Second)
		clock.advance(time.Second)
		noError(t, "SetCapacity", c.SetCapacity(30))
		c.wantCauses(causes{kgen.Expired: 70})
	})
}

func (s expiredFirst) BeforeAWriteIsDeclined(t *testing.T) {
	c, clock := s.openTimed(t, kgen.Config{MaxCost: fullCost, CostAware: true}, weighValue)
	for key := range fullCost {
		c.set(key, 1, time.Second)
	}
	clock.advance(time.Second)
	c.set(200, outsized, forever)
	c.wantValue(200, outsized)
}

// The sweeps and overwrites race, and must leave no deadline unaccounted for.
func (s expiredFirst) AfterConcurrentWrites(t *testing.T) {
	const n = 60
	c, clock := s.openTimed(t, kgen.Config{MaxSize: n, ShardCount: 4})
	for range 10 {
		together(workers, func(worker int) {
			for i := range 100 {
				c.set((i*7+worker)%(n+10), 1, []time.Duration{forever, forever, 3, time.Second}[(i+worker)%4])
				clock.advance(1)
			}
		})
		clock.advance(time.Second)
		c.take()
		room := n - len(c.Keys())
		c.fill(1000, 1000+room, forever)
		for _, r := range c.take() {
			equal(t, "the cause of a removal", r.why, kgen.Expired)
		}
		c.DeleteMany(span(1000, 1000+room))
	}
}
