package cluster

import (
	"maps"
	"testing"
	"time"

	"github.com/kgen/kgen/cluster/internal/protocol"
	"github.com/kgen/kgen/internal/test/tier"
)

func TestReadRepair(t *testing.T) {
	t.Parallel()
	want := contents{"written": "new", "deleted": ""}
	r := staleRig(t, want, func(*Config) {})
	c := r.node("c")
	eventually(t, func() error {
		r.must(c.reads(want))
		return c.holds(want)
	})
	eventually(t, func() error { return unless(c.Node.Stats().ReadRepairs >= 2, "Stats = %+v", c.Node.Stats()) })
}

func TestHintedHandoff(t *testing.T) {
	t.Parallel()
	r := newRig(t, func(c *Config) { c.MaxHintsPerNode = 20 }, "a", "b", "c")
	a, c := r.node("a"), r.node("c")
	want := numbered("k", 20, "v")
	for i, writes := range []contents{want, numbered("beyond the bound", 5, "v")} {
		r.miss("c", func() { r.put(a, writes, time.Hour) })
		eventually(t, func() error {
			s := a.Node.Stats()
			return unless(s.Hints == 20 && s.HintsDropped >= int64(5*i), "Stats = %+v", s)
		})
	}
	r.heal()
	r.converge(want)
	eventually(t, func() error {
		s := a.Node.Stats()
		return unless(s.HintsDelivered == 20 && s.Hints == 0 && s.Heartbeats > 0, "Stats = %+v", s)
	})
	if ttl := c.replica("k0").TTL; ttl >= time.Hour {
		t.Errorf("the hinted entry has %v left", ttl)
	}
}

func TestAntiEntropy(t *testing.T) {
	tier.Slow(t)
	t.Parallel()
	r := newRig(t, both(noHints, func(c *Config) { c.RepairInterval = 100 * time.Millisecond }), "a", "b", "c")
	a, c := r.node("a"), r.node("c")
	want := numbered("k", 200, "old")
	want["expired elsewhere"] = "old"
	r.fill(a, want)

	want = numbered("k", 200, "new")
	maps.Copy(want, numbered("k", 50, ""))
	r.miss("c", func() {
		r.put(a, want, time.Hour)
		r.put(a, contents{"expired elsewhere": "brief"}, time.Millisecond)
	})
	r.degrade(0, 20*time.Millisecond)
	r.heal()
	want["expired elsewhere"] = ""
	r.converge(want)
	r.degrade(0, 0)

	// The source is read first, so the copy can only seem to have less.
	for key := range want {
		longest := max(a.replica(key).TTL, r.node("b").replica(key).TTL)
		if e := c.replica(key); e.State == protocol.Live && e.TTL > longest {
			t.Errorf("repair has extended the TTL of %q from %v to %v", key, longest, e.TTL)
		}
	}
	if hits := a.store.Values().Stats().Hits; hits != 0 {
		t.Errorf("repair counted as %d accesses", hits)
	}

	// An idle cluster sends no entries, and soon lists no keys.
	r.must(c.store.Values().SetCapacity(20)) // so that the replicas differ for good
	rounds := func(count int64) {
		for _, n := range r.running() {
			until := n.Node.Stats().MerkleRounds + 2*count
			eventually(t, func() error { return unless(n.Node.Stats().MerkleRounds >= until, "anti-entropy has stopped") })
		}
	}
	sent := func(s Stats) int64 { return s.EntriesSent }
	listed := func(s Stats) int64 { return s.MerkleKeys }
	r.settle()
	rounds(1)
	before := r.total(sent)
	eventually(t, func() error {
		before := r.total(listed)
		rounds(2)
		return unless(r.total(listed) == before && before > 0, "the keys listed went from %d to %d", before, r.total(listed))
	})
	if after := r.total(sent); after != before || before == 0 {
		t.Errorf("the entries sent went from %d to %d", before, after)
	}
	r.must(a.holds(want)) // one node's evictions have not spread
}
