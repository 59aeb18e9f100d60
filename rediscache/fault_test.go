package rediscache_test

import (
	"context"
	"errors"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/test/redistest"
	"github.com/kgen/kgen/internal/test/tier"
	"github.com/kgen/kgen/rediscache"
)

const nearTTL = 500 * time.Millisecond

// A watcher is a store whose near cache holds the value "old" for one key.
type watcher struct {
	store textStore
	key   string
	cap   time.Duration
}

// watch returns three watchers. The first two have a short cap, with and without
// invalidations. The last has only invalidations to go by.
func watch(t *testing.T, cfg rediscache.Config, key string) []watcher {
	set(t, openText(t, cfg), key, "old")
	var watchers []watcher
	for _, mode := range []struct {
		cap     time.Duration
		capOnly bool
	}{{nearTTL, true}, {nearTTL, false}, {time.Hour, false}} {
		cfg.NearTTL, cfg.DisableTracking, cfg.Timeout = mode.cap, mode.capOnly, 3*time.Second
		store, near := openNear(t, cfg)
		defer warm(t, store, near, key, "old") // all at the end, so that none has run out
		watchers = append(watchers, watcher{store, key, mode.cap})
	}
	return watchers
}

// wantNothingStale is called once Redis no longer answers "old". No read that
// begins a cap later may return that, and in the end reads return want.
// An empty want stands for an error.
func wantNothingStale(t *testing.T, watchers []watcher, want string) {
	t.Helper()
	changed := time.Now()
	done := make([]bool, len(watchers))
	redistest.Await(t, "every store to catch up", func() bool {
		all := true
		for i, w := range watchers {
			age := time.Since(changed)
			ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
			got, _ := get(ctx, w.store, w.key)
			cancel()
			if got == "old" && age > w.cap {
				t.Fatalf("store %d returned the old value after %v, with a cap of %v", i, age, w.cap)
			}
			done[i] = done[i] || got == want
			all = all && done[i]
		}
		return all && time.Since(changed) > 2*nearTTL
	})
}

func TestNothingStaleOutlivesTheCap(t *testing.T) {
	t.Parallel()
	for name, fault := range map[string]func(t *testing.T, server *redistest.Server, name string, watchers []watcher){
		"killed connection": func(t *testing.T, server *redistest.Server, name string, watchers []watcher) {
			server.Do("CLIENT", "KILL", "TYPE", "normal")
			server.Do("SET", name, "new")
			wantNothingStale(t, watchers, "new")
		},
		"restart": func(t *testing.T, server *redistest.Server, _ string, watchers []watcher) {
			server.Restart()
			wantNothingStale(t, watchers, absent)
		},
		"frozen server": func(t *testing.T, server *redistest.Server, name string, watchers []watcher) {
			thaw := server.Freeze()
			wantNothingStale(t, watchers, "")
			thaw()
			server.Do("SET", name, "new")
			wantNothingStale(t, watchers, "new")
		},
		"FLUSHALL": func(t *testing.T, server *redistest.Server, _ string, watchers []watcher) {
			server.Do("FLUSHALL")
			wantNothingStale(t, watchers, absent)
		},
		"SWAPDB": func(t *testing.T, server *redistest.Server, _ string, watchers []watcher) {
			server.Do("SWAPDB", "0", "1")
			wantNothingStale(t, watchers[:2], absent) // it invalidates nothing
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := redistest.Start(t)
			cfg := config(server.URL())
			fault(t, server, cfg.Prefix+"k", watch(t, cfg, "k"))
		})
	}
}

// These hash tags lie in the slots of the first, second and third primary.
var shardTags = []string{"{b}", "{c}", "{a}"}

func TestSlotMigration(t *testing.T) {
	tier.Slow(t)
	t.Parallel()
	cluster := redistest.StartCluster(t)
	cfg := config(cluster.URL())
	cfg.Prefix += shardTags[0]
	from, to := cluster.Primaries[0], cluster.Primaries[1]
	slot := from.Text("CLUSTER", "KEYSLOT", cfg.Prefix)
	host, port, _ := net.SplitHostPort(to.Addr)

	store := openText(t, cfg)
	for _, key := range []string{"stays", "moves", "deleted here", "deleted there"} {
		set(t, store, key, "v")
	}
	finishLoad := beginLoad(t, store, "loading")
	watchers := watch(t, cfg, "k")

	to.Do("CLUSTER", "SETSLOT", slot, "IMPORTING", from.ID())
	from.Do("CLUSTER", "SETSLOT", slot, "MIGRATING", to.ID())
	migrate := func(names ...string) {
		from.Do(append([]string{"MIGRATE", host, port, "", "0", "60000", "KEYS"}, names...)...)
	}
	migrate(cfg.Prefix+"k", cfg.Prefix+"moves", cfg.Prefix+"deleted there")

	// With the slot half on each node, every call still works.
	set(t, store, "k", "new")
	wantNothingStale(t, watchers, "new")
	must(t, store.Delete(t.Context(), "deleted here", "deleted there", "loading"))
	wantLoad(t, store, "loaded", "v", "v")
	if got, found, err := store.GetOrSet(t.Context(), "moves", "other", 0); got != "v" || !found || err != nil {
		t.Errorf("GetOrSet = %q, %t, %v", got, found, err)
	}
	keys := []string{"stays", "moves", "deleted here", "deleted there"}
	if entries, err := store.GetMany(t.Context(), keys); len(entries) != 2 || err != nil {
		t.Errorf("GetMany = %v, %v", entries, err)
	}

	watchers = watch(t, cfg, "stays")
	migrate(cfg.Prefix + "stays")
	for _, node := range []*redistest.Server{to, from, cluster.Primaries[2]} {
		node.Do("CLUSTER", "SETSLOT", slot, "NODE", to.ID())
	}
	to.Do("SET", cfg.Prefix+"stays", "new")
	wantNothingStale(t, watchers, "new")
	must(t, finishLoad())
	wantValue(t, store, "loading", absent)
}

func TestFailover(t *testing.T) {
	tier.Slow(t)
	t.Parallel()
	cluster := redistest.StartCluster(t)
	// Each befalls another shard, and the last the node that the URL names.
	for i, fault := range []struct {
		name string
		do   func(primary, replica *redistest.Server)
	}{
		{"planned", func(_, replica *redistest.Server) { replica.Do("CLUSTER", "FAILOVER") }},
		{"frozen", func(primary, replica *redistest.Server) {
			primary.Freeze()
			replica.Do("CLUSTER", "FAILOVER", "TAKEOVER")
		}},
		{"crashed", func(primary, replica *redistest.Server) {
			primary.Kill()
			replica.Do("CLUSTER", "FAILOVER", "TAKEOVER")
		}},
	} {
		t.Log(fault.name)
		shard := 2 - i
		primary, replica := cluster.Primaries[shard], cluster.Replicas[shard]
		cfg := config(cluster.URL())
		key := shardTags[shard]
		watchers := watch(t, cfg, key)

		fault.do(primary, replica)
		redistest.Await(t, "the replica to take over", func() bool {
			return strings.Contains(replica.Text("INFO", "replication"), "role:master")
		})
		replica.Do("SET", cfg.Prefix+key, "new")
		// Until the old primary hears of it, it still answers with the old value.
		if fault.name == "planned" {
			redistest.Await(t, "the primary to step down", func() bool {
				return strings.Contains(primary.Text("INFO", "replication"), "role:slave")
			})
		}
		wantNothingStale(t, watchers, "new")

		redistest.Await(t, "Clear to work", func() bool { return watchers[0].store.Clear(t.Context()) == nil })
		if got := replica.Text("GET", cfg.Prefix+key); got != absent {
			t.Errorf("Clear left %q on the new primary", got)
		}
		primary.Kill()
	}
}

// wantPromptErrors makes every call at once, so many times over. Each must fail
// near its deadline, and long before Config.Timeout.
func wantPromptErrors(t *testing.T, store textStore, times int) {
	t.Helper()
	var calls sync.WaitGroup
	for method, call := range everyCall(store) {
		for range times {
			calls.Go(func() {
				ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
				defer cancel()
				start := time.Now()
				if err := call(ctx); err == nil || time.Since(start) > 20*time.Second {
					t.Errorf("%s returned %v after %v", method, err, time.Since(start))
				}
			})
		}
	}
	calls.Wait()
}

func wantRecovery(t *testing.T, store textStore) {
	t.Helper()
	for method, call := range everyCall(store) {
		redistest.Await(t, method+" to work again", func() bool { return call(t.Context()) == nil })
	}
}

func TestServerDown(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	cfg := config(server.URL())
	store := openText(t, cfg)
	server.Kill()

	wantPromptErrors(t, store, 1)
	for method, call := range everyCall(store) {
		if err := call(context.Background()); err == nil {
			t.Errorf("%s works without a server", method)
		}
	}
	_, err := rediscache.New[string, string](t.Context(), cfg)
	wantError(t, err, "connecting to "+server.Addr)

	server.Restart()
	wantRecovery(t, store)
}

func TestServerFrozen(t *testing.T) {
	tier.Slow(t)
	t.Parallel()
	server := redistest.Start(t)
	cfg := config(server.URL())
	cfg.LeaseTTL = time.Second // one may be taken by a command that was given up
	store, _ := openNear(t, cfg)
	thaw := server.Freeze()

	// First calls pile up by degrees, then all at once, beyond what the connections queue.
	for range 15 {
		wantPromptErrors(t, store, 40)
	}
	wantPromptErrors(t, store, 200)

	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	if _, err := rediscache.New[string, string](ctx, cfg); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("the error of New is %v", err)
	}

	thaw()
	wantRecovery(t, store)
}

// frozenBeforeDial returns a store whose next call dials a frozen server.
func frozenBeforeDial(t *testing.T) (_ textStore, thaw func()) {
	server := redistest.Start(t)
	store, near := openNear(t, config(server.URL()))
	set(t, store, "witness", "v")
	warm(t, store, near, "witness", "v")
	server.Do("CLIENT", "KILL", "TYPE", "normal")
	redistest.Await(t, "the store to notice", func() bool { return near.Size() == 0 })
	return store, server.Freeze()
}

func TestDeadlineHoldsDuringAnothersDial(t *testing.T) {
	t.Parallel()
	store, thaw := frozenBeforeDial(t)
	var patient sync.WaitGroup
	patient.Go(func() { _, _, _ = store.Get(context.Background(), "k") })
	time.Sleep(200 * time.Millisecond) // for it to begin the dial
	wantPromptErrors(t, store, 1)
	thaw()
	patient.Wait()
}

func TestCallerThatGivesUpADialFailsNobody(t *testing.T) {
	t.Parallel()
	store, thaw := frozenBeforeDial(t)
	ctx, cancel := context.WithTimeout(t.Context(), 500*time.Millisecond)
	defer cancel()
	var hasty, patient sync.WaitGroup
	hasty.Go(func() { _, _, _ = store.Get(ctx, "k") })
	time.Sleep(200 * time.Millisecond) // for it to begin the dial
	for method, call := range everyCall(store) {
		patient.Go(func() {
			if err := call(t.Context()); err != nil {
				t.Errorf("%s: %v", method, err)
			}
		})
	}
	hasty.Wait()
	thaw()
	patient.Wait()
}

func TestTimeoutBoundsCallsWithoutADeadline(t *testing.T) {
	tier.Slow(t)
	t.Parallel()
	server := redistest.Start(t)
	cfg := config(server.URL())
	cfg.Timeout = 2 * time.Second
	store, _ := openNear(t, cfg)
	thaw := server.Freeze()
	if _, _, err := store.Get(context.Background(), "k"); err == nil {
		t.Error("a frozen server gave a miss")
	}
	thaw()
	wantRecovery(t, store)
}

func TestCloseEndsADial(t *testing.T) {
	t.Parallel()
	store, thaw := frozenBeforeDial(t)
	defer thaw()
	done := make(chan error)
	go func() {
		_, _, err := store.Get(context.Background(), "k")
		done <- err
	}()
	time.Sleep(200 * time.Millisecond) // for it to begin the dial
	must(t, store.Close())
	select {
	case err := <-done:
		if !errors.Is(err, kgen.ErrClosed) {
			t.Errorf("the error of Get is %v", err)
		}
	case <-time.After(20 * time.Second):
		t.Error("the connection outlives its store")
	}
}
