package cluster

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/kgen/kgen/cluster/internal/protocol"
	"github.com/kgen/kgen/internal/test/tier"
)

// These tests each arrange one way in which a naive quorum returns a stale value.

// staleRig returns a cluster in which c has missed that a and b hold want.
func staleRig(t *testing.T, want contents, configure func(*Config)) *rig {
	t.Helper()
	r := newRig(t, both(noHints, configure), "a", "b", "c")
	old := contents{}
	for key := range want {
		old[key] = "old"
	}
	r.fill(r.node("a"), old)
	r.miss("c", func() { r.put(r.node("a"), want, 0) })
	r.heal()
	r.settle()
	r.must(r.node("c").holds(old))
	return r
}

// neverOld fails if a read through n finds an old value, once reads work.
func (r *rig) neverOld(n *testNode, keys contents) {
	r.Helper()
	for key := range keys {
		eventually(r, func() error {
			got, _, err := n.Get(r.Context(), key)
			if got == "old" {
				r.Fatalf("Get(%q) on %s found the old value", key, n.cfg.NodeID)
			}
			return err
		})
	}
}

func TestEvictionBringsNothingBack(t *testing.T) {
	t.Parallel()
	want := contents{"evicted": "new", "deleted": ""}
	r := staleRig(t, want, func(c *Config) { c.MaxTombstones = 1 })
	a := r.node("a")
	r.put(a, contents{"pushes out the tombstone": ""}, 0)
	r.must(a.store.Values().SetCapacity(1))
	eventually(t, func() error {
		r.put(a, contents{fmt.Sprint("filler", time.Now()): "v"}, 0)
		return unless(a.replica("evicted").State == protocol.Absent && a.replica("deleted").State == protocol.Absent, "a still has the keys")
	})
	r.kill("b")
	r.neverOld(r.node("c"), want)
	r.neverOld(a, want)
}

func TestRestartedNodeDoesNotVoteEmpty(t *testing.T) {
	tier.Slow(t)
	t.Parallel()
	want := contents{"written": "new", "deleted": ""}
	for name, restart := range map[string]func(r *rig){
		"while the other holder is cut off": func(r *rig) {
			r.sever("b")
			r.kill("a")
			r.start("a", nil)
		},
		"together with the other holder": func(r *rig) {
			r.kill("a")
			r.kill("b")
			r.start("a", nil)
			r.start("b", nil)
		},
		"without seeds": func(r *rig) {
			r.kill("a")
			r.kill("b")
			a := r.start("a", func(c *Config) { c.Seeds = nil })
			r.ready(a)
			r.node("c").members.Contact(a.view.Load().self.Member)
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := staleRig(t, want, func(*Config) {})
			restart(r)
			r.neverOld(r.node("c"), want)
			r.neverOld(r.node("a"), want)
		})
	}
}

func TestRestartedNodeGathersEntriesAndMarks(t *testing.T) {
	t.Parallel()
	r := staleRig(t, contents{"cleared": "new"}, func(*Config) {})
	want := contents{"cleared": "", "written": "new"}
	r.miss("c", func() {
		r.must(r.node("a").Clear(t.Context()))
		r.put(r.node("a"), contents{"written": "new"}, 0)
	})
	r.heal()
	r.settle()
	r.kill("a")
	r.ready(r.start("a", nil))
	r.settle()
	r.kill("b")
	r.must(r.node("c").reads(want))
}

// A write that an earlier run has acknowledged must not complete its quorum at a
// node that has already listed its copy for the new run.
func TestOldEpochGetsNoVote(t *testing.T) {
	t.Parallel()
	r := newRig(t, noHints, "a", "b", "c")
	a := r.node("a")
	late := a.pollOwners(attempt{view: a.view.Load()}, protocol.Message{
		Kind:  protocol.Put,
		Entry: protocol.Entry{Key: "k", State: protocol.Tombstone, Version: a.newVersion(), TTL: time.Hour},
	}, 2).request
	r.kill("c")
	r.ready(r.start("c", nil))
	if reply := a.serve(a.incarnation, &late); reply.Kind != protocol.Disagree {
		t.Errorf("the reply is of kind %d; want Disagree", reply.Kind)
	}
}

func TestSlowClockDoesNotLose(t *testing.T) {
	t.Parallel()
	r := newRig(t, both(noHints, func(c *Config) {
		c.MaxClockSkew = time.Minute
		if c.NodeID == "slow" {
			c.Cache.Clock = skewed(-50 * time.Second)
			onlyCoordinates(c)
		}
	}), "a", "b", "c", "slow")
	fast, slow, ctx := r.node("a"), r.node("slow"), t.Context()

	r.put(fast, contents{"k": "old"}, 0)
	r.put(slow, contents{"k": "new"}, 0)
	r.must(fast.reads(contents{"k": "new"}))
	if slow.Node.Stats().Restamps != 1 {
		t.Errorf("Stats = %+v; want one restamp", slow.Node.Stats())
	}

	_, err := fast.GetOrLoad(ctx, "loaded", func(context.Context, string) (string, time.Duration, error) {
		return "old", 0, slow.Delete(ctx, "loaded")
	})
	r.must(err)
	r.must(fast.reads(contents{"loaded": ""}))

	r.put(fast, contents{"k": "old"}, 0)
	r.must(slow.Clear(ctx))
	r.must(fast.reads(contents{"k": ""}))
}

func TestFarFutureIsRefused(t *testing.T) {
	t.Parallel()
	r := newRig(t, noHints, "a", "b")
	wrong := r.start("wrong", func(c *Config) { c.Cache.Clock, c.Timeout = skewed(time.Hour), time.Second })
	eventually(t, func() error {
		err := wrong.Set(t.Context(), "k", "future", 0)
		if err == nil {
			t.Fatal("a write from an hour ahead was acknowledged")
		}
		return unless(errors.Is(err, ErrUnavailable) && strings.Contains(err.Error(), "MaxClockSkew"), "Set = %v", err)
	})
	r.put(r.node("a"), contents{"k": "present"}, 0)
	r.must(r.node("b").reads(contents{"k": "present"}))
}

// Only where quorums overlap is data discarded for the sake of the promise.
func TestOverlap(t *testing.T) {
	for _, c := range []struct {
		read, write      Consistency
		holders, sources int
	}{
		{Quorum, Quorum, 3, 3},
		{All, Quorum, 3, 3},
		{One, All, 5, 1},
		{One, One, 3, 3},
		{All, One, 3, 3}, // two writes need not meet
	} {
		q := Config{ReplicationFactor: 5, ReadConsistency: c.read, WriteConsistency: c.write}.quorums()
		if q.holders != c.holders || q.sources != c.sources {
			t.Errorf("reads at %s and writes at %s give %+v", c.read, c.write, q)
		}
	}
}

func TestQuorumComesFromTheFactor(t *testing.T) {
	tier.Slow(t)
	t.Parallel()
	r := newRig(t, func(c *Config) {
		brisk(c)
		if c.NodeID == "a" {
			c.ReadConsistency = One
		}
		if c.NodeID == "b" {
			c.WriteConsistency = All
		}
	}, "a", "b", "c")
	a, b, ctx := r.node("a"), r.node("b"), t.Context()
	r.put(b, contents{"k": "v"}, 0)
	r.must(r.node("c").holds(contents{"k": "v"}))

	r.kill("c")
	if err := b.Set(ctx, "other", "v", 0); !errors.Is(err, ErrUnavailable) {
		t.Errorf("a write to all, with one node down = %v", err)
	}
	r.put(a, contents{"other": "v"}, 0)

	r.kill("b")
	r.sees(a, 1, 3)
	r.must(a.reads(contents{"k": "v"}))
	before := a.Node.Stats().QuorumFailures // the set-up repeats the calls that fail
	for call, err := range map[string]error{"Set": a.Set(ctx, "k", "new", 0), "Clear": a.Clear(ctx)} {
		if !errors.Is(err, ErrUnavailable) {
			t.Errorf("%s with two nodes down = %v", call, err)
		}
	}
	if s := a.Node.Stats(); s.QuorumFailures != before+2 || s.MemberFailures < 2 || s.Forwarded == 0 {
		t.Errorf("Stats = %+v, with %d quorum failures before the last two calls", s, before)
	}
}
