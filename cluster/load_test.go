package cluster

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/cluster/internal/protocol"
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
	load := func(ctx context.Context, n *testNode, err error) error {
		_, err = n.GetOrLoad(ctx, "k", func(context.Context, string) (string, time.Duration, error) { return "v", 0, err })
		return err
	}

	// A load that fails stores nothing, so a lease that it kept would hold up the next.
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	failure := errors.New("the load fails")
	for _, n := range []*testNode{last, standIn} {
		if err := load(ctx, n, failure); !errors.Is(err, failure) {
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
		_, _ = last.load(impatient, protocol.Prefix(cacheName)+"k", 0, func() (protocol.Entry, error) { return protocol.Entry{}, failure })
	})
	eventually(t, func() error { return unless(standIn.Node.Stats().Leases == 3, "the lease is not granted") })
	leave()
	caller.Wait()
	r.heal()
	r.must(load(ctx, standIn, nil))
}
