package httpcache_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen/httpcache"
)

const (
	file        = "0123456789"
	ifNoneMatch = `If-None-Match: "a"`
	firstTwo    = "Range: bytes=0-1"
)

// serveFile answers conditions and ranges itself.
func serveFile(fields ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		add(w.Header(), append(fields, `Etag: "a"`)...)
		http.ServeContent(w, r, "", time.Time{}, strings.NewReader(file))
	}
}

func TestSelectiveMissesFillTheCache(t *testing.T) {
	for name, c := range map[string]struct {
		request, response string
		maxBodySize       int64
		status            int
		body              string
		runs              [2]int64 // for five requests, in the background and without it
		last              string
	}{
		"condition":            {ifNoneMatch, maxAge, 10, http.StatusNotModified, "", [2]int64{2, 2}, "HIT"},
		"range":                {firstTwo, maxAge, 10, http.StatusPartialContent, "01", [2]int64{2, 2}, "HIT"},
		"DefaultTTL":           {firstTwo, "X-A: 1", 10, http.StatusPartialContent, "01", [2]int64{2, 2}, "HIT"},
		"condition, too large": {ifNoneMatch, maxAge, 9, http.StatusNotModified, "", [2]int64{6, 5}, "MISS"},
		"range, too large":     {firstTwo, maxAge, 9, http.StatusPartialContent, "01", [2]int64{5, 5}, "MISS"},
		"private":              {ifNoneMatch, "Cache-Control: private", 10, http.StatusNotModified, "", [2]int64{5, 5}, "MISS"},
	} {
		for i, way := range []string{"in the background", "by the next client"} {
			t.Run(name+"/"+way, func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					var runs atomic.Int64
					cache := newCache(t, httpcache.Config{MaxBodySize: c.maxBodySize, DefaultTTL: time.Minute})
					h := cache.Middleware(numbered(&runs, serveFile(c.response)))
					if i == 0 {
						cache.SetRefreshHandler(h)
					}
					for range 4 {
						equal(t, "body", record(t, h, "/", c.request).code(c.status).body, c.body)
						synctest.Wait()
					}
					record(t, h, "/", c.request).is(c.last, c.body)
					equal(t, "runs", runs.Load(), c.runs[i])
					record(t, h, "/").is(c.last, file)
				})
			})
		}
	}
}

func TestFillIsOfTheRequestAsItCame(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cache := newCache(t, httpcache.DefaultConfig())
		h := cache.Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if httpcache.IsRefresh(r) {
				equal(t, "the fill's host and cookie", r.Host+r.Header.Get("Cookie"), "example.com")
			}
			r.Host, r.URL.Scheme = "origin.test", "https" // as a proxy does
			serveFile(maxAge)(w, r)
		}))
		cache.SetRefreshHandler(h)
		record(t, h, "/", firstTwo, cookie).miss("01")
		synctest.Wait()
		record(t, h, "/").hit(file)
	})
}

// Only a 206 tells the size.
func TestRangeOfALargeFileIsNeverAskedForWhole(t *testing.T) {
	h := cached(t, httpcache.Config{MaxBodySize: 9}, serveFile(maxAge))
	record(t, h, "/", ifNoneMatch).code(http.StatusNotModified)
	record(t, h, "/", firstTwo).miss("01").code(http.StatusPartialContent)
}

func TestFillOfALargeFileStopsEarly(t *testing.T) {
	for _, length := range [][]string{nil, {"Content-Length: 1000000"}} {
		synctest.Test(t, func(t *testing.T) {
			var written atomic.Int64
			cache := newCache(t, httpcache.Config{MaxBodySize: 100})
			h := cache.Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				add(w.Header(), maxAge)
				if !httpcache.IsRefresh(r) {
					w.WriteHeader(http.StatusNotModified)
					return
				}
				add(w.Header(), length...)
				for r.Context().Err() == nil && written.Add(1) < 1_000_000 {
					if _, err := w.Write([]byte{0}); err != nil {
						panic(http.ErrAbortHandler)
					}
				}
			}))
			cache.SetRefreshHandler(h)
			record(t, h, "/", ifNoneMatch)
			synctest.Wait()
			if n := written.Load(); n == 0 || n > 101 {
				t.Errorf("with %q the fill took %d bytes", length, n)
			}
		})
	}
}

func TestCrowdOfReturningBrowsers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var runs atomic.Int64
		h := newCache(t, httpcache.DefaultConfig()).Middleware(numbered(&runs, func(w http.ResponseWriter, r *http.Request) {
			time.Sleep(time.Second)
			serveFile(maxAge)(w, r)
		}))
		all(100, func(int) { record(t, h, "/", ifNoneMatch).code(http.StatusNotModified) })()
		equal(t, "runs", runs.Load(), 2)
	})
}

func overHTTP3(h http.Handler, body string) *httptest.ResponseRecorder {
	w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/", io.NopCloser(strings.NewReader(body)))
	r.ProtoMajor, r.ProtoMinor = 3, 0
	h.ServeHTTP(w, r)
	return w
}

func TestHTTP3IsCachedUnlessThereIsABody(t *testing.T) {
	h := cached(t, httpcache.DefaultConfig(), func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		// Without a server there, ReverseProxy would pass a broken body off as whole.
		fmt.Fprintf(w, "%d %s %t", run(r), body, r.Context().Value(http.ServerContextKey) != nil)
	})
	equal(t, "a miss", overHTTP3(h, "").Body.String(), "1  true")
	equal(t, "with a body", overHTTP3(h, "query").Body.String(), "2 query false")
	equal(t, "a hit", overHTTP3(h, "").Body.String(), "1  true")
}
