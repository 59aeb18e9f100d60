package cluster

import (
	"errors"
	"maps"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/kgen/kgen/cluster/internal/protocol"
	"github.com/kgen/kgen/internal/test/tier"
)

// A jumpingClock runs with the system's, ahead of it by all its jumps.
type jumpingClock struct{ ahead atomic.Int64 }

func (c *jumpingClock) Now() time.Time { return time.Now().Add(time.Duration(c.ahead.Load())) }

func (c *jumpingClock) jump(d time.Duration) { c.ahead.Add(int64(d)) }

func TestSplitHealsWithTombstones(t *testing.T) {
	tier.Exhaustive(t)
	testSplitHeals(t, time.Hour)
}

func TestSplitHealsAfterTombstones(t *testing.T) {
	tier.Slow(t)
	testSplitHeals(t, 100*time.Millisecond)
}

func testSplitHeals(t *testing.T, tombstoneTTL time.Duration) {
	t.Parallel()
	// With a short grace, a loaded machine costs healthy nodes their places, and
	// the merging that follows loads it more. So the test ends the grace itself.
	const heartbeat, grace = 250 * time.Millisecond, time.Hour
	var clock jumpingClock
	r := newRig(t, func(c *Config) {
		c.HeartbeatInterval, c.Timeout, c.FailureGrace, c.TombstoneTTL = heartbeat, 3*time.Second, grace, tombstoneTTL
		c.graceClock = clock.Now
		noHints(c)
	}, "a", "b", "c")
	a, c := r.node("a"), r.node("c")
	old := contents{"untouched": "v", "deleted by a": "old", "deleted by c": "old", "written by a": "old", "written by c": "old"}
	r.fill(a, old)

	r.isolate("c")
	r.sees(a, 2, 3)
	r.sees(r.node("b"), 2, 3)
	r.sees(c, 1, 3)
	clock.jump(3 * grace)
	r.sees(a, 2, 2)
	r.sees(r.node("b"), 2, 2)
	r.sees(c, 1, 1)
	want := contents{"untouched": "v"}
	for id, n := range map[string]*testNode{"a": a, "c": c} {
		changes := contents{"deleted by " + id: "", "written by " + id: "new"}
		r.ready(n)
		r.put(n, changes, 0)
		maps.Copy(want, changes)
	}
	time.Sleep(33 * heartbeat) // memberlist forgets the dead after 30
	if held := r.total(func(s Stats) int64 { return s.Tombstones }); (held == 0) != (tombstoneTTL < time.Second) {
		t.Fatalf("%d tombstones are left", held)
	}

	r.heal()
	r.settle()
	for _, n := range r.running() {
		r.must(n.holds(want)) // before it serves, and with no anti-entropy
	}
}

func TestNodeThatMissedItsExclusionMerges(t *testing.T) {
	tier.Slow(t)
	t.Parallel()
	// Like a paused process, b never gives a up.
	r := newRig(t, both(brisk, func(c *Config) {
		if c.ReplicationFactor = 1; c.NodeID == "a" {
			c.FailureGrace = time.Millisecond
		}
	}), "a", "b")
	a := r.node("a")
	r.put(a, numbered("k", 60, "old"), 0)
	r.isolate("b")
	r.sees(a, 1, 1)
	want := numbered("k", 60, "new")
	maps.Copy(want, numbered("k", 30, ""))
	r.put(a, want, 0)

	r.heal()
	r.sees(a, 2, 2)
	r.neverOld(a, want)
	r.settle()
	eventually(t, func() error {
		_, surplus := a.unsettled()
		return unless(len(surplus) == 0, "a still stands in for %d partitions", len(surplus))
	})
	r.must(r.node("b").reads(want))
}

func TestCutOffNodeEmptiesNoOther(t *testing.T) {
	tier.Exhaustive(t)
	t.Parallel()
	const grace, gap = time.Hour, 8 * time.Minute
	var clock jumpingClock
	r := newRig(t, both(brisk, func(c *Config) {
		c.ReplicationFactor, c.FailureGrace = 1, grace
		if c.NodeID == "c" {
			c.graceClock = clock.Now
		}
	}), "a", "b", "c")
	c := r.node("c")
	want := numbered("k", 100, "v")
	r.put(c, want, 0)

	// To c, a fails and then, after the gap, b.
	r.sever("a")
	eventually(t, func() error { return unless(c.Members()[0].State == Failed, "c sees %v", c.Members()) })
	clock.jump(gap)
	eventually(t, func() error {
		s, _ := c.members.Snapshot()
		return unless(!s.Members[1].Failed, "b looks failed too early")
	})
	r.sever("b")
	r.sees(c, 1, 3)

	// When a loses its place, c takes over from it without hearing from b.
	clock.jump(grace - gap)
	r.sees(c, 1, 2)
	r.ready(c)
	if c.Node.Stats().Voided == 0 {
		t.Fatal("c took over from a, whose writes b may hold, and reset no partition")
	}
	clock.jump(gap)
	r.sees(c, 1, 1)
	r.ready(c)

	r.heal()
	r.settle()
	r.must(c.reads(want))
}

func TestNothingIsVoidedWithoutAQuorum(t *testing.T) {
	tier.Exhaustive(t)
	t.Parallel()
	r := newRig(t, brisk, "a", "b", "c")
	want := numbered("k", 100, "v")
	r.fill(r.node("a"), want)

	// The newcomer shares some partitions with c, and others with just a and b.
	r.split([]string{"a", "b"}, []string{"c", "d"})
	r.sees(r.node("c"), 1, 3)
	d := r.start("d", func(c *Config) { c.Seeds = []string{r.node("c").Addr()} })
	eventually(t, func() error {
		last := d.lastErr.Load()
		return unless(d.readiness() == nil || last != nil && errors.Is(*last, errTooFewOwners), "d has not tried yet")
	})
	r.heal()
	r.settle()
	maps.DeleteFunc(want, func(key, _ string) bool { return slices.Contains(r.owners(key), r.node("c")) })
	r.must(unless(len(want) > 0, "c owns every key"))
	r.must(d.holds(want))
}

// The returning node has evicted one key that the others hold, and deletes another while
// it is away. Of a third, only one of those that stay has a copy.
func TestLateReturnCostsKeysOnlyAfterWrites(t *testing.T) {
	tier.Slow(t)
	t.Parallel()
	var clock jumpingClock
	r := newRig(t, both(brisk, func(c *Config) { c.graceClock, c.TombstoneTTL = clock.Now, time.Millisecond }), "a", "b", "c")
	a, b, c := r.node("a"), r.node("b"), r.node("c")
	r.fill(a, contents{"evicted by c": "v", "evicted by b": "v", "deleted": "old"})
	evict := func(n *testNode, key string) {
		n.store.Values().Delete(protocol.Prefix(cacheName) + key)
		r.must(n.holds(contents{key: ""}))
	}
	evict(c, "evicted by c")

	r.sever("c")
	r.sees(a, 2, 3)
	r.sees(b, 2, 3)
	r.sees(c, 1, 3)
	clock.jump(2 * time.Hour)
	for n, members := range map[*testNode]int{a: 2, b: 2, c: 1} {
		r.sees(n, members, members)
		r.ready(n)
	}
	evict(b, "evicted by b")
	r.put(c, contents{"deleted": ""}, 0)
	eventually(t, func() error { return unless(c.Node.Stats().Tombstones == 0, "the tombstone is not swept") })

	r.heal()
	r.settle()
	r.must(a.holds(contents{"evicted by c": "v", "evicted by b": "v", "deleted": ""}))
	r.must(b.holds(contents{"evicted by c": "v", "deleted": ""}))
}
