package cluster

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/kgen/kgen/internal/test/redistest"
	"github.com/kgen/kgen/internal/test/tier"
)

// patient has no member look failed on a loaded machine. Its first contacts are a tenth of that apart.
func patient(c *Config) { c.HeartbeatInterval = 2 * time.Second }

// notReady waits until Ready's error has all of the given words.
func (r *rig) notReady(n *testNode, words ...string) {
	r.Helper()
	ended, cancel := context.WithCancel(r.Context())
	cancel()
	eventually(r, func() error {
		err := n.Ready(ended)
		for _, word := range words {
			if err == nil || !strings.Contains(err.Error(), word) {
				return unless(false, "Ready = %v; want %q", err, word)
			}
		}
		return nil
	})
}

func TestLoadBalancerAsTheOnlySeed(t *testing.T) {
	tier.Slow(t)
	t.Parallel()
	balancer := netip.MustParseAddrPort("127.0.0.1:1") // which is never dialled
	var sticky atomic.Bool
	sticky.Store(true)
	r := newRig(t, nil)
	for _, id := range []string{"a", "b", "c"} {
		r.start(id, func(c *Config) {
			dial := c.dial
			c.Seeds = []string{balancer.String()}
			c.dial = func(ctx context.Context, addr netip.AddrPort) (net.Conn, error) {
				if addr != balancer {
					return dial(ctx, addr)
				}
				n := r.node(map[bool]string{true: id, false: "c"}[sticky.Load()])
				if n == nil {
					return nil, errors.New("no back end")
				}
				return dial(ctx, n.addr)
			}
		})
	}
	want := contents{}
	for _, n := range r.running() { // each has met only itself
		r.ready(n)
		want[n.cfg.NodeID] = "v"
		r.put(n, contents{n.cfg.NodeID: "v"}, 0)
	}
	sticky.Store(false)
	r.settle()
	r.must(r.node("a").reads(want))
}

func TestOnlyTheFirstSeedStartsAlone(t *testing.T) {
	t.Parallel()
	ports := map[string]string{"a": redistest.FreePort(t), "b": redistest.FreePort(t)}
	configure := func(c *Config) {
		c.BindAddr = "127.0.0.1:" + ports[c.NodeID]
		c.Seeds = []string{"a.test:" + ports["a"], "b.test:" + ports["b"], "missing.test:1"}
		c.resolver = func(_ context.Context, host string) ([]netip.Addr, error) {
			if host == "missing.test" {
				return nil, &net.DNSError{Err: "no such host", Name: host, IsNotFound: true}
			}
			return []netip.Addr{netip.MustParseAddr("127.0.0.1")}, nil
		}
	}
	r := newRig(t, configure)
	r.notReady(r.start("b", nil), "no seed has answered", ports["a"]+": connection refused", "missing.test")
	r.kill("b")
	r.ready(r.start("a", nil))
	want := numbered("k", 20, "v")
	r.put(r.node("a"), want, 0)
	r.start("b", nil)
	r.settle()
	r.must(r.node("b").holds(want))
}

// startStranger starts a node of another cluster, with the same settings, at a lost member's address.
func (r *rig) startStranger(addr string) *testNode {
	r.Helper()
	other := &rig{TB: r.TB, network: r.network, configure: r.configure, nodes: map[string]*testNode{}}
	return other.start("stranger", func(c *Config) { c.BindAddr = addr })
}

func TestReusedAddressFusesOnlyAtASeed(t *testing.T) {
	tier.Slow(t)
	t.Parallel()
	var (
		lost  atomic.Pointer[netip.AddrPort]
		dials atomic.Int64
	)
	r := newRig(t, func(c *Config) {
		dial := c.dial
		c.dial = func(ctx context.Context, addr netip.AddrPort) (net.Conn, error) {
			if watched := lost.Load(); watched != nil && addr == *watched {
				dials.Add(1)
			}
			return dial(ctx, addr)
		}
	}, "a", "b")
	a, b := r.node("a"), r.node("b")
	r.kill("b")
	stranger := r.startStranger(b.Addr())
	lost.Store(&b.addr)

	// Calls, probes, gossip and the search for lost members all turn to the address.
	if err := a.Set(t.Context(), "k", "v", 0); !errors.Is(err, ErrUnavailable) {
		t.Errorf("Set = %v", err)
	}
	r.sees(a, 1, 2)
	before := dials.Load()
	eventually(t, func() error { return unless(dials.Load() >= before+3, "the address is not dialled") })
	if len(a.Members()) != 2 || len(stranger.Members()) != 1 {
		t.Fatalf("the clusters are %v and %v", a.Members(), stranger.Members())
	}

	r.start("c", func(c *Config) { c.Seeds = append(c.Seeds, stranger.Addr()) })
	r.sees(stranger, 3, 4)
}

// A gate holds back what one node reads from its connections.
type gate struct {
	net.Conn
	reads *atomic.Int64
	after int64
	open  <-chan struct{}
}

func (g gate) Read(b []byte) (int, error) {
	if g.reads.Add(1) > g.after {
		<-g.open
	}
	return g.Conn.Read(b)
}

func TestCloseBeforeItsJoinIsAnswered(t *testing.T) {
	t.Parallel()
	r := newRig(t, patient, "a")
	a, open := r.node("a"), make(chan struct{})
	release := sync.OnceFunc(func() { close(open) })
	defer release()
	var reachable atomic.Bool
	holder := r.start("holder", func(c *Config) {
		dial := c.dial
		c.Seeds = nil
		c.dial = func(ctx context.Context, addr netip.AddrPort) (net.Conn, error) {
			const handshakeReads = 4 // two frames, each a length and a body
			conn, err := dial(ctx, addr)
			if err != nil || reachable.Swap(true) {
				return conn, err
			}
			return gate{conn, new(atomic.Int64), handshakeReads, open}, nil
		}
	})
	r.ready(holder)
	want := numbered("k", 200, "v")
	r.put(holder, want, 0)

	r.register("", holder.addr) // so that a's gossip cannot tell the holder
	holder.members.Contact(a.view.Load().self.Member)
	r.sees(a, 2, 2)
	closed := make(chan error)
	go func() { closed <- r.remove("holder").Close() }()
	eventually(t, func() error { return unless(holder.view.Load().self.Leaving, "the holder is not leaving") })
	if members := holder.Members(); len(members) != 1 {
		t.Fatalf("the holder knows %v, so the test shows nothing", members)
	}
	r.register("holder", holder.addr)
	release()
	r.must(<-closed)
	r.settle()
	r.must(a.holds(want))
}

func TestCloseOfAJoinerIsNoFailure(t *testing.T) {
	t.Parallel()
	r := newRig(t, patient, "a")
	a, want := r.node("a"), numbered("k", 50, "v")
	r.put(a, want, 0)
	for _, met := range []int{1, 2, 2} {
		r.start("joiner", nil)
		eventually(t, func() error { return unless(len(a.Members()) >= met, "a sees %v", a.Members()) })
		r.leave("joiner")
		if s, _ := a.members.Snapshot(); len(s.Members) != 1 {
			t.Errorf("when Close has returned, the members are %v", s.Members)
		}
		r.settle()
	}
	r.must(a.reads(want))
	if failures := a.Node.Stats().MemberFailures; failures > 0 {
		t.Errorf("%d members have failed", failures)
	}
}

// A logBook is a log that can be read while it is written.
type logBook struct {
	mu   sync.Mutex
	text strings.Builder
}

func (l *logBook) Write(b []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(b)
}

func (l *logBook) keep(c *Config) { c.Logger = slog.New(slog.NewTextHandler(l, nil)) }

func (l *logBook) await(t *testing.T, words ...string) {
	t.Helper()
	for _, word := range words {
		eventually(t, func() error {
			l.mu.Lock()
			defer l.mu.Unlock()
			return unless(strings.Contains(l.text.String(), word), "the log lacks %q:\n%s", word, l.text.String())
		})
	}
}

func TestLogSaysWhyANodeWaitsAndIsRefused(t *testing.T) {
	t.Parallel()
	var members, strangers logBook
	r := newRig(t, nil)
	a := r.start("a", both(members.keep, func(c *Config) { c.AuthToken = "hunter2" }))
	probe, err := net.Dial("tcp", a.Addr())
	r.must(err)
	r.must(probe.Close())
	r.start("stranger", both(strangers.keep, func(c *Config) { c.AuthToken, c.HeartbeatInterval = "hunter3", 50*time.Millisecond }))
	const reason = "differ in AuthToken"
	members.await(t, "refused a peer", reason)
	strangers.await(t, "cannot reach a seed", "not ready", "no seed has answered (seed "+a.Addr()+": the nodes "+reason)
	r.kill("stranger")
	r.kill("a")
	if text := members.text.String() + strangers.text.String(); strings.Contains(text, "hunter") || strings.Contains(text, "EOF") {
		t.Errorf("the logs show a token, or a probe of the port:\n%s", text)
	}
	if a.Node.Stats().Refusals == 0 {
		t.Error("no refusal is counted")
	}
}

func TestTokenRotation(t *testing.T) {
	tier.Exhaustive(t)
	t.Parallel()
	tokens := func(own string, accepted ...string) func(*Config) {
		return func(c *Config) { c.AuthToken, c.AcceptedTokens = own, accepted }
	}
	r := newRig(t, both(patient, tokens("old")), "a", "b")
	want := numbered("k", 50, "v")
	r.put(r.node("a"), want, 0)
	for _, step := range []func(*Config){tokens("new", "old"), tokens("new")} {
		for _, id := range []string{"a", "b"} {
			r.leave(id)
			r.start(id, step)
			r.settle()
		}
	}
	r.must(r.node("a").reads(want))
	r.notReady(r.start("late", nil), "differ in AuthToken")
}
