package suite

import (
	"slices"
	"testing"
	"time"

	"github.com/kgen/kgen"
)

type listing struct{ Subject }

// iterations are the ways to have a function called with each key.
var iterations = map[string]func(c cache, body func(key int)){
	"All": func(c cache, body func(int)) {
		for key := range c.All() {
			body(key)
		}
	},
	"Entries": func(c cache, body func(int)) {
		for e := range c.Entries() {
			body(e.Key)
		}
	},
	"List":       func(c cache, body func(int)) { c.List(func(i info) bool { body(i.Key); return false }, nil, 0) },
	"DeleteFunc": func(c cache, body func(int)) { c.DeleteFunc(func(key, _ int) bool { body(key); return false }) },
}

// wantEachOnce checks that an iteration saw each key below n exactly once.
func wantEachOnce(t tester, seen []int, n int) {
	t.Helper()
	equalSlices(t, "the lasting keys that were seen", slices.DeleteFunc(sorted(seen), func(key int) bool { return key >= n }), span(0, n))
}

func (s listing) SeesEachLastingKeyOnceWhileItsBodyResizesTheCache(t *testing.T) {
	each(t, iterations, func(t *testing.T, iterate func(cache, func(int))) {
		c, lasting, passing := s.open(t, kgen.Config{ShardCount: 1}), 40, s.many(600)
		// The lasting keys lie scattered among the others.
		for key := range passing {
			c.set(lasting+key, 0, forever)
			c.set(key*lasting/passing, 0, forever)
		}
		var seen []int
		iterate(c, func(key int) {
			if key >= lasting {
				return
			}
			c.set(key, 1, forever)
			seen = append(seen, key)
			switch len(seen) {
			case 5, 25:
				c.DeleteMany(span(lasting, 2*passing))
				c.TriggerCleanup()
			case 15:
				c.fill(lasting, 2*passing, forever)
			}
		})
		wantEachOnce(t, seen, lasting)
	})
}

func (s listing) BodyMayClearOrClose(t *testing.T) {
	each(t, iterations, func(t *testing.T, iterate func(cache, func(int))) {
		for _, body := range []func(cache, int){callEverything, func(c cache, _ int) { c.Close() }} {
			c := s.open(t, kgen.Config{ShardCount: 2})
			c.fill(0, 10, forever)
			iterate(c, func(key int) { body(c, key) })
			c.wantSize(0)
		}
	})
}

func (s listing) IteratorsStopWhenToldAndCanBeUsedAgain(t *testing.T) {
	c := s.open(t, kgen.Config{ShardCount: 4})
	all, entries := c.All(), c.Entries()
	c.fill(0, 20, forever)
	for _, want := range []int{1, 7, 20} {
		pairs, seen := 0, 0
		all(func(_, _ int) bool { pairs++; return pairs < want })
		entries(func(entry) bool { seen++; return seen < want })
		equal(t, "calls from All", pairs, want)
		equal(t, "calls from Entries", seen, want)
	}
}

func (s listing) ListFiltersThenSortsThenLimits(t *testing.T) {
	c, clock := s.openTimed(t, kgen.Config{TrackAccess: true})
	for key, ttl := range []time.Duration{forever, 3 * time.Hour, time.Hour, 4 * time.Hour, 2 * time.Hour} {
		c.set(key, key, ttl)
	}
	for _, key := range []int{3, 3, 3, 3, 0, 0, 0, 2, 4, 4} {
		clock.advance(time.Second)
		c.Get(key)
	}
	even := func(i info) bool { return i.Value%2 == 0 }
	for name, test := range map[string]struct {
		got  []info
		want []int
	}{
		"ByKey":          {c.List(nil, kgen.ByKey, 0), []int{0, 1, 2, 3, 4}},
		"ByExpiry":       {c.List(nil, kgen.ByExpiry, -1), []int{2, 4, 1, 3, 0}},
		"ByLastAccess":   {c.List(nil, kgen.ByLastAccess, 99), []int{4, 2, 0, 3, 1}},
		"ByAccessCount":  {c.List(nil, kgen.ByAccessCount, 4), []int{3, 0, 4, 2}},
		"filter & limit": {c.List(even, kgen.ByAccessCount, 2), []int{0, 4}},
	} {
		equalSlices(t, name, convert(test.got, func(i info) int { return i.Key }), test.want)
	}
	equal(t, "entries in an unsorted list", len(c.List(even, nil, 2)), 2)
}

func (s listing) LimitKeepsTheFirstOfMany(t *testing.T) {
	c := s.open(t, kgen.Config{})
	c.fill(0, s.many(1000), forever)
	equalSlices(t, "List", convert(c.List(nil, kgen.ByKey, 7), func(i info) int { return i.Key }), span(0, 7))
}
