package suite

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen"
)

type jitter struct{ Subject }

// samples is enough that all land in one half of a range once in 2³⁹ runs.
const samples = 40

// wantSpread checks that the cache's TTLs lie from least to most, on both sides of the middle.
func (f *fixture) wantSpread(least, most time.Duration) {
	f.t.Helper()
	ttls := convert(slices.Collect(f.Entries()), func(e entry) time.Duration { return e.TTL })
	if len(ttls) != samples {
		f.t.Fatalf("there are %d entries; want %d", len(ttls), samples)
	}
	lo, hi, middle := slices.Min(ttls), slices.Max(ttls), least+(most-least)/2
	if lo < least || lo > middle || hi < middle || hi > most {
		f.t.Errorf("the TTLs lie from %v to %v; want them spread from %v to %v", lo, hi, least, most)
	}
}

func (s jitter) ShortensTheTTLOfEveryKindOfWrite(t *testing.T) {
	each(t, merged(allStores, map[string]store{
		"overwrite": func(c cache, key, value int, ttl time.Duration) error {
			_ = c.Set(key, value, forever)
			return c.Set(key, value, ttl)
		},
		"Touch": func(c cache, key, value int, ttl time.Duration) error {
			defer c.Touch(key, ttl)
			return c.Set(key, value, forever)
		},
	}), func(t *testing.T, put store) {
		c, _ := s.openTimed(t, kgen.Config{ShardCount: 1, Jitter: 0.25, DefaultTTL: time.Hour})
		for key := range samples {
			noError(t, "storing", put(c, key, 1, time.Duration(key%2)*time.Hour))
		}
		c.wantSpread(45*time.Minute, time.Hour)
	})
}

func (s jitter) LeavesNoExpirationAloneUnlessMaxLifetimeCapsIt(t *testing.T) {
	c, _ := s.openTimed(t, kgen.Config{Jitter: 1})
	c.set(1, 10, forever)
	c.wantTTL(1, forever)
	c, _ = s.openTimed(t, kgen.Config{ShardCount: 1, Jitter: 0.5, MaxLifetime: time.Hour})
	c.fill(0, samples, forever)
	c.wantSpread(30*time.Minute, time.Hour)
}

func (s jitter) NeverShortensATTLToNothing(t *testing.T) {
	c, _ := s.openTimed(t, kgen.Config{ShardCount: 1, Jitter: 1})
	c.fill(0, samples, 2)
	equal(t, "keys", len(c.Keys()), samples)
}

func (s jitter) SparesAmendAndTheTTLThatAHitRestarts(t *testing.T) {
	c, _ := s.openTimed(t, kgen.Config{Jitter: 0.5, ExpireAfterAccess: true})
	c.set(1, 10, time.Hour)
	before := slices.Collect(c.Entries())
	_, _, err := c.Compute(1, computes(10, time.Hour, kgen.Amend))
	noError(t, "Compute", err)
	equalSlices(t, "entries after Amend", slices.Collect(c.Entries()), before)
	c.wantTTL(1, time.Hour)
}

// wantSpreadLoads checks that the keys below samples go to the loader after 30 to 60 seconds.
func wantSpreadLoads(t *testing.T, c *fixture, src *source) {
	t.Helper()
	pass(30*time.Second - 1)
	askMany(t, c, src, span(0, samples)...)
	src.take(t, 0)
	loaded := 0
	for _, wait := range []time.Duration{15*time.Second + 1, 15 * time.Second} {
		pass(wait)
		askMany(t, c, src, span(0, samples)...)
		loaded += len(src.next(t).keys)
	}
	equal(t, "keys loaded", loaded, samples)
}

func (s jitter) SpreadsRefreshes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := s.open(t, kgen.Config{ShardCount: 1, Jitter: 0.5, RefreshAfter: time.Minute})
		c.fill(0, samples, forever)
		wantSpreadLoads(t, c, newSource(t))
	})
}

func (s jitter) SpreadsTheEndsOfAbsences(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := s.open(t, kgen.Config{ShardCount: 1, Jitter: 0.5, NotFoundTTL: time.Minute})
		_, err := c.GetOrLoadMany(t.Context(), span(0, samples), findsNothing)
		noError(t, "GetOrLoadMany", err)
		wantSpreadLoads(t, c, newSource(t))
	})
}
