package cluster

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/cluster/internal/placement"
	"github.com/kgen/kgen/cluster/internal/protocol"
	"github.com/kgen/kgen/cluster/internal/transport"
)

var seed = flag.Uint64("seed", 1, "the seed of the faults and the load")

// patience bounds each wait, far above what it takes on an idle machine.
const patience = time.Minute

const cacheName = "test"

// A testNode is a node with its cache.
type testNode struct {
	*Node
	kgen.Store[string, string]
}

// A rig is a cluster in this process, on real sockets.
type rig struct {
	testing.TB
	*network
	configure func(*Config)

	nodesMu sync.Mutex
	nodes   map[string]*testNode
}

func testConfig(name, id string) Config {
	return Config{
		Name:              name,
		NodeID:            id,
		BindAddr:          "127.0.0.1:0",
		Cache:             kgen.Config{StatsEnabled: true},
		Timeout:           20 * time.Second,
		HeartbeatInterval: 700 * time.Millisecond,
		FailureGrace:      time.Hour,
		MaxClockSkew:      100 * time.Millisecond,
		RepairInterval:    time.Hour,
		HandoffTimeout:    patience,
		Logger:            slog.New(slog.DiscardHandler),
	}
}

// newRig starts nodes with the given IDs, and waits until they are ready.
func newRig(tb testing.TB, configure func(*Config), ids ...string) *rig {
	tb.Helper()
	r := &rig{TB: tb, network: newNetwork(*seed), configure: configure, nodes: map[string]*testNode{}}
	for _, id := range ids {
		r.start(id, nil)
	}
	r.settle()
	return r
}

// start starts a node whose seeds are the running ones.
func (r *rig) start(id string, configure func(*Config)) *testNode {
	r.Helper()
	cfg := testConfig(r.Name(), id)
	cfg.dial = r.dialler(id)
	for _, n := range r.running() {
		cfg.Seeds = append(cfg.Seeds, n.Addr())
	}
	for _, f := range []func(*Config){r.configure, configure} {
		if f != nil {
			f(&cfg)
		}
	}
	node, err := Start(r.Context(), cfg)
	r.must(err)
	r.Cleanup(node.kill)
	r.register(id, node.addr)
	store, err := NewCache[string, string](node, cacheName)
	r.must(err)

	r.nodesMu.Lock()
	defer r.nodesMu.Unlock()
	r.nodes[id] = &testNode{node, store}
	return r.nodes[id]
}

// kill stops the node as a crash would.
func (n *Node) kill() { n.closeOnce.Do(n.halt) }

func (r *rig) node(id string) *testNode {
	r.nodesMu.Lock()
	defer r.nodesMu.Unlock()
	return r.nodes[id]
}

func (r *rig) running() (nodes []*testNode) {
	r.nodesMu.Lock()
	defer r.nodesMu.Unlock()
	for _, id := range slices.Sorted(maps.Keys(r.nodes)) {
		nodes = append(nodes, r.nodes[id])
	}
	return nodes
}

// owners returns those of a key, the primary first.
func (r *rig) owners(key string) (nodes []*testNode) {
	for _, m := range r.running()[0].view.Load().owners(nil, placement.Of(protocol.Prefix(cacheName)+key)) {
		nodes = append(nodes, r.node(m.ID))
	}
	return nodes
}

// remove takes a node out of the rig, to be stopped.
func (r *rig) remove(id string) *Node {
	r.nodesMu.Lock()
	defer r.nodesMu.Unlock()
	n := r.nodes[id].Node
	delete(r.nodes, id)
	return n
}

func (r *rig) kill(id string) {
	n := r.remove(id)
	r.register("", n.addr)
	n.kill()
}

func (r *rig) leave(id string) {
	r.Helper()
	n := r.remove(id)
	r.must(n.Close())
	r.register("", n.addr)
}

func (r *rig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) ready(n *testNode) {
	r.Helper()
	ctx, cancel := context.WithTimeout(r.Context(), patience)
	defer cancel()
	r.must(n.Ready(ctx))
}

// settle waits until the running nodes see just each other, and are ready.
func (r *rig) settle() {
	r.Helper()
	nodes := r.running()
	eventually(r, func() error {
		for _, n := range nodes {
			v := n.view.Load()
			if !slices.EqualFunc(v.members, nodes, func(m *member, n *testNode) bool { return m.incarnation == n.incarnation && m.state() == Alive }) {
				return fmt.Errorf("%s sees %v", n.cfg.NodeID, n.Members())
			}
			if err := n.readiness(); err != nil {
				return fmt.Errorf("%s: %w", n.cfg.NodeID, err)
			}
		}
		return nil
	})
}

// eventually polls check until it passes.
func eventually(tb testing.TB, check func() error) {
	tb.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(20 * time.Millisecond) {
		err := check()
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			tb.Fatal(err)
		}
	}
}

func unless(ok bool, format string, args ...any) error {
	if ok {
		return nil
	}
	return fmt.Errorf(format, args...)
}

// sees waits until n has so many members that are alive, and so many in all.
func (r *rig) sees(n *testNode, alive, all int) {
	r.Helper()
	eventually(r, func() error {
		members := n.Members()
		living := slices.DeleteFunc(slices.Clone(members), func(m Member) bool { return m.State != Alive })
		return unless(len(living) == alive && len(members) == all, "%s sees %v", n.cfg.NodeID, members)
	})
}

// total adds up one of the counters of the running nodes.
func (r *rig) total(counter func(Stats) int64) (sum int64) {
	for _, n := range r.running() {
		sum += counter(n.Node.Stats())
	}
	return sum
}

// contents is what a cache should hold. An empty value stands for an absent key.
type contents map[string]string

func numbered(prefix string, count int, value string) contents {
	c := contents{}
	for i := range count {
		c[prefix+strconv.Itoa(i)] = value
	}
	return c
}

// put writes or deletes each key through n.
func (r *rig) put(n *testNode, c contents, ttl time.Duration) {
	r.Helper()
	keys := slices.Collect(maps.Keys(c))
	r.must(each(r.Context(), len(keys), insist(func(ctx context.Context, i int) error {
		if c[keys[i]] == "" {
			return n.Delete(ctx, keys[i])
		}
		return n.Set(ctx, keys[i], c[keys[i]], ttl)
	})))
}

// each calls f for every index below n, many at a time, until the first error.
func each(ctx context.Context, n int, f func(ctx context.Context, i int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(64)
	for i := 0; i < n && ctx.Err() == nil; i++ {
		group.Go(func() error { return f(ctx, i) })
	}
	return group.Wait()
}

// insist repeats a call while the cluster is unavailable, as it is when a loaded
// machine makes a healthy node look dead.
func insist(call func(context.Context, int) error) func(context.Context, int) error {
	return func(ctx context.Context, i int) error {
		for deadline := time.Now().Add(patience); ; time.Sleep(50 * time.Millisecond) {
			if err := call(ctx, i); !errors.Is(err, ErrUnavailable) || time.Now().After(deadline) {
				return err
			}
		}
	}
}

// reads returns an error unless reads through n find c.
func (n *testNode) reads(c contents) error {
	keys := slices.Collect(maps.Keys(c))
	return each(context.Background(), len(keys), insist(func(ctx context.Context, i int) error {
		got, _, err := n.Get(ctx, keys[i])
		return cmp.Or(err, unless(got == c[keys[i]], "Get(%.40q) on %s = %.40q; want %.40q", keys[i], n.cfg.NodeID, got, c[keys[i]]))
	}))
}

// replica returns n's own copy of a key.
func (n *testNode) replica(key string) protocol.Entry {
	return n.store.Fetch(protocol.Prefix(cacheName) + key)
}

// holds returns an error unless n's own copies are c.
func (n *testNode) holds(c contents) error {
	for key, want := range c {
		if got := string(n.replica(key).Value); got != want {
			return fmt.Errorf("%s holds %q for %q; want %q", n.cfg.NodeID, got, key, want)
		}
	}
	return nil
}

// converge waits until every running node holds c.
func (r *rig) converge(c contents) {
	r.Helper()
	for _, n := range r.running() {
		eventually(r, func() error { return n.holds(c) })
	}
}

// fill writes c through n until every running node holds it. Once may not do: a
// write succeeds without a node that looks dead or is merging, as on a loaded
// machine, and most tests leave nothing on that would repair that node.
func (r *rig) fill(n *testNode, c contents) {
	r.Helper()
	var written time.Time
	eventually(r, func() (err error) {
		if time.Since(written) > 2*time.Second {
			r.put(n, c, 0)
			written = time.Now()
		}
		for _, holder := range r.running() {
			err = cmp.Or(err, holder.holds(c))
		}
		return err
	})
}

// isolate cuts a node off from all others that run.
func (r *rig) isolate(id string) {
	for _, n := range r.running() {
		r.split([]string{id}, []string{n.cfg.NodeID})
	}
}

// noHints leaves a replica that has missed a write as it is, unless it is read:
// anti-entropy runs only in the tests that ask for it.
func noHints(c *Config) { c.MaxHintBytes = 1 }

// miss severs a node, and has it miss what write does even once the network heals.
func (r *rig) miss(id string, write func()) {
	r.Helper()
	r.sever(id)
	write()
	// When a request has failed, so have those that were sent before it.
	to := r.node(id).view.Load().self
	for _, n := range r.running() {
		if _, err := n.call(r.Context(), to, transport.Quick, protocol.Message{Kind: protocol.Status}); err == nil && n.cfg.NodeID != id {
			r.Fatalf("%s still reaches %s", n.cfg.NodeID, id)
		}
	}
}

// brisk has failures noticed in about two seconds. It is only for the tests that
// wait for that, since a loaded machine then makes healthy nodes look dead.
func brisk(c *Config) { c.HeartbeatInterval, c.Timeout = 300*time.Millisecond, 3*time.Second }

func both(a, b func(*Config)) func(*Config) {
	return func(c *Config) {
		a(c)
		b(c)
	}
}

// skewed is a clock that is off by so much.
type skewed time.Duration

func (s skewed) Now() time.Time { return time.Now().Add(time.Duration(s)) }
