package cluster

import (
	"context"
	"errors"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/cluster/internal/placement"
	"github.com/kgen/kgen/cluster/internal/protocol"
	"github.com/kgen/kgen/cluster/internal/transport"
	"github.com/kgen/kgen/internal/test/tier"
)

// loadSlowly starts a GetOrLoad on n, and returns when its loader runs. That
// returns "slow" once finish is closed.
func loadSlowly(n *testNode, key string) (finish chan struct{}, done <-chan error) {
	started, finish, errs := make(chan struct{}), make(chan struct{}), make(chan error, 1)
	go func() {
		_, err := n.GetOrLoad(context.Background(), key, func(ctx context.Context, _ string) (string, time.Duration, error) {
			close(started)
			select {
			case <-finish:
			case <-ctx.Done():
			}
			return "slow", 0, ctx.Err()
		})
		errs <- err
	}()
	<-started
	return finish, errs
}

func TestLeases(t *testing.T) {
	tier.Slow(t)
	t.Parallel()
	const leaseTTL = 2 * time.Second
	r := newRig(t, func(c *Config) { c.LeaseTTL = leaseTTL }, "a", "b", "c")
	nodes, ctx := r.running(), t.Context()
	wantLoad := func(n *testNode, key, value string) {
		t.Helper()
		got, err := n.GetOrLoad(ctx, key, func(context.Context, string) (string, time.Duration, error) { return value, 0, nil })
		r.must(unless(got == value && err == nil, "GetOrLoad(%q) = %q, %v; want %q", key, got, err, value))
	}

	t.Run("make one load of a hundred, however long it takes", func(t *testing.T) {
		var (
			loads   atomic.Int64
			callers sync.WaitGroup
		)
		for i := range 100 {
			callers.Go(func() {
				got, err := nodes[i%3].GetOrLoad(ctx, "shared", func(context.Context, string) (string, time.Duration, error) {
					loads.Add(1)
					time.Sleep(leaseTTL * 3 / 2)
					return "v", 0, nil
				})
				if got != "v" || err != nil {
					t.Errorf("GetOrLoad = %q, %v", got, err)
				}
			})
		}
		callers.Wait()
		if loads.Load() != 1 || r.total(func(s Stats) int64 { return s.Leases }) == 0 {
			t.Errorf("there were %d loads", loads.Load())
		}
	})

	t.Run("lose to another node's delete", func(t *testing.T) {
		finish, done := loadSlowly(nodes[0], "deleted")
		r.must(nodes[1].Delete(ctx, "deleted"))
		wantLoad(nodes[0], "deleted", "fresh")
		close(finish)
		r.must(<-done)
		r.must(nodes[2].reads(contents{"deleted": "fresh"}))
	})

	t.Run("pass on when their holder dies", func(t *testing.T) {
		// One lease is granted by the holder itself, and one by a survivor.
		keys := map[bool]string{}
		for _, key := range crowdedKeys(20) {
			keys[r.owners(key)[0] == nodes[0]] = key
		}
		_, first := loadSlowly(nodes[0], keys[true])
		_, second := loadSlowly(nodes[0], keys[false])
		r.isolate("a") // so that it cannot give the leases back
		r.kill("a")
		if err := errors.Join(<-first, <-second); !errors.Is(err, kgen.ErrClosed) && !errors.Is(err, context.Canceled) {
			t.Errorf("the holder's calls ended with %v", err)
		}
		wantLoad(nodes[1], keys[false], "taken over")
		wantLoad(nodes[2], keys[true], "taken over")
	})
}

func TestLeasesWithoutThePrimary(t *testing.T) {
	t.Parallel()
	r := newRig(t, func(c *Config) { c.LeaseTTL = time.Hour }, "a", "b", "c")
	owners := r.owners("k")
	standIn, last := owners[1], owners[2]
	r.kill(owners[0].cfg.NodeID)
	getOrLoad := func(ctx context.Context, n *testNode, err error) error {
		_, err = n.GetOrLoad(ctx, "k", func(context.Context, string) (string, time.Duration, error) { return "v", 0, err })
		return err
	}

	// A load that fails stores nothing, so a lease that it kept would hold up the next.
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	failure := errors.New("the load fails")
	for _, n := range []*testNode{last, standIn} {
		if err := getOrLoad(ctx, n, failure); !errors.Is(err, failure) {
			t.Fatalf("GetOrLoad = %v", err)
		}
	}
	if a, b := standIn.Node.Stats().Leases, last.Node.Stats().Leases; a != 2 || b != 0 {
		t.Fatalf("the second and third owner have granted %d and %d leases; want 2 and 0", a, b)
	}

	// So would one whose grant arrives after its caller has left.
	r.block([]string{standIn.cfg.NodeID}, []string{last.cfg.NodeID})
	impatient, leave := context.WithCancel(ctx)
	var caller sync.WaitGroup
	caller.Go(func() {
		_, _ = (&load{Node: last.Node}).run(impatient, []protocol.Entry{{Key: protocol.Prefix(cacheName) + "k"}})
	})
	eventually(t, func() error { return unless(standIn.Node.Stats().Leases == 3, "the lease is not granted") })
	leave()
	caller.Wait()
	r.heal()
	r.must(getOrLoad(ctx, standIn, nil))
}

func TestLeaseOutlastsItsGranter(t *testing.T) {
	t.Parallel()
	r := newRig(t, func(c *Config) { c.LeaseTTL = time.Hour }, "a", "b", "c")
	owners := r.owners("k")
	substitute, holder := owners[1], owners[2]
	miss := protocol.Entry{Key: protocol.Prefix(cacheName) + "k"}
	finish, done := loadSlowly(holder, "k")
	// The holder's fence may have ended without the substitute, which serves in order.
	_, err := holder.call(t.Context(), substitute.view.Load().self, transport.Quick, protocol.Message{Kind: protocol.Status})
	r.must(err)
	r.kill(owners[0].cfg.NodeID)
	if grants, err := substitute.acquire(t.Context(), []protocol.Entry{miss}); len(grants) > 0 || err != nil {
		t.Errorf("a second load gets %d leases, %v", len(grants), err)
	}
	close(finish)
	r.must(<-done)
	eventually(t, func() error {
		grants, err := substitute.acquire(t.Context(), []protocol.Entry{miss})
		return errors.Join(err, unless(len(grants) == 1, "the substitute keeps a lease that was given back"))
	})
}

func gives(value string) func(context.Context, string) (string, time.Duration, error) {
	return func(context.Context, string) (string, time.Duration, error) { return value, 0, nil }
}

func TestLoadOutlastsTheWatermark(t *testing.T) {
	t.Parallel()
	r := newRig(t, func(c *Config) { c.LeaseTTL, c.MaxTombstones, c.WriteConsistency = time.Hour, 1, All }, "a", "b")
	a, b, ctx := r.node("a"), r.node("b"), t.Context()
	raiseWatermark := func(key string) {
		for _, n := range r.running() {
			for i := 0; ; i++ {
				name := protocol.Prefix(cacheName) + "other" + strconv.Itoa(i)
				if placement.Of(name) == placement.Of(protocol.Prefix(cacheName)+key) {
					n.store.Repair(protocol.Entry{Key: name, Version: n.newVersion()})
					break
				}
			}
		}
	}

	finish, done := loadSlowly(a, "slow")
	raiseWatermark("slow")
	miss, err := b.read(ctx, protocol.Message{Kind: protocol.Peek, Entry: protocol.Entry{Key: protocol.Prefix(cacheName) + "slow"}})
	r.must(err)
	miss.Key = protocol.Prefix(cacheName) + "slow"
	if grants, err := b.acquire(ctx, []protocol.Entry{miss}); len(grants) > 0 || err != nil {
		t.Errorf("a second load gets %d leases, %v", len(grants), err)
	}
	close(finish)
	r.must(<-done)
	r.must(b.reads(contents{"slow": "slow"}))

	// The key's own delete counts, also when its tombstone has gone.
	finish, done = loadSlowly(a, "deleted")
	r.must(b.Delete(ctx, "deleted"))
	r.must(b.Delete(ctx, "pushes out the tombstone"))
	close(finish)
	r.must(<-done)
	r.must(b.reads(contents{"deleted": ""}))
}

func TestOverdueLoads(t *testing.T) {
	tier.Slow(t)
	t.Parallel()
	r := newRig(t, both(patient, func(c *Config) { c.LeaseTTL = time.Hour }), "a", "b")
	a, b := r.node("a"), r.node("b")
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()

	// stall starts a load on a that ignores its context, with a waiter that outstays its starter.
	stall := func(key string) (finish chan struct{}, waiter <-chan string) {
		starter, leave := context.WithCancel(ctx)
		defer leave()
		started, finish, got := make(chan struct{}), make(chan struct{}), make(chan string, 1)
		go func() {
			_, _ = a.GetOrLoad(starter, key, func(context.Context, string) (string, time.Duration, error) {
				close(started)
				<-finish
				return "stalled", 0, nil
			})
		}()
		<-started
		misses := a.Store.Stats().Misses
		go func() {
			value, _ := a.GetOrLoad(ctx, key, func(ctx context.Context, _ string) (string, time.Duration, error) {
				<-ctx.Done() // if it has come too late to join
				return "", 0, ctx.Err()
			})
			got <- value
		}()
		eventually(t, func() error { return unless(a.Store.Stats().Misses > misses, "the waiter has not read") })
		time.Sleep(200 * time.Millisecond) // joining cannot be seen from outside
		return finish, got
	}

	finish, waiter := stall("second wins")
	got, err := b.GetOrLoad(ctx, "second wins", gives("fresh"))
	if served := <-waiter; got != "fresh" || served != "fresh" || err != nil {
		t.Errorf("GetOrLoad = %q, %v, and the waiter got %q", got, err, served)
	}
	close(finish)

	finish, waiter = stall("first wins")
	got, err = b.GetOrLoad(ctx, "first wins", func(ctx context.Context, _ string) (string, time.Duration, error) {
		close(finish)
		<-ctx.Done()
		return "too late", 0, nil
	})
	if served := <-waiter; got != "stalled" || served != "stalled" || err != nil {
		t.Errorf("GetOrLoad = %q, %v, and the waiter got %q", got, err, served)
	}
	eventually(t, func() error { return unless(b.Store.Stats().Loads == 2, "the late loader has not returned") })
	r.must(unless(b.Store.Stats().OverdueLoads == 2, "Stats = %+v", b.Store.Stats()))
	r.must(b.reads(contents{"second wins": "fresh", "first wins": "stalled"}))
}

func TestValueIsStoredAfterItsCallersHaveLeft(t *testing.T) {
	t.Parallel()
	r := newRig(t, nil, "a")
	ctx, leave := context.WithCancel(t.Context())
	_, _ = r.node("a").GetOrLoad(ctx, "k", func(ctx context.Context, _ string) (string, time.Duration, error) {
		leave()
		<-ctx.Done()
		return "v", 0, nil
	})
	r.converge(contents{"k": "v"})
}
