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
	configs := map[string]kgen.Config{
		"plain":    {},
		"features": lockFreeFeatures,
		"tracked":  {DefaultTTL: time.Hour, ExpireAfterAccess: true, RefreshAfter: time.Minute, StatsEnabled: true, TrackAccess: true},
	}
	// Walking a map takes a cursor from a pool.
	if s.current && s.measurable() && (poolsKeep || s.values.bytes != nil) {
		configs["measured"] = kgen.Config{MaxBytes: 1 << 30}
	}
	s.wantAtMost(t, configs, 0, op)
}

var lockFreeFeatures = kgen.Config{
	DefaultTTL: time.Hour, ExpireAfterAccess: true, RefreshAfter: time.Minute, MaxLifetime: year, StatsEnabled: true,
}

// measurable reports whether MaxBytes needs no Weigher.
func (s allocations) measurable() bool {
	p, err := s.probe(kgen.Config{MaxBytes: 1}, 0)
	return err == nil && p.close() == nil
}

func (s allocations) wantAtMost(t *testing.T, configs map[string]kgen.Config, perCall float64, op func(p probe, i int) bool) {
	each(t, configs, func(t *testing.T, cfg kgen.Config) {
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
			if allocs <= perCall*probeKeys {
				return
			}
		}
		t.Errorf("%v allocations in %d calls; want at most %v for each", allocs, probeKeys, perCall)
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

func (s allocations) FewOrNoneForAGetOrLoadThatMisses(t *testing.T) {
	switch {
	case !s.current:
		t.Skip("the first release's code leaves loads to the core")
	case !poolsKeep:
		t.Skip("under the race detector, a sync.Pool drops items")
	case s.values.boxed || s.keys.boxed || s.keys.copied:
		t.Skip("a key or value of this type is copied to the heap")
	}
	miss := func(p probe, i int) bool {
		p.delete(i)
		return p.load(i)
	}
	inline := lockFreeFeatures
	inline.InlineLoads = true
	s.wantAtMost(t, map[string]kgen.Config{"inline": {InlineLoads: true}, "inline, features": inline}, 0, miss)
	s.wantAtMost(t, map[string]kgen.Config{"detached": {}, "detached, features": lockFreeFeatures}, 4, miss)
}
