package cluster

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"math"
	"net/netip"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/cluster/internal/placement"
	"github.com/kgen/kgen/cluster/internal/protocol"
	"github.com/kgen/kgen/internal/test/redistest"
	"github.com/kgen/kgen/internal/test/tier"
)

func TestReplacingEveryNode(t *testing.T) {
	tier.Exhaustive(t)
	t.Parallel()
	for name, c := range map[string]struct {
		factor  int
		ids     []string
		replace func(r *rig, id string)
	}{
		"crash and restart": {3, []string{"a", "b", "c"}, func(r *rig, id string) {
			r.kill(id)
			r.ready(r.start(id, nil))
		}},
		"leave and join, in either order": {3, []string{"a", "b", "c"}, func(r *rig, id string) {
			if id != "b" {
				r.leave(id)
			}
			if r.ready(r.start("new "+id, nil)); id == "b" {
				r.leave(id)
			}
		}},
		"factor 1": {1, []string{"a", "b"}, func(r *rig, id string) {
			r.leave(id)
			r.ready(r.start("new "+id, nil))
		}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, func(cfg *Config) { cfg.ReplicationFactor = c.factor }, c.ids...)
			want := numbered("k", 300, "old")
			r.put(r.node("a"), want, 0)
			for i, id := range c.ids {
				changes := numbered("k", 100-10*i, "")
				maps.Copy(changes, numbered(id, 50, "new"))
				r.put(r.node(id), changes, 0)
				maps.Copy(want, changes)

				expiring := contents{"k" + strconv.Itoa(200+i): "brief"}
				r.put(r.node(id), expiring, time.Millisecond)
				want["k"+strconv.Itoa(200+i)] = ""
				c.replace(r, id)
			}
			r.must(r.running()[0].reads(want))
		})
	}
}

func TestCrashedNodeIsReplacedByAnother(t *testing.T) {
	tier.Exhaustive(t)
	t.Parallel()
	r := newRig(t, both(brisk, func(c *Config) { c.FailureGrace = 4 * time.Second }), "a", "b", "c")
	want := numbered("k", 300, "v")
	r.fill(r.node("a"), want)
	r.kill("c")
	d := r.start("d", nil)
	r.ready(d)
	r.must(d.reads(want))
	r.settle() // once c has lost its place
	r.must(d.holds(want))
}

func TestGrowingFromOneNodeUnderLoad(t *testing.T) {
	t.Parallel()
	r := newRig(t, func(c *Config) { c.MaxClockSkew = time.Minute }, "a")
	// These keys are in another cache than the load's, which is cleared now and then.
	// The long ones lie in one partition, and take several pages to list.
	const name = "kept"
	want := numbered("k", 200, "v")
	long := strings.Repeat("k", protocol.MaxKey-10)
	hasher := xxhash.New()
	_, _ = hasher.WriteString(protocol.Prefix(name) + long)
	for i := 0; len(want) < 210; i++ {
		h := *hasher
		if _, _ = h.WriteString(strconv.Itoa(i)); h.Sum64()%placement.Partitions == 0 {
			want[long+strconv.Itoa(i)] = "v"
		}
	}
	open := func(id string) *testNode {
		store, err := NewCache[string, string](r.node(id).Node, name)
		r.must(err)
		return &testNode{r.node(id).Node, store}
	}
	r.put(open("a"), want, 0)
	r.underLoad(func(h *history) {
		for _, id := range []string{"b", "c", "d"} {
			r.start(id, nil)
		}
		r.settle()
		h.await(t, 30)
	})
	r.kill("a")
	r.must(open("d").reads(want))
}

func TestClearWhileRebalancing(t *testing.T) {
	t.Parallel()
	r := newRig(t, func(c *Config) { c.RebalanceRate, c.Timeout = 1, 5*time.Second }, "a", "b")
	a := r.node("a")
	r.put(a, numbered("k", 64, strings.Repeat("v", protocol.BatchBytes/8)), 0)
	newcomers := []*testNode{r.start("c", nil), r.start("d", nil)}
	for _, n := range r.running() {
		r.sees(n, 4, 4)
	}
	r.must(a.Clear(t.Context()))
	r.kill("b")
	r.must(a.Clear(t.Context()))
	for _, n := range newcomers {
		if n.readiness() == nil {
			t.Errorf("%s is ready, so the test shows nothing", n.cfg.NodeID)
		}
	}
}

func TestNodesFindSeedsThatStartLater(t *testing.T) {
	tier.Slow(t)
	t.Parallel()
	r := newRig(t, nil)
	port := redistest.FreePort(t)
	r.register("seed", netip.MustParseAddrPort("127.0.0.1:"+port))
	for _, id := range []string{"a", "b"} {
		r.start(id, func(c *Config) { c.Seeds, c.Timeout = []string{"localhost:" + port}, 2*time.Second })
	}
	a := r.node("a")
	if err := a.Set(t.Context(), "k", "v", 0); !errors.Is(err, ErrUnavailable) || !strings.Contains(err.Error(), "no seed has answered") {
		t.Errorf("Set before the join = %v", err)
	}

	seed := r.start("seed", func(c *Config) { c.BindAddr, c.Seeds = "127.0.0.1:"+port, []string{"localhost:" + port} })
	r.ready(seed)
	want := numbered("k", 50, "v")
	r.put(seed, want, 0)
	r.settle()
	r.must(a.reads(want))
}

func TestMinMembers(t *testing.T) {
	t.Parallel()
	r := newRig(t, func(c *Config) { c.MinMembers = 2 })
	a := r.start("a", nil)
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	if err := a.Ready(ctx); !errors.Is(err, context.DeadlineExceeded) || !strings.Contains(err.Error(), "MinMembers") {
		t.Errorf("Ready alone = %v", err)
	}
	if _, _, err := a.Get(t.Context(), "k"); !errors.Is(err, ErrUnavailable) {
		t.Errorf("Get alone = %v", err)
	}
	r.start("b", nil)
	r.ready(a)
	r.put(a, contents{"k": "v"}, 0)

	r.leave("a")
	_, _, err := a.Get(t.Context(), "k")
	for call, err := range map[string]error{"Get": err, "Ready": a.Ready(t.Context())} {
		if !errors.Is(err, kgen.ErrClosed) {
			t.Errorf("%s after Close = %v", call, err)
		}
	}
	r.must(a.Node.Close())
}

func TestLeavingLogsNoError(t *testing.T) {
	t.Parallel()
	var logged strings.Builder
	r := newRig(t, func(c *Config) {
		c.Logger = slog.New(slog.NewTextHandler(&logged, &slog.HandlerOptions{Level: slog.LevelWarn}))
	}, "a")
	// These are the steps of Close, which may halt before the last view is made.
	a := r.node("a")
	a.refuse()
	a.members.BeginLeaving()
	a.members.Leave()
	r.sees(a, 0, 0)
	if r.kill("a"); logged.Len() > 0 {
		t.Error(logged.String())
	}
}

func TestFailedHandoffNamesItsCause(t *testing.T) {
	t.Parallel()
	r := newRig(t, func(c *Config) { c.HeartbeatInterval, c.HandoffTimeout = time.Minute, time.Millisecond }, "a", "b")
	a := r.node("a")
	r.kill("b")
	a.lastErr.Store(nil)
	a.members.BeginLeaving()
	eventually(t, func() error {
		err := a.awaitHandoff(time.Now())
		return unless(err != nil && strings.Contains(err.Error(), "node b: "), "the handoff ends with %v", err)
	})
}

func TestWeightsAndMovement(t *testing.T) {
	tier.Exhaustive(t)
	t.Parallel()
	const keys, value = 3000, 500
	r := newRig(t, func(c *Config) {
		c.ReplicationFactor, c.RebalanceRate = 1, 100_000
		if c.NodeID == "heavy" {
			c.Weight = 2
		}
	}, "heavy", "light")
	want := numbered("k", keys, strings.Repeat("v", value))
	r.put(r.node("light"), want, 0)
	shares := func(want map[string]float64) error {
		for id, share := range want {
			if got := float64(r.node(id).Store.Stats().Size) / keys; math.Abs(got-share) > 0.03 {
				return fmt.Errorf("%s holds %.3f of the keys; want %.3f", id, got, share)
			}
		}
		return nil
	}
	r.must(shares(map[string]float64{"heavy": 2. / 3, "light": 1. / 3}))

	start := time.Now()
	r.ready(r.start("new", nil))
	took := time.Since(start)
	eventually(t, func() error { return shares(map[string]float64{"heavy": 0.5, "light": 0.25, "new": 0.25}) })
	moved := r.total(func(s Stats) int64 { return s.EntriesSent })
	if held := r.node("new").Store.Stats().Size; moved != held {
		t.Errorf("%d entries moved, for a share of %d", moved, held)
	}
	if least := time.Duration(moved*value-protocol.BatchBytes) * time.Second / 100_000; took < least {
		t.Errorf("the join took %v; the RebalanceRate allows no less than %v", took, least)
	}
	r.must(r.node("heavy").reads(want))
}
