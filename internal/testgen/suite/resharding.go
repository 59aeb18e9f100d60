package suite

import (
	"runtime"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen"
)

// resharding is the topic of caches whose number of shards changes.
type resharding struct{ Subject }

// oneShardsWorth is a bound that calls for one shard, and that these tests do not reach.
const oneShardsWorth = 1000

// mergeAndSplit moves the entries into one shard and then, if they are many enough,
// into several. It evicts nothing, and leaves the cache without a MaxSize.
func (f *fixture) mergeAndSplit() {
	noError(f.t, "SetCapacity", f.SetCapacity(oneShardsWorth))
	noError(f.t, "SetCapacity", f.SetCapacity(0))
}

// reshard is mergeAndSplit, after it has stored enough keys from lo upwards.
func (f *fixture) reshard(lo int) {
	n := 32
	if f.Config().MaxCost > 0 {
		n = 128
	}
	f.fill(lo, lo+n, forever)
	f.mergeAndSplit()
}

func (s resharding) FollowsTheEntriesAndTheBound(t *testing.T) {
	each(t, map[string]kgen.Config{"by size": {}, "by cost": {MaxCost: 1 << 30}}, func(t *testing.T, cfg kgen.Config) {
		c := s.open(t, cfg, weighOne)
		wantSeveral := func(when string, want bool) {
			t.Helper()
			equal(t, "several shards "+when, c.Stats().Shards > 1, want)
		}
		wantSeveral("at first", false)
		c.reshard(0)
		wantSeveral("after reshard", true)
		noError(t, "SetCapacity", c.SetCapacity(oneShardsWorth))
		wantSeveral("under a low bound", false)
		noError(t, "SetCapacity", c.SetCapacity(0))
		wantSeveral("without it", true)
		c.wantRemoved()
		c.Clear()
		wantSeveral("after Clear", false)
		c.fill(0, 200, forever)
		wantSeveral("after writes alone", true)
	})
}

func (s resharding) LeavesAShardCountAlone(t *testing.T) {
	c := s.open(t, kgen.Config{ShardCount: 2})
	c.reshard(0)
	equal(t, "Shards", c.Stats().Shards, 2)
	c.Clear()
	equal(t, "Shards after Clear", c.Stats().Shards, 2)
}

func (s resharding) KeepsAllThatIsKnownOfAnEntry(t *testing.T) {
	each(t, map[string]bool{"tracked": true, "untracked": false}, func(t *testing.T, track bool) {
		c, clock := s.openTimed(t, kgen.Config{TrackAccess: track, ExpireAfterAccess: true, MaxLifetime: 3 * time.Hour}, weighValue)
		c.set(1, 10, 2*time.Hour)
		c.Get(1)
		c.reshard(2)
		for hits, ttl := range []time.Duration{2 * time.Hour, time.Hour} {
			clock.advance(time.Hour)
			want := info{Key: 1, Value: 10, TTL: ttl, Cost: 10}
			got, _ := c.GetWithInfo(1)
			if track {
				want.LastAccess, want.AccessCount = got.LastAccess, int64(hits+2)
			}
			equal(t, "GetWithInfo", got, want)
		}
	})
}

func (s resharding) KeepsCallbacksOnTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, called := s.open(t, kgen.Config{}), make(chan int, 2)
		for key := range 2 {
			noError(t, "SetWithCallback", c.SetWithCallback(key, 10+key, time.Minute, func(_, value int) { called <- value }))
		}
		c.reshard(2)
		c.set(0, 20, time.Minute)
		pass(time.Minute + time.Second)
		if len(called) != 1 {
			t.Fatalf("%d callbacks have run; want 1", len(called))
		}
		equal(t, "the callback's value", <-called, 11)
	})
}

// eachWay is [Subject.eachWay] for a cache that chooses its shards.
func (s resharding) eachWay(t *testing.T, cfg kgen.Config, test loadTest) {
	each(t, map[string]bool{"detached": false, "inline": true}, func(t *testing.T, inline bool) {
		cfg.InlineLoads = inline
		each(t, askers, inBubble(func(t *testing.T, start asker) {
			c, src := s.open(t, cfg), newSource(t)
			test(t, c, src, func(key int) *caller { return start(t, c, src, key) })
		}))
	})
}

func (s resharding) KeepsLoadsAndAbsences(t *testing.T) {
	const shared, deletedBefore, writtenAfter, absent = 1, 2, 3, 4
	s.eachWay(t, remembering, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		learnAbsent(t, src, ask, absent)
		callers := convert([]int{shared, deletedBefore, writtenAfter}, ask)
		requests := src.take(t, 3)
		c.Delete(deletedBefore)
		c.reshard(10)

		callers = append(callers, ask(shared))
		c.set(writtenAfter, 30, forever)
		ask(absent).wantAbsent(t)
		src.take(t, 0)
		for _, r := range requests {
			r.finish(loadsAll(10, forever))
		}
		for _, w := range callers {
			w.want(t, nil, 10)
		}
		c.wantValue(shared, 10)
		c.wantAbsent(deletedBefore)
		c.wantValue(writtenAfter, 30)
	})
}

func (s resharding) LetsAWriteWinOverARefresh(t *testing.T) {
	s.eachWay(t, kgen.Config{RefreshAfter: time.Minute}, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		c.fill(1, 3, forever)
		pass(time.Minute)
		convert([]int{1, 2}, ask)
		requests := src.take(t, 2)
		c.reshard(10)
		c.set(1, 30, forever)
		for _, r := range requests {
			r.finish(loadsAll(10, forever))
		}
		c.wantValue(1, 30)
		c.wantValue(2, 10)
	})
}

func (s resharding) LetsCloseFreeEveryWaiter(t *testing.T) {
	s.eachWay(t, kgen.Config{}, func(t *testing.T, c *fixture, _ *source, ask func(int) *caller) {
		convert([]int{1, 2}, ask)
		waiters := convert([]int{1, 2}, ask)
		c.Delete(2)
		c.reshard(10)
		noError(t, "Close", c.Close())
		for _, w := range waiters {
			w.want(t, kgen.ErrClosed)
		}
	})
}

func (s resharding) LetsAnIterationSeeEachLastingKeyOnce(t *testing.T) {
	each(t, iterations, func(t *testing.T, iterate func(cache, func(int))) {
		const lasting = 40
		c := s.open(t, kgen.Config{})
		c.fill(0, lasting, forever)
		c.mergeAndSplit()
		var seen []int
		iterate(c, func(key int) {
			seen = append(seen, key)
			if len(seen)%10 == 1 {
				c.reshard(lasting)
			}
		})
		wantEachOnce(t, seen, lasting)
	})
}

func (s resharding) ShowsAnIterationWhatHasChangedSince(t *testing.T) {
	c := s.open(t, kgen.Config{})
	c.fill(0, 40, forever)
	var seen []int
	for key, value := range c.All() {
		if seen == nil {
			c.mergeAndSplit()
			c.DeleteMany(span(1, 40))
			c.set(0, 100, forever)
		} else if key != 0 || value != 100 {
			t.Errorf("the iteration yields %d=%d", key, value)
		}
		seen = append(seen, key)
	}
	equal(t, "key 0 was seen", slices.Contains(seen, 0), true)
}

func (s resharding) LosesNothingBesideReadersAndWriters(t *testing.T) {
	each(t, map[string]kgen.Config{"plain": {}, "features": lockFreeFeatures}, func(t *testing.T, cfg kgen.Config) {
		const lasting = 40
		c := s.openBare(t, cfg, spies{})
		c.fill(0, lasting, forever)
		together(workers, func(worker int) {
			for round := 1; round <= 60 && !t.Failed(); round++ {
				switch worker {
				case 0:
					c.mergeAndSplit()
				case 1:
					wantEachOnce(t, c.Keys(), lasting)
				default:
					for key := worker % 2; key < lasting; key += 2 {
						c.set(key, round, year)
						got, _ := c.Get(key)
						equal(t, "the value just stored", got, round)
					}
				}
				runtime.Gosched()
			}
		})
		c.wantSize(lasting)
	})
}
