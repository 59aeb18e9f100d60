package admin_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"

	"github.com/kgen/kgen/admin"
	"github.com/kgen/kgen/httpcache"
)

// newHTTPCache returns one that holds /a/1, /a/2, /b and /c, each tagged with its
// last letter, and that has refused /private.
func newHTTPCache(t *testing.T) *httpcache.Cache {
	t.Helper()
	cache, err := httpcache.New(httpcache.DefaultConfig())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { cache.Close() })
	pages := cache.Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Tag", r.URL.Path[len(r.URL.Path)-1:])
		if r.URL.Path == "/private" {
			w.Header().Set("Cache-Control", "private")
		}
		fmt.Fprint(w, "page")
	}))
	for _, path := range []string{"/a/1", "/a/2", "/b", "/c", "/private"} {
		pages.ServeHTTP(httptest.NewRecorder(), request("GET "+path))
	}
	return cache
}

func callHTTP(t *testing.T, cache *httpcache.Cache, line string) *httptest.ResponseRecorder {
	t.Helper()
	w := httptest.NewRecorder()
	newAPI(t, admin.ForHTTP(cache), admin.Config{}).handler.ServeHTTP(w, request(line))
	return w
}

func TestRoutesOfAnHTTPCache(t *testing.T) {
	for _, c := range []struct {
		line   string
		status int
		text   string
		left   int64
	}{
		{"GET /health", 200, "ok", 4},
		{"GET /stats", 200, `"Misses": 5`, 4},
		{"GET /http/stats", 200, `"not_stored.private": 1`, 4},
		{"GET /metrics", 200, `kgen_http_misses_total{reason="uri-miss"} 5`, 4},
		{"POST /purge?path=/a/*", 200, `"removed": 2`, 2},
		{"POST /purge?path=/a/1&tag=b&tag=c&tag=1", 200, `"removed": 3`, 1},
		{"POST /clear", 200, "cleared", 0},
		{"GET /purge?path=/b", 405, "POST", 4},
		{"POST /purge", 400, "/clear", 4},
		{"POST /purge?path=/b&key=c", 400, "path and tag", 4},
		{"POST /purge?path=http://localhost/b", 400, "no host", 4},
		{"POST /purge?path=/b?page=1", 400, "query", 4},
		{"POST /purge?path=/*/1", 400, "at its end", 4},
		{"POST /purge?tag=b,c", 400, "of its own", 4},
		{"POST /purge?tag=c++", 400, "%2B", 4},
		{"POST /purge?tag=b&path=%zz", 400, "escape", 4},
		{"POST /evict", 501, "by itself", 4},
	} {
		cache := newHTTPCache(t)
		w := callHTTP(t, cache, c.line)
		if left := cache.Stats().Size; w.Code != c.status || !strings.Contains(w.Body.String(), c.text) || left != c.left {
			t.Errorf("%s: %d %s, leaving %d; want %d with %q, leaving %d", c.line, w.Code, w.Body, left, c.status, c.text, c.left)
		}
	}
}

func TestMetricsOfAnHTTPCachePassTheLinter(t *testing.T) {
	if problems, err := promlint.New(callHTTP(t, newHTTPCache(t), "GET /metrics").Body).Lint(); err != nil || len(problems) > 0 {
		t.Errorf("the linter finds %v, %v", problems, err)
	}
}

func TestClosedHTTPCacheIsUnavailable(t *testing.T) {
	cache := newHTTPCache(t)
	cache.Close()
	for _, line := range []string{"GET /health", "POST /purge?tag=b", "POST /clear"} {
		if w := callHTTP(t, cache, line); w.Code != http.StatusServiceUnavailable {
			t.Errorf("%s: %d %s", line, w.Code, w.Body)
		}
	}
}
