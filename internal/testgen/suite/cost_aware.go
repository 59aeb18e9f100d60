package suite

import (
	"testing"

	"github.com/kgen/kgen"
)

// costAware is the topic of declined writes.
type costAware struct{ Subject }

// The cache of openFull holds fullCost entries that cost 1, beside which outsized is large.
const fullCost, outsized = 100, 30

func (s costAware) openFull(t *testing.T, aware bool) *fixture {
	c := s.open(t, kgen.Config{MaxCost: fullCost, CostAware: aware, StatsEnabled: true}, weighValue)
	for key := range fullCost {
		c.set(key, 1, forever)
	}
	return c
}

func (s costAware) NeedsCosts(t *testing.T) {
	_, err := s.build(kgen.Config{MaxSize: 10, CostAware: true}, spies{})
	errorNames(t, "making a cache", err, "CostAware")
}

func (s costAware) DeclinesAnOutsizedNewcomerUntilItComesBack(t *testing.T) {
	each(t, allStores, func(t *testing.T, put store) {
		c := s.openFull(t, true)
		noError(t, "storing", put(c, 200, outsized, forever))
		c.wantAbsent(200)
		c.wantRemoved(removal{200, outsized, kgen.Evicted})
		equal(t, "Evictions", c.Stats().Evictions, 1)

		noError(t, "storing again", put(c, 200, outsized, forever))
		c.wantValue(200, outsized)
		equal(t, "Cost", c.Cost(), fullCost)
	})
}

func (s costAware) NeverLeavesTheOlderValue(t *testing.T) {
	c := s.openFull(t, true)
	c.set(1, outsized, forever)
	c.wantAbsent(1)
	c.wantRemoved(removal{1, 1, kgen.Replaced}, removal{1, outsized, kgen.Evicted})
	equal(t, "Cost", c.Cost(), fullCost-1)
}

func (s costAware) ReturnsALoadedValueThatItDeclines(t *testing.T) {
	if got, err := s.openFull(t, true).GetOrLoad(t.Context(), 200, loads(outsized, forever)); got != outsized || err != nil {
		t.Errorf("GetOrLoad = %d, %v; want %d, nil", got, err, outsized)
	}
}

func (s costAware) DeclinesNothingThatFitsOrIsOfTheUsualCost(t *testing.T) {
	c := s.openFull(t, true)
	c.set(200, 1, forever)
	c.wantValue(200, 1)
	c.DeleteMany(c.Keys()[:outsized])
	c.set(201, outsized, forever)
	c.wantValue(201, outsized)
}

func (s costAware) WithoutItNoWriteIsDeclined(t *testing.T) {
	each(t, allStores, func(t *testing.T, put store) {
		c := s.openFull(t, false)
		noError(t, "storing", put(c, 200, outsized, forever))
		c.wantValue(200, outsized)
	})
}
