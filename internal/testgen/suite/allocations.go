package suite

import (
	"testing"
	"time"

	"github.com/kgen/kgen"
)

type allocations struct{ Subject }

// The probes have this many keys, of which the cache holds a part.
const probeKeys, probeCapacity = 200, 32

// wantNone checks that op, called with 0, 1, 2 and so on, stops allocating. The
// cache holds the keys below probeCapacity at first.
func (s allocations) wantNone(t *testing.T, op func(p probe, i int) bool) {
	each(t, map[string]kgen.Config{
		"plain":    {},
		"features": {DefaultTTL: time.Hour, ExpireAfterAccess: true, RefreshAfter: time.Minute, StatsEnabled: true, TrackAccess: true},
	}, func(t *testing.T, cfg kgen.Config) {
		cfg.MaxSize, cfg.ShardCount, cfg.Clock = probeCapacity, 1, new(fakeClock)
		p, err := s.probe(cfg, probeKeys)
		if err != nil {
			t.Fatal(err)
		}
		defer func() { noError(t, "Close", p.close()) }()
		for i := range probeCapacity {
			p.set(i)
		}
		// AllocsPerRun rounds down, so each of its runs is a whole round. It
		// counts those of every goroutine, and the first rounds may not be steady.
		var allocs float64
		for range 10 {
			allocs = testing.AllocsPerRun(1, func() {
				for i := range probeKeys {
					if !op(p, i) {
						t.Fatalf("call %d did not do as expected", i)
					}
				}
			})
			if allocs == 0 {
				return
			}
		}
		t.Errorf("%v allocations in %d calls; want none", allocs, probeKeys)
	})
}

func (s allocations) NoneForGet(t *testing.T) {
	s.wantNone(t, func(p probe, i int) bool { return p.get(i) == (i < probeCapacity) })
}

func (s allocations) NoneForAGetOrLoadThatHits(t *testing.T) {
	s.wantNone(t, func(p probe, i int) bool { return p.getOrLoad(i % probeCapacity) })
}

func (s allocations) NoneForAnOverwrite(t *testing.T) {
	if s.values.boxed {
		t.Skip("a value of this type is stored behind a pointer")
	}
	s.wantNone(t, func(p probe, i int) bool { return p.set(i % probeCapacity) })
}

func (s allocations) NoneForASetThatEvicts(t *testing.T) {
	if s.values.boxed || s.keys.boxed || s.keys.copied {
		t.Skip("a key or value of this type is copied to the heap")
	}
	s.wantNone(t, func(p probe, i int) bool { return p.set(i) })
}
