package rediscache_test

import (
	"context"
	"errors"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/test/redistest"
	"github.com/kgen/kgen/internal/test/tier"
	"github.com/kgen/kgen/rediscache"
)

// An abandonedLoad is one whose starter has left, while another caller still waits.
type abandonedLoad struct {
	finish    chan<- string   // takes the value for its loader to return
	cancelled <-chan struct{} // of the loader's context
	waiter    <-chan string   // delivers what the other caller gets
}

func abandonLoad(t *testing.T, store textStore, key string) abandonedLoad {
	finish, started, waiter := make(chan string, 1), make(chan context.Context, 8), make(chan string, 1)
	load := func(ctx context.Context, _ string) (string, time.Duration, error) {
		started <- ctx
		select {
		case value := <-finish:
			return value, time.Hour, nil
		case <-ctx.Done():
			return "", 0, ctx.Err()
		}
	}
	starter, leave := context.WithCancel(t.Context())
	defer leave()
	arrivals := rediscache.Arrivals(store)
	go func() { _, _ = store.GetOrLoad(starter, key, load) }()
	loadCtx := <-started
	go func() {
		value, _ := store.GetOrLoad(t.Context(), key, load)
		waiter <- value
	}()
	redistest.Await(t, "the waiter", func() bool { return rediscache.Arrivals(store) == arrivals+2 })
	time.Sleep(200 * time.Millisecond) // for it to join
	return abandonedLoad{finish, loadCtx.Done(), waiter}
}

// The leases would last an hour.
func TestOverdueLoads(t *testing.T) {
	tier.Slow(t)
	t.Parallel()
	server := redistest.Start(t)
	for name, test := range map[string]func(t *testing.T, stuck abandonedLoad, same, other textStore){
		"another process serves all": func(t *testing.T, stuck abandonedLoad, _, other textStore) {
			wantLoad(t, other, "k", "second", "second")
			wantMessage(t, stuck.waiter, "second")
			<-stuck.cancelled
			if n := other.Stats().OverdueLoads; n != 1 {
				t.Errorf("Stats.OverdueLoads is %d", n)
			}
		},
		"the same process serves all": func(t *testing.T, stuck abandonedLoad, same, _ textStore) {
			time.Sleep(time.Second)
			wantLoad(t, same, "k", "second", "second")
			wantMessage(t, stuck.waiter, "second")
			<-stuck.cancelled
		},
		"the first value is stored": func(t *testing.T, stuck abandonedLoad, _, other textStore) {
			finish := beginLoad(t, other, "k")
			stuck.finish <- "first"
			wantMessage(t, stuck.waiter, "first")
			must(t, finish())
			wantValue(t, other, "k", "first")
		},
		"a delete defeats them all": func(t *testing.T, _ abandonedLoad, same, other textStore) {
			finish := beginLoad(t, other, "k")
			must(t, same.Delete(t.Context(), "k"))
			must(t, finish())
			wantValue(t, other, "k", absent)
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			cfg := config(server.URL())
			same := openText(t, cfg)
			test(t, abandonLoad(t, same, "k"), same, openText(t, cfg))
		})
	}
}

func TestLoadWhoseStarterWaitsIsNotOverdue(t *testing.T) {
	tier.Slow(t)
	t.Parallel()
	cfg := config(redistest.Start(t).URL())
	finish, done := beginLoad(t, openText(t, cfg), "k"), make(chan error)
	time.AfterFunc(1500*time.Millisecond, func() { done <- finish() })
	wantLoad(t, openText(t, cfg), "k", "second", "slow")
	must(t, <-done)
}

func TestValueIsStoredAfterItsCallersHaveLeft(t *testing.T) {
	t.Parallel()
	url := redistest.Start(t).URL()
	for _, timeout := range []time.Duration{0, time.Hour} {
		cfg := config(url)
		cfg.LoadTimeout = timeout
		store := openText(t, cfg)
		ctx, leave := context.WithCancel(t.Context())
		_, _ = store.GetOrLoad(ctx, "k", func(ctx context.Context, _ string) (string, time.Duration, error) {
			leave()
			time.Sleep(100 * time.Millisecond)
			if timeout > 0 && ctx.Err() != nil {
				t.Error("the load is cancelled before its LoadTimeout")
			}
			return "v", time.Hour, nil
		})
		awaitValue(t, store, "k", "v")
		leave()
	}
}

func TestLoadTimeoutFreesCallersAndLease(t *testing.T) {
	t.Parallel()
	cfg := config(redistest.Start(t).URL())
	other := openText(t, cfg)
	cfg.LoadTimeout = 300 * time.Millisecond
	store := openText(t, cfg)
	_, err := store.GetOrLoad(t.Context(), "k", func(context.Context, string) (string, time.Duration, error) {
		<-t.Context().Done()
		return "late", time.Hour, nil
	})
	if !errors.Is(err, context.DeadlineExceeded) || errors.Is(err, kgen.ErrUnavailable) {
		t.Errorf("got %v", err)
	}
	wantLoad(t, other, "k", "next", "next")
	redistest.Await(t, "the timeout to be counted", func() bool { return store.Stats().LoadTimeouts == 1 })
}

func notFound(context.Context, string) (string, time.Duration, error) { return "", 0, kgen.ErrNotFound }

func wantNotFound(t *testing.T, store textStore, key string, load func(context.Context, string) (string, time.Duration, error)) {
	t.Helper()
	if got, err := store.GetOrLoad(t.Context(), key, load); !errors.Is(err, kgen.ErrNotFound) {
		t.Fatalf("GetOrLoad(%q) = %q, %v; want ErrNotFound", key, got, err)
	}
}

func testAbsenceIsShared(t *testing.T, url string) {
	cfg := config(url)
	writer := openText(t, cfg) // which has no NotFoundTTL
	cfg.NotFoundTTL = time.Hour
	a, b := openText(t, cfg), openText(t, cfg)
	ctx := t.Context()
	for key, end := range map[string]func(key string) error{
		"Delete":   func(key string) error { return writer.Delete(ctx, key) },
		"Clear":    func(string) error { return writer.Clear(ctx) },
		"Set":      func(key string) error { return writer.Set(ctx, key, "brief", time.Millisecond) },
		"GetOrSet": func(key string) error { _, _, err := writer.GetOrSet(ctx, key, "brief", time.Millisecond); return err },
	} {
		wantNotFound(t, a, key, notFound)
		wantNotFound(t, b, key, loadOf("unused"))
		must(t, end(key))
		awaitValue(t, b, key, absent)
		wantLoad(t, b, key, "created", "created")
	}
	if sa, sb := a.Stats(), b.Stats(); sa.Loads != 4 || sa.LoadFailures != 0 || sb.NotFoundHits != 4 {
		t.Errorf("the Stats are %+v and %+v", sa, sb)
	}

	wantNotFound(t, a, "overtaken", func(ctx context.Context, key string) (string, time.Duration, error) {
		return "", 0, errors.Join(kgen.ErrNotFound, writer.Delete(ctx, key))
	})
	wantLoad(t, b, "overtaken", "created", "created")

	var loads atomic.Int32
	for _, store := range []textStore{a, b} {
		entries, err := kgen.GetOrLoadMany(ctx, store, []string{"omitted"}, func(context.Context, []string) ([]textEntry, error) {
			loads.Add(1)
			return nil, nil
		})
		if len(entries) != 0 || err != nil || loads.Load() != 1 {
			t.Errorf("got %v, %v after %d loads", entries, err, loads.Load())
		}
	}

	cfg.NotFoundTTL = 50 * time.Millisecond
	wantNotFound(t, openText(t, cfg), "brief", notFound)
	redistest.Await(t, "the absence to expire", func() bool { _, err := b.GetOrLoad(ctx, "brief", loadOf("v")); return err == nil })
}

func TestLoadsAreStoredUnderVolatileEviction(t *testing.T) {
	t.Parallel()
	for _, policy := range []string{"volatile-ttl", "volatile-lru", "volatile-random"} {
		server := redistest.Start(t, "--maxmemory-policy", policy)
		store := openText(t, config(server.URL()))
		evictAll := func() {
			server.Do("CONFIG", "SET", "maxmemory", "1")
			redistest.Await(t, "the eviction", func() bool { return !strings.Contains(server.Text("KEYS", "*"), "run#") })
			server.Do("CONFIG", "SET", "maxmemory", "0")
		}
		// The first lease that is evicted cannot be told from a deleted one.
		for i, want := range []string{absent, "slow", "slow"} {
			finish := beginLoad(t, store, strconv.Itoa(i))
			evictAll()
			must(t, finish())
			wantValue(t, store, strconv.Itoa(i), want)
		}
		finish := beginLoad(t, store, "deleted")
		must(t, store.Delete(t.Context(), "deleted"))
		must(t, finish())
		wantValue(t, store, "deleted", absent)
	}
}

func TestDeleteAloneLeavesLeasesTheirTTL(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t, "--maxmemory-policy", "volatile-lru")
	cfg := config(server.URL())
	store := openText(t, cfg)
	for range 2 {
		finish := beginLoad(t, store, "k")
		if ttl := server.Text("PTTL", rediscache.LeaseOf(cfg.Prefix+"k")); strings.HasPrefix(ttl, "-") {
			t.Errorf("the lease's PTTL is %s", ttl)
		}
		must(t, store.Delete(t.Context(), "k"))
		must(t, finish())
	}
}
