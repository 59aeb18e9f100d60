package rediscache_test

import (
	"context"
	"flag"
	"fmt"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/generated/stringstring"
	"github.com/kgen/kgen/internal/test/redistest"
	"github.com/kgen/kgen/rediscache"
)

func TestMain(m *testing.M) {
	// The tests mostly wait, so more run at once than there are cores.
	if err := flag.Set("test.parallel", "8"); err != nil {
		panic(err)
	}
	code := m.Run()
	if code == 0 {
		// Rueidis winds a cluster's client down in the background, for some seconds.
		err := goleak.Find()
		for start := time.Now(); err != nil && time.Since(start) < 20*time.Second; {
			err = goleak.Find()
		}
		if err != nil && flag.Lookup("test.fuzz").Value.String() == "" {
			fmt.Fprintln(os.Stderr, err)
			code = 1
		}
	}
	os.Exit(code)
}

type (
	textStore  = kgen.Store[string, string]
	textOption = rediscache.Option[string, string]
)

var prefixes atomic.Int64

// config returns settings with a prefix of their own. Nothing in them runs out
// during a test, so only an invalidation can refresh a near cache.
func config(url string) rediscache.Config {
	return rediscache.Config{
		URL: url, Prefix: fmt.Sprintf("p%d:", prefixes.Add(1)),
		Timeout: time.Minute, LeaseTTL: time.Hour, NearTTL: time.Hour,
	}
}

func open[K, V any](tb testing.TB, cfg rediscache.Config, opts ...rediscache.Option[K, V]) kgen.Store[K, V] {
	tb.Helper()
	store, err := rediscache.New(tb.Context(), cfg, opts...)
	must(tb, err)
	tb.Cleanup(func() { must(tb, store.Close()) })
	return store
}

func openText(tb testing.TB, cfg rediscache.Config, opts ...textOption) textStore {
	tb.Helper()
	return open(tb, cfg, opts...)
}

// openNear returns a store and its near cache.
func openNear(tb testing.TB, cfg rediscache.Config, opts ...textOption) (textStore, *stringstring.Cache) {
	tb.Helper()
	near := stringstring.NewWithDefaults()
	return open(tb, cfg, append(opts, rediscache.Near(near))...), near
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func wantError(tb testing.TB, err error, parts ...string) {
	tb.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			tb.Fatalf("the error is %v; want one that holds %q", err, part)
		}
	}
}

// absent is what get returns for a miss, and Server.Text for a null.
const absent = "(nil)"

func get(ctx context.Context, store textStore, key string) (string, error) {
	value, found, err := store.Get(ctx, key)
	if !found && err == nil {
		value = absent
	}
	return value, err
}

func set(tb testing.TB, store textStore, key, value string) {
	tb.Helper()
	must(tb, store.Set(tb.Context(), key, value, kgen.NoExpiration))
}

func wantValue(tb testing.TB, store textStore, key, want string) {
	tb.Helper()
	if got, err := get(tb.Context(), store, key); got != want || err != nil {
		tb.Fatalf("Get(%q) = %q, %v; want %q", key, got, err, want)
	}
}

func awaitValue(tb testing.TB, store textStore, key, want string) {
	tb.Helper()
	redistest.Await(tb, fmt.Sprintf("%q to be %q", key, want), func() bool {
		ctx, cancel := context.WithTimeout(tb.Context(), time.Second)
		defer cancel()
		got, err := get(ctx, store, key)
		return got == want && err == nil
	})
}

// warm reads key until the near cache holds it. One read may not do: a late
// invalidation for the last write revokes it.
func warm(tb testing.TB, store textStore, near *stringstring.Cache, key, want string) {
	tb.Helper()
	redistest.Await(tb, "the near cache to fill", func() bool {
		awaitValue(tb, store, key, want)
		return near.Exists(key)
	})
}

func loadOf(value string) func(context.Context, string) (string, time.Duration, error) {
	return func(context.Context, string) (string, time.Duration, error) { return value, time.Hour, nil }
}

func wantLoad(tb testing.TB, store textStore, key, loaded, want string) {
	tb.Helper()
	if got, err := store.GetOrLoad(tb.Context(), key, loadOf(loaded)); got != want || err != nil {
		tb.Fatalf("GetOrLoad(%q) = %q, %v; want %q", key, got, err, want)
	}
}

// everyCall has a call of each method that asks Redis, about the key "k".
func everyCall(store textStore) map[string]func(context.Context) error {
	return map[string]func(context.Context) error{
		"Get":        func(ctx context.Context) error { _, _, err := store.Get(ctx, "k"); return err },
		"GetWithTTL": func(ctx context.Context) error { _, _, _, err := store.GetWithTTL(ctx, "k"); return err },
		"GetMany":    func(ctx context.Context) error { _, err := store.GetMany(ctx, []string{"j", "k"}); return err },
		"GetOrSet":   func(ctx context.Context) error { _, _, err := store.GetOrSet(ctx, "k", "v", 0); return err },
		"GetOrLoad":  func(ctx context.Context) error { _, err := store.GetOrLoad(ctx, "k", loadOf("v")); return err },
		"Set":        func(ctx context.Context) error { return store.Set(ctx, "k", "v", 0) },
		"Delete":     func(ctx context.Context) error { return store.Delete(ctx, "k") },
		"Clear":      store.Clear,
		"Entries":    func(ctx context.Context) error { _, err := keysOf(ctx, store); return err },
	}
}

func keysOf[K, V any](ctx context.Context, store kgen.Store[K, V]) (keys []K, _ error) {
	for e, err := range store.Entries(ctx) {
		if err != nil {
			return nil, err
		}
		keys = append(keys, e.Key)
	}
	return keys, nil
}
