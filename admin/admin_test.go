package admin_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/admin"
	"github.com/kgen/kgen/generated/stringstring"
	"github.com/kgen/kgen/internal/test/redistest"
	"github.com/kgen/kgen/rediscache"
)

// newCache returns a cache that holds the keys "0" to n-1, each for a minute.
func newCache(t *testing.T, cfg kgen.Config, n int) *stringstring.Cache {
	t.Helper()
	cache, err := stringstring.New(cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { cache.Close() })
	for i := range n {
		if err := cache.Set(strconv.Itoa(i), "v", time.Minute); err != nil {
			t.Fatal(err)
		}
	}
	return cache
}

// An api is a handler that is called without a socket.
type api struct {
	*testing.T
	handler http.Handler
}

func newAPI(t *testing.T, backend admin.Backend, cfg admin.Config) api {
	t.Helper()
	handler, err := admin.New(backend, cfg)
	if err != nil {
		t.Fatal(err)
	}
	return api{t, handler}
}

// request makes one of a line such as "GET /health".
func request(line string) *http.Request {
	method, path, _ := strings.Cut(line, " ")
	return httptest.NewRequest(method, "http://localhost:8081"+path, nil)
}

func (a api) send(r *http.Request) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	a.handler.ServeHTTP(w, r)
	return w
}

// want checks that an answer has status and holds text.
func (a api) want(line string, status int, text string) *httptest.ResponseRecorder {
	a.Helper()
	w := a.send(request(line))
	if w.Code != status || !strings.Contains(w.Body.String(), text) {
		a.Errorf("%s: %d %s; want %d with %q", line, w.Code, w.Body, status, text)
	}
	return w
}

func TestShowsALoadThatHangs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cache := newCache(t, kgen.Config{LoadTimeout: time.Second, StatsEnabled: true}, 0)
		a := newAPI(t, admin.ForCache(cache), admin.Config{})
		_, _ = cache.GetOrLoad(t.Context(), "k", func(context.Context, string) (string, time.Duration, error) {
			<-t.Context().Done()
			return "", 0, nil
		})
		for _, line := range []string{"kgen_cache_loads_in_flight 1\n", "kgen_cache_load_timeouts_total 1\n"} {
			a.want("GET /metrics", 200, line)
		}
		var got kgen.Stats
		if err := json.Unmarshal(a.want("GET /stats", 200, "").Body.Bytes(), &got); err != nil || got.LoadsInFlight != 1 || got.LoadTimeouts != 1 {
			t.Errorf("/stats gives %+v, %v; want one load in flight, which has timed out", got, err)
		}
	})
}

func TestReports(t *testing.T) {
	cache := newCache(t, kgen.Config{MaxSize: math.MaxInt64, StatsEnabled: true}, 3)
	cache.Get("0")
	a := newAPI(t, admin.ForCache(cache), admin.Config{})
	want := cache.Stats()

	a.want("GET /health", 200, `"ok"`)
	a.want("HEAD /health", 200, "")
	var got kgen.Stats
	if err := json.Unmarshal(a.want("GET /stats", 200, "").Body.Bytes(), &got); err != nil || got != want {
		t.Errorf("/stats gives %+v, %v; want %+v", got, err, want)
	}
	a.want("GET /config", 200, `"MaxSize": 9223372036854775807`)
	a.want("GET /metrics", 200, "# TYPE kgen_cache_entries gauge\nkgen_cache_entries 3\n")
	metrics := a.want("GET /metrics", 200, "# TYPE kgen_cache_hits_total counter\nkgen_cache_hits_total 1\n")
	if problems, err := promlint.New(metrics.Body).Lint(); err != nil || len(problems) > 0 {
		t.Errorf("the linter of Prometheus finds %v, %v", problems, err)
	}
}

func TestActions(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cache := newCache(t, kgen.Config{MaxSize: 10, EvictionInterval: time.Hour, ShardCount: 1}, 15)
		a := newAPI(t, admin.ForCache(cache), admin.Config{})
		wantSize := func(want int64) {
			t.Helper()
			if synctest.Wait(); cache.Size() != want {
				t.Fatalf("the cache holds %d entries; want %d", cache.Size(), want)
			}
		}
		wantSize(15)
		a.want("POST /evict", 202, "started")
		wantSize(10)

		time.Sleep(2 * time.Minute)
		wantSize(10)
		a.want("POST /trigger-expiration", 202, "started")
		wantSize(0)

		_ = cache.Set("k", "v", 0)
		if allow := a.want("GET /clear", 405, "/clear takes POST").Header().Get("Allow"); allow != "POST" {
			t.Errorf("Allow is %q", allow)
		}
		a.want("POST /clear?key=other", 400, "every entry")
		wantSize(1)
		a.want("POST /clear", 200, "cleared")
		wantSize(0)

		cache.Close()
		for _, line := range []string{"GET /health", "POST /evict", "POST /trigger-expiration", "POST /clear"} {
			a.want(line, 503, "closed")
		}
	})
}

func TestWhatABackendCannotDo(t *testing.T) {
	a := newAPI(t, admin.ForStore(kgen.AsStore(newCache(t, kgen.Config{}, 0))), admin.Config{})
	a.want("POST /evict", 501, "ForCache")
	a.want("POST /trigger-expiration", 501, "ForCache")
	a.want("GET /config", 501, "Config.Settings")
	for _, path := range []string{"/cluster/members", "/cluster/ring", "/dist/metrics", "/dist/owners?key=k", "/internal/merkle", "/internal/keys"} {
		a.want("GET "+path, 501, "needs a cluster")
	}
	a.want("GET /", 404, "/health, ")
}

func TestRedis(t *testing.T) {
	const password = "correct-horse"
	server := redistest.Start(t, "--requirepass", password)
	cfg := rediscache.Config{URL: "redis://:" + password + "@" + server.Addr, Password: password, Prefix: "p:", Timeout: time.Minute}
	store, err := rediscache.New(t.Context(), cfg, rediscache.Near(newCache(t, kgen.Config{}, 0)))
	if err != nil {
		t.Fatal(err)
	}
	defer store.Close()
	a := newAPI(t, admin.ForStore(store), admin.Config{Settings: cfg})
	// The key that /health reads, so that it gets into the near cache.
	fill := func() {
		t.Helper()
		if _, _, err := store.GetOrSet(t.Context(), "", "v", 0); err != nil {
			t.Fatal(err)
		}
		_, _, _ = store.Get(t.Context(), "")
	}

	fill()
	a.want("GET /health", 200, "ok")
	a.want("POST /clear", 200, "cleared")
	if _, found, err := store.Get(t.Context(), ""); found || err != nil {
		t.Errorf("after /clear, Get = %t, %v", found, err)
	}
	shown := a.want("GET /config", 200, server.Addr).Body.String()

	fill()
	server.Kill()
	shown += newAPI(t, admin.ForStore(store), admin.Config{Timeout: time.Second}).want("GET /health", 503, "error").Body.String()
	if strings.Contains(shown, password) {
		t.Errorf("the password is in %s", shown)
	}
}

func TestOwnRoutes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		failing := func(path string, err error) admin.Route {
			return admin.Post(path, func(*http.Request) (int, error) { return 0, fmt.Errorf("<why>: %w", err) })
		}
		a := newAPI(t, admin.ForCache(newCache(t, kgen.Config{}, 0)), admin.Config{
			Metrics: http.RedirectHandler("/elsewhere", http.StatusFound),
			Routes: []admin.Route{
				admin.Get("/cluster/members", func(*http.Request) ([]string, error) { return []string{"a"}, nil }),
				admin.Get("/nan", func(*http.Request) (float64, error) { return math.NaN(), nil }),
				admin.Get("/slow", func(r *http.Request) (int, error) { <-r.Context().Done(); return 0, r.Context().Err() }),
				failing("/bad", admin.ErrBadRequest), failing("/never", errors.ErrUnsupported), failing("/down", context.Canceled),
			},
		})
		a.want("GET /metrics", 302, "elsewhere")
		a.want("GET /cluster/members", 200, `"a"`)
		a.want("POST /cluster/members", 405, "takes GET")
		a.want("GET /nan", 500, "NaN")
		a.want("POST /bad", 400, `\u003cwhy\u003e`)
		a.want("POST /never", 501, "why")
		a.want("POST /down", 503, "why")

		start := time.Now()
		if a.want("GET /slow", 503, "deadline"); time.Since(start) != 30*time.Second {
			t.Errorf("the request had %v", time.Since(start))
		}
	})
}

func TestBadConfig(t *testing.T) {
	backend := admin.ForCache(newCache(t, kgen.Config{}, 0))
	for _, c := range []struct {
		backend admin.Backend
		cfg     admin.Config
		want    string
	}{
		{admin.ForCache[int, int](nil), admin.Config{}, "Backend is empty"},
		{admin.ForStore[int, int](nil), admin.Config{}, "Backend is empty"},
		{backend, admin.Config{Timeout: -1}, "Config.Timeout"},
		{backend, admin.Config{Timeout: 30}, "Config.Timeout is 30ns"},
		{backend, admin.Config{Hosts: []string{"cache.example:80"}}, "Config.Hosts"},
		{backend, admin.Config{Settings: func() {}}, "Config.Settings"},
		{backend, admin.Config{Routes: []admin.Route{{}}}, "Config.Routes"},
		{backend, admin.Config{Routes: []admin.Route{admin.Get[int]("/nil", nil)}}, `"/nil"`},
	} {
		if _, err := admin.New(c.backend, c.cfg); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("New: %v; want an error with %q", err, c.want)
		}
	}
}
