package cluster

import (
	"context"
	"errors"
	"maps"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/cluster/internal/protocol"
	"github.com/kgen/kgen/internal/test/tier"
)

func (c contents) keys() []string { return slices.Sorted(maps.Keys(c)) }

func (c contents) entries() (entries []kgen.Entry[string, string]) {
	for key, value := range c {
		entries = append(entries, kgen.Entry[string, string]{Key: key, Value: value})
	}
	return entries
}

// A census counts the requests that a node sends, by kind.
type census struct {
	mu    sync.Mutex
	kinds map[protocol.Kind]int
}

type countedConn struct {
	net.Conn
	*census
}

func (c countedConn) Write(b []byte) (int, error) {
	c.mu.Lock()
	for rest := strings.NewReader(string(b)); ; {
		var m protocol.Message
		body, err := protocol.ReadFrame(rest, nil, protocol.MaxFrame)
		if err != nil || protocol.NewDecoder().Decode(body, &m) != nil {
			break // a greeting, or memberlist's
		}
		c.kinds[m.Kind]++
	}
	c.mu.Unlock()
	return c.Conn.Write(b)
}

func (c *census) watch(cfg *Config) {
	dial := cfg.dial
	cfg.dial = func(ctx context.Context, addr netip.AddrPort) (net.Conn, error) {
		conn, err := dial(ctx, addr)
		return countedConn{conn, c}, err
	}
}

// take returns the batches and the requests on one key since the last call.
func (c *census) take() (batches, singles int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	defer clear(c.kinds)
	for _, kind := range batchable {
		singles += c.kinds[kind]
	}
	return c.kinds[protocol.Batch], singles
}

func TestBulkCallsSendEachOwnerOneMessage(t *testing.T) {
	t.Parallel()
	sent := census{kinds: map[protocol.Kind]int{}}
	r := newRig(t, func(c *Config) {
		c.HeartbeatInterval, c.LeaseTTL, c.Timeout = time.Minute, time.Hour, time.Hour
		c.ReadConsistency, c.WriteConsistency = All, All
	}, "a")
	b, ctx := r.start("b", sent.watch), t.Context()
	r.settle()
	set, loaded := numbered("set", 200, "v"), numbered("loaded", 200, "v")
	for _, c := range []struct {
		name   string
		rounds int
		call   func() error
	}{
		{"SetMany", 1, func() error { return kgen.SetMany(ctx, b.Store, set.entries()) }},
		{"GetMany", 1, func() error {
			found, err := b.GetMany(ctx, set.keys())
			return errors.Join(err, unless(len(found) == len(set), "%d were found", len(found)))
		}},
		{"Delete", 1, func() error { return b.Delete(ctx, set.keys()...) }},
		// It reads, acquires, fences, stores and releases.
		{"GetOrLoadMany", 5, func() error {
			_, err := kgen.GetOrLoadMany(ctx, b.Store, loaded.keys(), func(context.Context, []string) ([]kgen.Entry[string, string], error) {
				return loaded.entries(), nil
			})
			return err
		}},
	} {
		r.must(c.call())
		if batches, singles := sent.take(); batches > c.rounds || batches == 0 || singles > 0 {
			t.Errorf("%s sent %d batches and %d other requests; want %d and 0", c.name, batches, singles, c.rounds)
		}
	}
	r.must(r.node("a").holds(loaded))
	r.must(r.node("a").holds(numbered("set", 200, "")))
}

func TestBulkCallsBeyondOneMessage(t *testing.T) {
	tier.Exhaustive(t)
	t.Parallel()
	r := newRig(t, patient, "a", "b")
	a, ctx := r.node("a"), t.Context()
	want := numbered("small", keysPerBatch+10, "v")
	maps.Copy(want, numbered("large", 10, strings.Repeat("v", protocol.BatchLimit/2)))
	want["too large"] = strings.Repeat("v", protocol.MaxValue+1)
	if err := kgen.SetMany(ctx, a.Store, want.entries()); !errors.Is(err, kgen.ErrTooLarge) {
		t.Errorf("SetMany = %v", err)
	}
	found, err := a.GetMany(ctx, want.keys())
	r.must(err)
	if len(found) != len(want)-1 || slices.ContainsFunc(found, func(e kgen.Entry[string, string]) bool { return e.Value != want[e.Key] }) {
		t.Errorf("GetMany found %d of %d entries, or a wrong value", len(found), len(want)-1)
	}
}

func TestSilentOwnerHoldsBoundedKeys(t *testing.T) {
	tier.Slow(t)
	t.Parallel()
	r := newRig(t, func(c *Config) { c.HeartbeatInterval, c.Timeout = 10*time.Second, time.Hour }, "a", "b", "c")
	a, keys := r.node("a"), numbered("k", keysPerBatch, "").keys()
	silent := a.view.Load().byIncarnation[r.node("c").incarnation]
	r.block([]string{"c"}, []string{"a"})
	for range maxAbandoned/keysPerBatch + 2 {
		_, err := a.GetMany(t.Context(), keys)
		r.must(err)
	}
	if waiting := silent.abandoned.Load(); waiting < maxAbandoned || waiting >= maxAbandoned+keysPerBatch {
		t.Errorf("%d keys wait for the silent owner; want about %d", waiting, maxAbandoned)
	}
	want := contents{"one": "v", "two": "v"}
	r.must(kgen.SetMany(t.Context(), a.Store, want.entries()))
	if hints := a.Node.Stats().HintsQueued; hints < 2 {
		t.Errorf("%d hints were kept of the writes that it was spared; want 2", hints)
	}
	r.heal()
	eventually(t, func() error {
		return unless(silent.abandoned.Load() == 0, "%d keys still wait", silent.abandoned.Load())
	})
}

func TestEndedPollKeepsNoValue(t *testing.T) {
	t.Parallel()
	r := newRig(t, patient, "a", "b", "c")
	a := r.node("a")
	r.fill(a, contents{"k": "v"})
	r.block([]string{"c"}, []string{"a"})
	try := attempt{view: a.view.Load(), deadline: time.Now().Add(patience)}
	p := a.pollRead(try, protocol.Message{Kind: protocol.Get, Entry: protocol.Entry{Key: protocol.Prefix(cacheName) + "k"}})
	votes, err := p.run(t.Context(), try)
	r.must(err)
	p.users.Add(1) // so that no other call takes the poll while its votes are read
	defer p.release()
	p.end()
	if slices.ContainsFunc(votes, func(v answer) bool { return v.entry.Value != nil }) {
		t.Error("a poll that waits for a silent owner holds the others' values")
	}
}

func TestReadAtOneStartsWithALivingOwner(t *testing.T) {
	self, failed, alive := new(member), new(member), new(member)
	failed.Failed = true
	for want, owners := range map[*member][]*member{alive: {failed, alive}, self: {failed, alive, self}, failed: {failed}} {
		p := poll{members: owners}
		p.preferSelf(self)
		if p.members[0] != want {
			t.Errorf("of %d owners, the wrong one is asked first", len(owners))
		}
	}
}

func TestBadBatchIsRefused(t *testing.T) {
	t.Parallel()
	a := newRig(t, nil, "a").node("a")
	for _, numbers := range [][]uint64{nil, {uint64(protocol.Get)}, {uint64(protocol.Batch), 0}, {uint64(protocol.Gossip), 0}} {
		batch := protocol.Message{Kind: protocol.Batch, Entries: []protocol.Entry{{Key: "k"}}, Numbers: numbers}
		if reply := a.serve(a.incarnation, &batch); reply.Kind != protocol.Refused {
			t.Errorf("the reply to a batch with the numbers %v is of kind %d", numbers, reply.Kind)
		}
	}
}
