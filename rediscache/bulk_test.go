package rediscache_test

import (
	"context"
	"errors"
	"log/slog"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/test/redistest"
	"github.com/kgen/kgen/observe"
	"github.com/kgen/kgen/rediscache"
)

type textEntry = kgen.Entry[string, string]

func numbers(from, to int) (keys []string) {
	for i := from; i < to; i++ {
		keys = append(keys, strconv.Itoa(i))
	}
	return keys
}

func loadEach(_ context.Context, keys []string) (entries []textEntry, _ error) {
	for _, key := range keys {
		entries = append(entries, textEntry{Key: key, Value: "v" + key, TTL: time.Hour})
	}
	return entries, nil
}

func TestBulkCallsTakeFewRoundTrips(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	relay := redistest.StartRelay(t, server)
	store := kgen.Chain(openText(t, config(relay.URL)),
		observe.Log[string, string](slog.New(slog.DiscardHandler), observe.Config{}),
		kgen.Fallback[string, string](kgen.FallbackConfig{Timeout: time.Hour}))

	before := relay.Trips()
	entries, err := kgen.GetOrLoadMany(t.Context(), store, numbers(0, 100), loadEach)
	if trips := relay.Trips() - before; len(entries) != 100 || err != nil || trips != 3 || server.Text("DBSIZE") != "100" {
		t.Errorf("GetOrLoadMany gave %d entries, %v in %d round trips, and left %s keys", len(entries), err, trips, server.Text("DBSIZE"))
	}
	before = relay.Trips()
	if err := kgen.SetMany(t.Context(), store, entries); err != nil || relay.Trips()-before != 1 {
		t.Errorf("SetMany gave %v in %d round trips", err, relay.Trips()-before)
	}
}

func testOverlappingBulkLoads(t *testing.T, url string) {
	cfg := config(url)
	var (
		loaded  sync.Map
		callers sync.WaitGroup
	)
	for i := range 4 {
		store := openText(t, cfg)
		for _, keys := range [][]string{numbers(40*i, 40*i+200), numbers(0, 150)} {
			callers.Go(func() {
				entries, err := kgen.GetOrLoadMany(t.Context(), store, keys, func(ctx context.Context, keys []string) ([]textEntry, error) {
					for _, key := range keys {
						if _, again := loaded.Swap(key, true); again {
							t.Errorf("%s is loaded twice", key)
						}
					}
					return loadEach(ctx, keys)
				})
				if len(entries) != len(keys) || err != nil {
					t.Errorf("got %d entries of %d, %v", len(entries), len(keys), err)
				}
				for j, e := range entries {
					if e.Value != "v"+keys[j] || e.TTL <= 0 || e.TTL > time.Hour {
						t.Errorf("the entry of %s is %v", keys[j], e)
					}
				}
			})
		}
	}
	callers.Wait()
}

func TestSetManyStoresAllButWhatIsTooLarge(t *testing.T) {
	t.Parallel()
	cfg := config(redistest.Start(t).URL())
	cfg.MaxValueSize = 3
	store := openText(t, cfg)
	set(t, store, "large", "old")
	err := kgen.SetMany(t.Context(), store, []textEntry{{Key: "a", Value: "v"}, {Key: "large", Value: "four"}, {Key: "b", Value: "v"}})
	if !errors.Is(err, kgen.ErrTooLarge) {
		t.Errorf("got %v", err)
	}
	for key, want := range map[string]string{"a": "v", "large": absent, "b": "v"} {
		wantValue(t, store, key, want)
	}
}

func TestGetManyUsesTheNearCache(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	relay := redistest.StartRelay(t, server)
	cfg := config(relay.URL)
	server.Do("SET", cfg.Prefix+"day", "v", "EX", "86400") // far above NearTTL
	server.Do("SET", cfg.Prefix+"ever", "v")
	store, _ := openNear(t, cfg)
	ttls := func() (day, ever time.Duration) {
		entries, err := store.GetMany(t.Context(), []string{"day", "ever"})
		if len(entries) != 2 {
			t.Fatalf("got %v, %v", entries, err)
		}
		return entries[0].TTL, entries[1].TTL
	}
	ttls()
	before := relay.Trips()
	if day, ever := ttls(); day < 23*time.Hour || day > 24*time.Hour || ever != kgen.NoExpiration || relay.Trips() != before {
		t.Errorf("got the TTLs %v and %v in %d round trips", day, ever, relay.Trips()-before)
	}

	server.Do("EXPIRE", cfg.Prefix+"ever", "3600")
	redistest.Await(t, "the new TTL", func() bool {
		wantValue(t, store, "ever", "v") // which fills the value alone
		_, ever := ttls()
		return ever > 0
	})
}

func TestReloadBadEntries(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	cfg := config(server.URL())
	cfg.ReloadBadEntries, cfg.MaxValueSize = true, 100
	store, ctx, name := open[string, int](t, cfg), t.Context(), cfg.Prefix+"k"
	for _, spoil := range [][]string{
		{"SET", name, "damaged"}, {"RPUSH", name, "v"}, {"SET", name, strings.Repeat("v", 101)}, {"SET", name, strings.Repeat("v", 1<<18)},
	} {
		for method, replace := range map[string]func() (int, error){
			"GetOrSet": func() (int, error) { n, _, err := store.GetOrSet(ctx, "k", 7, 0); return n, err },
			"GetOrLoad": func() (int, error) {
				return store.GetOrLoad(ctx, "k", func(context.Context, string) (int, time.Duration, error) { return 7, 0, nil })
			},
		} {
			server.Do("DEL", name)
			server.Do(spoil...)
			before := store.Stats().BadEntries
			_, found, getErr := store.Get(ctx, "k")
			entries, manyErr := store.GetMany(ctx, []string{"k"})
			keys, listErr := keysOf(ctx, store)
			if err := errors.Join(getErr, manyErr, listErr); found || len(entries)+len(keys) > 0 || err != nil || store.Stats().BadEntries != before+3 {
				t.Errorf("after %.9q the reads give %t, %v, %v, %v and the Stats %+v", spoil, found, entries, keys, err, store.Stats())
			}
			if got, err := replace(); got != 7 || err != nil || server.Text("GET", name) != "\x07" {
				t.Errorf("after %.9q %s gives %d, %v", spoil, method, got, err)
			}
		}
	}
}

func TestReloadSparesTheValueThatReplacedABadOne(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	relay := redistest.StartRelay(t, server)
	cfg := config(relay.URL)
	cfg.ReloadBadEntries = true
	store := open[string, int](t, cfg)
	server.Do("SET", cfg.Prefix+"k", "damaged")
	relay.During("damaged", func() {
		if got, err := store.GetOrLoad(t.Context(), "k", func(context.Context, string) (int, time.Duration, error) { return 1, 0, nil }); got != 7 {
			t.Errorf("got %d, %v", got, err)
		}
	}, func() { server.Do("SET", cfg.Prefix+"k", "\x07") })
}

// Each Clear is cut short at its second batch, and most keys are not the store's.
func TestRepeatedClearMakesProgress(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	relay := redistest.StartRelay(t, server)
	cfg := config(relay.URL)
	server.Do("EVAL", "for i = 1, 9000 do redis.call('SET', (i % 10 == 0 and ARGV[1] or 'other') .. i, 'v') end", "0", cfg.Prefix)
	store := openText(t, cfg)
	for range 20 {
		ctx, cancel := context.WithCancel(t.Context())
		done := make(chan struct{})
		go func() {
			defer close(done)
			for before := relay.Trips(); relay.Trips() < before+4 && ctx.Err() == nil; {
				time.Sleep(100 * time.Microsecond)
			}
			cancel()
		}()
		_ = store.Clear(ctx)
		cancel()
		<-done
	}
	if left := server.Text("DBSIZE"); left != "8100" {
		t.Errorf("%s keys are left; want the 8100 others", left)
	}
}

func TestCancelledEntriesOverLeasesAlone(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	cfg := config(server.URL())
	server.Do("EVAL", "for i = 1, 900 do redis.call('SET', ARGV[1] .. i .. '#kgen-lease:abc', 'token') end", "0", cfg.Prefix)
	store := openText(t, cfg)
	server.Do("CLIENT", "PAUSE", "300")
	hurried, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	_, _ = get(hurried, store, "k") // from now on, calls are detached
	for _, key := range numbers(0, 10) {
		set(t, store, key, "v")
		ctx, cancel := context.WithCancel(t.Context())
		for e, err := range store.Entries(ctx) {
			if e.Key != key && !errors.Is(err, context.Canceled) {
				t.Errorf("got %v, %v", e, err)
			}
			cancel()
		}
		cancel()
		must(t, store.Delete(t.Context(), key))
	}
}

func TestURLForms(t *testing.T) {
	t.Parallel()
	socket := filepath.Join(t.TempDir(), "s")
	server := redistest.Start(t, "--unixsocket", socket)
	for url, database := range map[string]string{
		"valkey://" + server.Addr + "/1": "1", server.URL() + "?db=2": "2", server.URL() + "/3?db=3": "3", server.URL() + "/": "0",
		"unix://" + socket: "0", "unix://" + socket + "?db=4": "4",
	} {
		cfg := config(url)
		set(t, openText(t, cfg), "k", url)
		wantValue(t, openText(t, rediscache.Config{URL: server.URL() + "/" + database, Prefix: cfg.Prefix}), "k", url)
	}
}
