package httpcache_test

import (
	"net/http"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen/httpcache"
)

// failing returns a page with a status.
func failing(code int, fields ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		add(w.Header(), fields...)
		w.WriteHeader(code)
		page()(w, r)
	}
}

func TestServerErrorIsKeptBriefly(t *testing.T) {
	for name, handler := range map[string]http.HandlerFunc{
		"max-age":       failing(http.StatusInternalServerError, maxAge),
		"stale windows": failing(http.StatusBadGateway, whileRevalidate+", stale-if-error=600", `Etag: "a"`),
		"public":        failing(http.StatusServiceUnavailable, "Cache-Control: public"),
		"DefaultTTL":    failing(http.StatusNotImplemented),
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				h := cached(t, httpcache.DefaultConfig(), handler)
				record(t, h, "/").miss("1")
				time.Sleep(5*time.Second - time.Nanosecond)
				record(t, h, "/").hit("1")
				time.Sleep(time.Nanosecond)
				record(t, h, "/", "Cache-Control: max-stale").miss("2")
			})
		})
	}
}

func TestFailureLeavesAPageThatMayBeServed(t *testing.T) {
	for name, failure := range map[string]http.HandlerFunc{
		"500 with a lifetime": failing(http.StatusInternalServerError, maxAge),
		"501":                 failing(http.StatusNotImplemented),
		"429":                 failing(http.StatusTooManyRequests, maxAge),
		"nothing":             func(http.ResponseWriter, *http.Request) {},
		"a bare 200":          status(http.StatusOK),
		"cut short":           page("Content-Length: 100"),
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				h := cached(t, httpcache.DefaultConfig(), staleAtFirst(whileRevalidate, failure))
				record(t, h, "/").miss("1")
				record(t, h, "/").hit("1") // its refresh fails
				record(t, h, "/", "Cache-Control: no-cache").has("X-Cache", "MISS")
				record(t, h, "/").hit("1")
			})
		})
	}
}

// The header of a bare 200 often rules out storing it, before it is clear that no body follows.
func TestOnlyAnAnswerWithABodyRemovesThePage(t *testing.T) {
	for name, c := range map[string]struct {
		cfg     httpcache.Config
		request []string
		reason  string
	}{
		"for a cookie":  {httpcache.DefaultConfig(), fields(cookie), "cookie"},
		"no DefaultTTL": {httpcache.Config{}, nil, "no-lifetime"},
	} {
		t.Run(name, func(t *testing.T) {
			answers := []http.HandlerFunc{page(ifError, stale), status(http.StatusOK), status(http.StatusBadGateway), page(), status(http.StatusBadGateway)}
			cache := newCache(t, c.cfg)
			h := cache.Middleware(numbered(new(atomic.Int64), func(w http.ResponseWriter, r *http.Request) { answers[run(r)-1](w, r) }))
			record(t, h, "/", c.request...).miss("1")
			record(t, h, "/", c.request...).miss("")
			record(t, h, "/", c.request...).hit("1")
			record(t, h, "/", c.request...).miss("4").has("Cache-Status", "kgen; fwd=stale; fwd-status=200; detail="+c.reason)
			record(t, h, "/", c.request...).code(http.StatusBadGateway)
			equal(t, "empty answers", metrics(cache)["not_stored empty"], 1)
		})
	}
}

// An origin that is busy with one request may refuse the next.
func TestSlowPageReplacesAQuickError(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := cached(t, httpcache.DefaultConfig(), func(w http.ResponseWriter, r *http.Request) {
			if run(r) > 1 {
				failing(http.StatusServiceUnavailable, maxAge)(w, r)
				return
			}
			time.Sleep(7 * time.Second)
			page(maxAge)(w, r)
		})
		all(2, func(int) { record(t, h, "/") })()
		record(t, h, "/").hit("1")
	})
}

func TestFailedHeadLeavesThePage(t *testing.T) {
	overBoth(t, func(_ *testing.T, s *site) {
		s.start(staleAtFirst(maxAge, status(http.StatusTooManyRequests)))
		s.do("/").miss("1")
		s.do("HEAD /", "Cache-Control: no-cache").code(http.StatusTooManyRequests)
		s.do("/").hit("1")
	})
}

func TestPageMayBecomeEmpty(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := cached(t, httpcache.DefaultConfig(), staleAtFirst(whileRevalidate, func(w http.ResponseWriter, _ *http.Request) {
			add(w.Header(), "Content-Type: text/csv")
			w.WriteHeader(http.StatusOK)
		}))
		record(t, h, "/").miss("1")
		record(t, h, "/").hit("1")
		record(t, h, "/").hit("")
	})
}
