package suite

import (
	"testing"
	"time"

	"github.com/kgen/kgen"
)

// deletingKeys is the topic of DeleteKeysFunc.
type deletingKeys struct{ Subject }

func (s deletingKeys) RemovesAndCountsTheLiveEntriesThatMatch(t *testing.T) {
	c, clock := s.openTimed(t, kgen.Config{})
	c.fill(0, 4, forever)
	c.set(4, 4, time.Second)
	clock.advance(time.Second)
	equal(t, "DeleteKeysFunc(nil)", c.deleteKeys(nil), 0)
	equal(t, "DeleteKeysFunc", c.deleteKeys(func(key int) bool { return key%2 == 0 }), 2)
	c.TriggerCleanup()
	c.wantRemoved(removal{0, 0, kgen.Deleted}, removal{2, 2, kgen.Deleted}, removal{4, 4, kgen.Expired})
}

func (s deletingKeys) WinsOnlyOverTheLoadsThatMatch(t *testing.T) {
	s.eachWay(t, kgen.Config{}, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		callers := convert([]int{1, 2}, ask)
		equal(t, "DeleteKeysFunc", c.deleteKeys(only(1)), 0)
		for i, r := range src.take(t, 2) {
			r.finish(loadsAll(10, forever))
			callers[i].want(t, nil, 10)
		}
		equalSlices(t, "Keys", c.Keys(), []int{2})
	})
}

func (s deletingKeys) WinsOnlyOverTheRefreshesThatMatch(t *testing.T) {
	s.whenStale(t, kgen.Config{}, 2, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		convert([]int{1, 2}, ask)
		equal(t, "DeleteKeysFunc", c.deleteKeys(only(1)), 1)
		for _, r := range src.take(t, 2) {
			r.finish(loadsAll(11, forever))
		}
		c.wantAbsent(1)
		c.wantValue(2, 11)
	})
}

func (s deletingKeys) WinsOverALoadThatEndsWhileItRuns(t *testing.T) {
	s.eachWay(t, kgen.Config{}, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		ask(1)
		r := src.next(t)
		c.deleteKeys(func(int) bool {
			r.finish(loadsAll(10, forever))
			return true
		})
		c.wantRemoved(removal{1, 10, kgen.Deleted})
	})
}

func (s deletingKeys) EndsOnlyTheAbsencesThatMatch(t *testing.T) {
	s.eachAsker(t, remembering, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		learnAbsent(t, src, ask, 1)
		learnAbsent(t, src, ask, 2)
		equal(t, "DeleteKeysFunc", c.deleteKeys(only(1)), 0)
		ask(2).wantAbsent(t)
		learnAbsent(t, src, ask, 1)
	})
}

func (s deletingKeys) MatchMayCallTheCacheOrPanic(t *testing.T) {
	c := s.open(t, kgen.Config{ShardCount: 1})
	c.set(1, 10, forever)
	equal(t, "the panic", recovered(func() {
		c.deleteKeys(func(key int) bool {
			callEverything(c, key)
			panic(boom)
		})
	}), any(boom))
	c.wantUsable()
}
