package httpcache_test

import (
	"net/http"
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
