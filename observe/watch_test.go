package observe_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/generated/bytesbytes"
	"github.com/kgen/kgen/internal/test/redistest"
	"github.com/kgen/kgen/observe"
	"github.com/kgen/kgen/observe/internal/observetest"
	"github.com/kgen/kgen/rediscache"
)

func TestConformance(t *testing.T) {
	logger := slog.New(slog.NewJSONHandler(io.Discard, &slog.HandlerOptions{Level: slog.LevelDebug}))
	for name, middleware := range map[string]observetest.Middleware{
		"Log":         observe.Log[string, string](logger, observe.Config{}),
		"LogWithKeys": observe.Log[string, string](logger, observe.Config{RecordKeys: true}),
		"Latency":     observe.Latency[string, string](new(observe.Histograms)),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			observetest.Conform(t, middleware)
		})
	}
}

type event struct {
	observe.Call
	observe.Result
}

// A recorder observes calls that do not end concurrently.
type recorder struct{ events []event }

func (*recorder) Begin(ctx context.Context, _ observe.Call) context.Context { return ctx }

func (r *recorder) End(_ context.Context, call observe.Call, result observe.Result) {
	r.events = append(r.events, event{call, result})
}

func (r *recorder) last() event { return r.events[len(r.events)-1] }

func recorded(cfg observe.Config) (kgen.Store[string, string], *recorder) {
	r := new(recorder)
	return observetest.NewStore(0, observe.Watch[string, string](r, cfg)), r
}

func TestEveryCallIsReportedOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx := t.Context()
		store, r := recorded(observe.Config{RecordKeys: true})
		_, _, _ = store.Get(ctx, "a")
		_, _, _ = store.GetOrSet(ctx, "a", "v", 0)
		_, _, _ = store.GetOrSet(ctx, "a", "v", 0)
		_, _, _ = store.Get(ctx, "a")
		_, _, _, _ = store.GetWithTTL(ctx, "a")
		_ = store.Set(ctx, "b", "v", 0)
		_, _ = store.GetMany(ctx, []string{"a", "z"})
		for range 2 {
			_, _ = store.GetOrLoad(ctx, "c", func(context.Context, string) (string, time.Duration, error) {
				time.Sleep(time.Second)
				return "v", 0, nil
			})
		}
		store.Entries(ctx)(func(kgen.Entry[string, string], error) bool {
			time.Sleep(time.Minute)
			return false
		})
		_ = store.Delete(ctx, "a", "b")
		_ = store.Clear(ctx)
		store.Stats()
		_ = store.Close()
		for _, err := range store.Entries(ctx) {
			if !errors.Is(err, kgen.ErrClosed) {
				t.Errorf("Entries after Close: %v", err)
			}
		}

		var got []string
		for _, e := range r.events {
			got = append(got, fmt.Sprint(e.Op, e.Keys, " ", e.Outcome, " ", e.Duration))
		}
		want := []string{
			"Get [a] miss 0s", "GetOrSet [a] miss 0s", "GetOrSet [a] hit 0s", "Get [a] hit 0s", "GetWithTTL [a] hit 0s",
			"Set [b] ok 0s", "GetMany [a z] ok 0s", "Load [c] ok 1s", "GetOrLoad [c] ok 1s", "GetOrLoad [c] ok 0s",
			"Entries [] ok 1m0s", "Delete [a b] ok 0s", "Clear [] ok 0s", "Close [] ok 0s", "Entries [] error 0s",
		}
		if !slices.Equal(got, want) {
			t.Errorf("got  %q\nwant %q", got, want)
		}
	})
}

func TestErrorsAreQuotedOnlyOnRequest(t *testing.T) {
	const withheld = " (its text is recorded only with RecordKeys)"
	for _, c := range []struct {
		cause          error
		typeName, text string
	}{
		{context.Canceled, "canceled", "context canceled"},
		{context.DeadlineExceeded, "timeout", "context deadline exceeded"},
		{&net.OpError{Err: os.ErrDeadlineExceeded}, "timeout", "i/o timeout"},
		{kgen.ErrClosed, "closed", kgen.ErrClosed.Error()},
		{kgen.ErrTooLarge, "too_large", kgen.ErrTooLarge.Error()},
		{kgen.ErrInvalidKey, "invalid_key", kgen.ErrInvalidKey.Error()},
		{errors.Join(context.Canceled, kgen.ErrLoadAborted), "load_aborted", kgen.ErrLoadAborted.Error()},
		{&net.OpError{Err: syscall.ECONNREFUSED}, "network", syscall.ECONNREFUSED.Error()},
		{&net.OpError{Err: &net.DNSError{Name: "ada"}}, "network", "*net.DNSError" + withheld},
		{&os.PathError{Path: "ada", Err: syscall.ENOENT}, "other", syscall.ENOENT.Error()},
		{errors.New("ada"), "other", "*errors.errorString" + withheld},
	} {
		failure := fmt.Errorf("loading ADA: %w", c.cause)
		for _, quote := range []bool{false, true} {
			store, r := recorded(observe.Config{RecordKeys: quote})
			_, err := store.GetOrLoad(t.Context(), "ada", func(context.Context, string) (string, time.Duration, error) { return "", 0, failure })
			if !errors.Is(err, failure) {
				t.Errorf("the caller got %v; want %v", err, failure)
			}
			got := r.last()
			want := observe.Result{Outcome: observe.Failed, Duration: got.Duration, ErrorType: c.typeName, ErrorText: c.text}
			if c.typeName == "canceled" {
				want.Outcome = observe.Canceled
			}
			if quote {
				want.ErrorText = failure.Error()
			}
			if got.Result != want || (got.Keys != nil) != quote {
				t.Errorf("RecordKeys %t: got %+v; want %+v", quote, got, want)
			}
		}
	}
}

func TestPanicEndsTheCall(t *testing.T) {
	store, r := recorded(observe.Config{})
	_, err := store.GetOrLoad(t.Context(), "ada", func(_ context.Context, key string) (string, time.Duration, error) { panic(key) })
	if !errors.Is(err, kgen.ErrLoadAborted) {
		t.Fatalf("GetOrLoad: %v", err)
	}
	if e := r.events; len(e) != 2 || e[0].ErrorType != "panic" || e[1].ErrorType != "load_aborted" || strings.Contains(fmt.Sprint(e), "ada") {
		t.Errorf("got %+v", e)
	}
}

func TestRecordedKeysAreBoundedText(t *testing.T) {
	r := new(recorder)
	store := observe.Watch[[]byte, []byte](r, observe.Config{RecordKeys: true})(kgen.AsStore(bytesbytes.NewWithDefaults()))
	defer store.Close()
	keys := make([][]byte, 100)
	keys[0], keys[1], keys[2] = []byte("é\n\uFFFD"), []byte("a\xff\x80"), []byte(strings.Repeat("€", 1000))
	if err := store.Delete(t.Context(), keys...); err != nil {
		t.Fatal(err)
	}
	want := append([]string{"é\n\uFFFD", `a\xff\x80`, strings.Repeat("€", 85) + "…"}, make([]string, 13)...)
	if got := r.last(); got.KeyCount != 100 || !slices.Equal(got.Keys, want) {
		t.Errorf("got %d keys, %q; want 100, %q", got.KeyCount, got.Keys, want)
	}
}

// Redis's errors name a key even where the call was given none.
func TestLogOfRedisErrors(t *testing.T) {
	server := redistest.Start(t)
	server.Do("SET", "p:zoe", "not a number")
	redis, err := rediscache.New[string, int](t.Context(), rediscache.Config{URL: server.URL(), Prefix: "p:", Timeout: time.Minute})
	if err != nil {
		t.Fatal(err)
	}
	defer redis.Close()

	for _, quote := range []bool{false, true} {
		var log strings.Builder
		store := observe.Log[string, int](slog.New(slog.NewTextHandler(&log, nil)), observe.Config{RecordKeys: quote})(redis)
		_, _, _ = store.Get(t.Context(), "absent") // below the logger's level
		_, _ = store.GetMany(t.Context(), []string{"zoe", "bob"})
		for _, err := range store.Entries(t.Context()) {
			if !errors.Is(err, rediscache.ErrBadEntry) || !strings.Contains(err.Error(), "zoe") {
				t.Errorf("the caller's error is %v; want one that names the key", err)
			}
		}
		lines := slices.Collect(strings.Lines(log.String()))
		if len(lines) != 2 || !strings.Contains(lines[0], "key_count=2") || strings.Contains(lines[0], `keys="[zoe bob]"`) != quote {
			t.Fatalf("RecordKeys %t: the log is\n%s", quote, &log)
		}
		for _, line := range lines {
			if !strings.Contains(line, "level=ERROR") || !strings.Contains(line, "error_type=bad_entry") ||
				!strings.Contains(line, "unreadable entry") || strings.Contains(line, "zoe") != quote {
				t.Errorf("RecordKeys %t: %s", quote, line)
			}
		}
	}

	server.Do("CONFIG", "SET", "maxmemory", "1")
	r := &recorder{}
	_ = observe.Watch[string, int](r, observe.Config{})(redis).Set(t.Context(), "zoe", 1, 0)
	if text := r.last().ErrorText; text != "Redis answered OOM" {
		t.Errorf("a full server is described as %q", text)
	}
}

func TestQuietMiddlewareAllocatesNothing(t *testing.T) {
	store := observetest.NewStore(0,
		observe.Log[string, string](nil, observe.Config{}),
		observe.Latency[string, string](new(observe.Histograms)))
	ctx := t.Context()
	if err := store.Set(ctx, "k", "v", 0); err != nil {
		t.Fatal(err)
	}
	if n := testing.AllocsPerRun(100, func() { _, _, _ = store.Get(ctx, "k") }); n != 0 {
		t.Errorf("a hit allocates %v times", n)
	}
}
