package observe_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/test/redistest"
	"github.com/kgen/kgen/observe"
	"github.com/kgen/kgen/rediscache"
)

func TestLogTellsFailuresApart(t *testing.T) {
	server := redistest.Start(t)
	redis, err := rediscache.New[string, int](t.Context(), rediscache.Config{URL: server.URL(), Prefix: "p:", Timeout: time.Minute})
	if err != nil {
		t.Fatal(err)
	}
	var log strings.Builder
	logged := func(name string) kgen.Middleware[string, int] {
		return observe.Log[string, int](slog.New(slog.NewTextHandler(&log, nil)), observe.Config{Name: name})
	}
	store := kgen.Chain(redis, logged("outer"), kgen.Fallback[string, int](kgen.FallbackConfig{Timeout: time.Minute}), logged("inner"))
	defer store.Close()
	want := func(key string, loadErr error, parts ...string) {
		t.Helper()
		log.Reset()
		_, err := store.GetOrLoad(t.Context(), key, func(context.Context, string) (int, time.Duration, error) { return 1, 0, loadErr })
		if loadErr != nil && err != loadErr { //nolint:errorlint // it must be the very error
			t.Errorf("the loader's error has become %#v", err)
		}
		for _, part := range parts {
			if !strings.Contains(log.String(), part) {
				t.Errorf("the log lacks %q:\n%s", part, &log)
			}
		}
		if len(parts) == 0 && log.Len() > 0 || loadErr != nil && strings.Contains(log.String(), "error_type=unavailable") {
			t.Errorf("the log is:\n%s", &log)
		}
	}

	server.Do("SET", "p:bad", "damaged")
	want("bad", nil, "error_type=bad_entry")
	want("k", kgen.ErrNotFound)
	want("k", errors.New("the query failed"), "op=Load outcome=error", "error_type=other")
	want("k", fmt.Errorf("another store: %w", kgen.ErrUnavailable), "op=Load outcome=error")
	server.Kill()
	want("k", nil, "cache=inner op=GetOrLoad outcome=error", "error_type=unavailable", `level=WARN msg="cache call" cache=outer op=GetOrLoad outcome=bypassed`)
	if s := store.Stats(); s.BadEntries != 1 || s.LoadFailures != 2 || s.Unavailable != 1 || s.Bypasses != 1 {
		t.Errorf("Stats are %+v", s)
	}
}
