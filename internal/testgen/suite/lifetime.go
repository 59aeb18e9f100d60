package suite

import (
	"testing"
	"time"

	"github.com/kgen/kgen"
)

// lifetime is the topic of Config.MaxLifetime.
type lifetime struct{ Subject }

func (s lifetime) CapsTheTTLOfEveryKindOfWrite(t *testing.T) {
	each(t, allStores, func(t *testing.T, put store) {
		c, _ := s.openTimed(t, kgen.Config{ShardCount: 1, MaxLifetime: time.Hour, DefaultTTL: 2 * time.Hour})
		for key, ttl := range []time.Duration{forever, kgen.DefaultExpiration, time.Hour + 1} {
			noError(t, "storing", put(c, key, 10, ttl))
			c.wantTTL(key, time.Hour)
		}
		noError(t, "storing", put(c, 9, 10, time.Minute))
		c.wantTTL(9, time.Minute)
	})
}

func (s lifetime) EndsAnEntryThatIsKeptAlive(t *testing.T) {
	each(t, merged(hits, map[string]lookup{"Touch": allLookups["Touch"]}), func(t *testing.T, use lookup) {
		c, clock := s.openTimed(t, kgen.Config{ShardCount: 1, MaxLifetime: 3 * time.Minute, ExpireAfterAccess: true})
		c.set(1, 10, time.Minute)
		for range 3 {
			clock.advance(time.Minute - 1)
			equal(t, "present", use(c, 1), true)
		}
		c.wantTTL(1, 3)
		clock.advance(3)
		equal(t, "present at the end of its life", use(c, 1), false)
		c.wantRemoved(removal{1, 10, kgen.Expired})
	})
}

func (s lifetime) RestartsWithAnOverwriteOrARefresh(t *testing.T) {
	s.whenStale(t, kgen.Config{MaxLifetime: 10 * time.Minute}, 2, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		c.wantTTL(1, 9*time.Minute)
		ask(1)
		src.next(t).finish(loadsAll(11, forever))
		c.set(2, 21, forever)
		for key := 1; key <= 2; key++ {
			c.Touch(key, forever)
			c.wantTTL(key, 10*time.Minute)
		}
	})
}

func (s lifetime) StaysWithItsEntryWhenTablesResize(t *testing.T) {
	c, clock := s.openTimed(t, kgen.Config{ShardCount: 1, MaxLifetime: time.Hour})
	c.fill(1, 100, forever)
	clock.advance(time.Minute)
	c.set(0, 10, time.Second)
	c.DeleteMany(span(1, 100))
	c.Touch(0, forever)
	c.wantTTL(0, time.Hour)
}
