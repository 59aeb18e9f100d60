package suite

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen"
)

type statistics struct{ Subject }

func (s statistics) CountHitsAndMissesButNotGlances(t *testing.T) {
	eachRead(t, func(t *testing.T, present lookup, isHit bool) {
		c, clock := s.openTimed(t, kgen.Config{StatsEnabled: true})
		c.set(1, 10, time.Second)
		for _, key := range []int{1, 1, 1, 2} {
			present(c, key)
		}
		clock.advance(time.Second)
		present(c, 1)
		var want kgen.Stats
		if isHit {
			want = kgen.Stats{Hits: 3, Misses: 2, HitRatio: 0.6}
		}
		got := c.Stats()
		equal(t, "Stats", kgen.Stats{Hits: got.Hits, Misses: got.Misses, HitRatio: got.HitRatio}, want)
	})
}

func (s statistics) CountOnlyIfEnabledAndOutliveClear(t *testing.T) {
	for _, enabled := range []bool{false, true} {
		c, clock := s.openTimed(t, kgen.Config{StatsEnabled: enabled, MaxSize: 3, MaxCost: 100, ShardCount: 2}, weighValue)
		c.fill(0, 5, time.Second)
		c.Get(4)
		clock.advance(time.Second)
		c.TriggerCleanup()
		c.Clear()
		noError(t, "GetOrLoad", loadingStores["GetOrLoad"](c, 1, 7, forever))
		want := kgen.Stats{Size: 1, Capacity: 3, Cost: 7, MaxCost: 100, Shards: 2}
		if enabled {
			want.Hits, want.Misses, want.HitRatio, want.Evictions, want.Expirations, want.Loads = 1, 1, 0.5, 2, 3, 1
		}
		got := c.Stats()
		got.LoadTime = 0
		equal(t, "Stats", got, want)
	}
}

func (s statistics) CountLoadsAndTheirTime(t *testing.T) {
	s.eachWay(t, kgen.Config{}, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		for _, answer := range []bulkLoader{fails, loadsAll(10, forever)} {
			ask(1)
			ask(1)
			pass(time.Second)
			equal(t, "LoadsInFlight", c.Stats().LoadsInFlight, 1)
			src.next(t).finish(answer)
			equal(t, "LoadsInFlight afterwards", c.Stats().LoadsInFlight, 0)
		}
		got := c.Stats()
		equal(t, "Loads", got.Loads, 2)
		equal(t, "LoadFailures", got.LoadFailures, 1)
		equal(t, "LoadTime", got.LoadTime, 2*time.Second)
	})
}

func (s statistics) CountTroubleWithLoadsOnlyIfEnabled(t *testing.T) {
	for _, enabled := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			cfg := kgen.Config{StatsEnabled: enabled, LoadTimeout: 5 * time.Second, NotFoundTTL: time.Hour, RefreshAfter: time.Second}
			c, src := s.open(t, cfg), newSource(t)
			c.set(1, 10, forever)
			ask(t, c, src, 2)
			src.next(t).finish(findsNothing)
			askMany(t, c, src, 2).wantAbsent(t)
			ask(t, c, src, 3).leave(t)
			pass(time.Second)
			ask(t, c, src, 3)
			ask(t, c, src, 1)
			pass(cfg.LoadTimeout)

			got := c.Stats()
			want := kgen.Stats{Size: 1, Shards: got.Shards}
			if enabled {
				want.Hits, want.Misses, want.HitRatio, want.Loads = 1, 4, 0.2, 1
				want.LoadsInFlight, want.OverdueLoads, want.LoadTimeouts, want.RefreshFailures, want.NotFoundHits = 3, 1, 3, 1, 1
			}
			equal(t, "Stats", got, want)
		})
	}
}

func (s statistics) LoseNothingUnderConcurrency(t *testing.T) {
	c := s.open(t, kgen.Config{StatsEnabled: true, TrackAccess: true})
	c.set(1, 10, forever)
	const reads = 500
	together(workers, func(int) {
		for i := range 2 * reads {
			c.Get(i % 2)
		}
	})
	equal(t, "Hits", c.Stats().Hits, workers*reads)
	equal(t, "Misses", c.Stats().Misses, workers*reads)
	equal(t, "AccessCount", tracked(t, c).AccessCount, workers*reads)
}
