package httpcache_test

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen/httpcache"
)

const (
	whileRevalidate = "Cache-Control: max-age=10, stale-while-revalidate=600"
	ifError         = "Cache-Control: max-age=10, stale-if-error=600"
)

// staleAtFirst returns a handler whose first page is stale, and which is then rest.
func staleAtFirst(cacheControl string, rest http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if run(r) == 1 {
			page(cacheControl, stale)(w, r)
		} else {
			rest(w, r)
		}
	}
}

func TestStaleWhileRevalidate(t *testing.T) {
	type outerKey struct{}
	overBoth(t, func(t *testing.T, s *site) {
		s.outer = func(h http.Handler) http.Handler {
			return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				h.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), outerKey{}, "outer")))
			})
		}
		g := newGate(t)
		s.start(staleAtFirst(whileRevalidate, func(w http.ResponseWriter, r *http.Request) {
			g.wait()
			fmt.Fprintln(w, r.Method, r.URL, r.Header.Get("Range"), r.Context().Value(outerKey{}), r.Context().Err())
		}))
		s.do("/a?b").miss("1")
		s.do("HEAD /a?b", "Range: bytes=0-0").hit("")
		for range 5 {
			s.do("/a?b").hit("1")
		}
		g.open()
		reaches(t, &s.finished, 8)
		s.do("/a?b").hit("GET /a?b  outer <nil>\n")
		equal(t, "runs", s.runs.Load(), 2)
		equal(t, "misses", s.Stats().Misses, 1)
	})
}

func TestRefreshKeepsValuesOfServerContext(t *testing.T) {
	type connKey struct{}
	overBoth(t, func(t *testing.T, s *site) {
		s.server.Config.ConnContext = func(ctx context.Context, _ net.Conn) context.Context {
			return context.WithValue(ctx, connKey{}, "conn")
		}
		g := newGate(t)
		s.start(staleAtFirst(whileRevalidate, func(w http.ResponseWriter, r *http.Request) {
			g.wait()
			fmt.Fprint(w, r.Context().Value(connKey{}))
		}))
		s.do("/").miss("1")
		expect(t, s.open(t.Context(), "/"), "1")
		g.open()
		reaches(t, &s.finished, 2)
		s.do("/").hit("conn")
	})
}

func TestBrokenRefreshKeepsStaleResponse(t *testing.T) {
	overBoth(t, func(t *testing.T, s *site) {
		var requests atomic.Int64
		s.startProxy(func(w http.ResponseWriter, _ *http.Request) {
			switch requests.Add(1) {
			case 1:
				add(w.Header(), whileRevalidate, stale)
				fmt.Fprint(w, "old")
			case 2:
				fmt.Fprint(w, "half")
				flush(w)
				panic(http.ErrAbortHandler)
			case 3:
				w.WriteHeader(http.StatusServiceUnavailable)
			default:
				fmt.Fprint(w, "new")
			}
		})
		s.do("/").miss("old")
		eventually(t, "the page changes", func() bool { return s.do("/").has("X-Cache", "HIT").body != "old" })
		s.do("/").hit("new")
	})
}

func TestRefreshEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cache := newCache(t, httpcache.Config{})
		h := cache.Middleware(numbered(new(atomic.Int64), staleAtFirst(whileRevalidate, func(_ http.ResponseWriter, r *http.Request) {
			<-r.Context().Done()
		})))
		record(t, h, "/").miss("1")
		request := func(int) { record(t, h, "/").hit("1") }
		equal(t, "at its deadline", timed(1, request), time.Minute)
		time.Sleep(time.Second)
		time.AfterFunc(time.Second, func() { cache.Close() })
		equal(t, "with Close", timed(1, request), time.Second)
	})
}

func TestStaleWindowsEnd(t *testing.T) {
	for _, cacheControl := range []string{whileRevalidate, ifError} {
		synctest.Test(t, func(t *testing.T) {
			h := cached(t, httpcache.Config{}, staleAtFirst(cacheControl, status(http.StatusBadGateway)))
			record(t, h, "/").miss("1")
			time.Sleep(589 * time.Second)
			record(t, h, "/").hit("1")
			time.Sleep(time.Second)
			record(t, h, "/").miss("").code(http.StatusBadGateway)
		})
	}
}

func status(code int) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(code) }
}

func TestStaleIfError(t *testing.T) {
	failure := func(w http.ResponseWriter, _ *http.Request) {
		add(w.Header(), "X-Error: yes")
		http.Error(w, "failed", http.StatusServiceUnavailable)
		flush(w)
	}
	for name, c := range map[string]struct {
		response string
		request  []string
		rest     http.HandlerFunc
		covered  bool
	}{
		"503":                  {ifError, nil, failure, true},
		"panic":                {ifError, nil, func(w http.ResponseWriter, r *http.Request) { page()(w, r); panic("broken") }, true},
		"asked for by request": {whileRevalidate, fields("Cache-Control: max-age=5, stale-if-error=600"), failure, true},
		"404":                  {ifError, nil, status(http.StatusNotFound), false},
		"must-revalidate":      {ifError + ", must-revalidate", nil, failure, false},
		"request no-cache":     {ifError, fields("Cache-Control: no-cache"), failure, false},
		"other credentials":    {ifError, fields(bearer), failure, false},
	} {
		t.Run(name, func(t *testing.T) {
			overBoth(t, func(_ *testing.T, s *site) {
				s.start(staleAtFirst(c.response, c.rest))
				s.do("/").miss("1")
				if r := s.do("/", c.request...); c.covered {
					r.hit("1").code(http.StatusOK).has("X-Error", "")
				} else {
					r.has("X-Cache", "MISS")
				}
			})
		})
	}
}

func TestWaitersShareStandIn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var runs atomic.Int64
		h := newCache(t, httpcache.Config{}).Middleware(numbered(&runs, staleAtFirst(ifError, func(w http.ResponseWriter, _ *http.Request) {
			time.Sleep(time.Second)
			w.WriteHeader(http.StatusBadGateway)
		})))
		record(t, h, "/").miss("1")
		time.Sleep(time.Minute) // requests do not collapse just after a response that was stale at once
		all(20, func(int) { record(t, h, "/").hit("1") })()
		equal(t, "runs", runs.Load(), 2)
	})
}
