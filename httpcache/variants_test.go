package httpcache_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen/httpcache"
)

func TestResponseWithoutVaryHidesNoVariant(t *testing.T) {
	h := cached(t, httpcache.DefaultConfig(), func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("X-A") == "unknown" {
			failing(http.StatusNotFound)(w, r)
		} else {
			page("Vary: X-A")(w, r)
		}
	})
	for _, xCache := range []string{"MISS", "HIT"} {
		record(t, h, "/", "X-A: a").is(xCache, "1")
		record(t, h, "/", "X-A: b").is(xCache, "2")
		record(t, h, "/", "X-A: unknown").is(xCache, "3")
	}
}

func TestVariantsInUseOutliveTheRest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := cached(t, httpcache.Config{MaxVariants: 3}, page("Vary: X-A", "Cache-Control: max-age=86400"))
		flood := func(prefix string) {
			for i := range 20 {
				time.Sleep(time.Second)
				record(t, h, "/", fmt.Sprint("X-A: ", prefix, i)).has("X-Cache", "MISS")
			}
		}
		record(t, h, "/", "X-A: common").miss("1")
		record(t, h, "/", "X-A: common").hit("1")
		flood("a")
		record(t, h, "/", "X-A: common", "Cache-Control: no-cache").miss("22")
		flood("b")
		record(t, h, "/", "X-A: common").hit("22")
		time.Sleep(time.Hour)
		flood("c")
		record(t, h, "/", "X-A: common").has("X-Cache", "MISS")
	})
}

func TestOwnETagIsStrongOnlyForTheStoredBytes(t *testing.T) {
	wrapped := func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { next.ServeHTTP(wrapper{w}, r) })
	}
	announced := func(next http.Handler) http.Handler { return outside(next, "Content-Encoding: gzip") }
	for name, c := range map[string]struct {
		outer  func(http.Handler) http.Handler
		accept string
		own    []string
		weak   bool
	}{
		"nothing outside":        {nil, "gzip", nil, false},
		"a possible compressor":  {wrapped, "gzip", nil, true},
		"no coding accepted":     {wrapped, "identity", nil, false},
		"compressed inside":      {wrapped, "gzip", fields("Content-Encoding: gzip"), false},
		"a coding named outside": {announced, "gzip", nil, true},
	} {
		t.Run(name, func(t *testing.T) {
			overBoth(t, func(t *testing.T, s *site) {
				s.outer = c.outer
				s.start(page(c.own...))
				accept := "Accept-Encoding: " + c.accept
				etag := s.do("/", accept).miss("1").header.Get("Etag")
				equal(t, "weakness of "+etag, strings.HasPrefix(etag, "W/"), c.weak)
				s.do("/", accept, "If-None-Match: "+etag).code(http.StatusNotModified).has("Etag", etag)
			})
		})
	}
}

func TestCDNCacheControl(t *testing.T) {
	const cdn = "CDN-Cache-Control: "
	for name, c := range map[string]struct {
		obeyed   bool
		response []string
		want     string
	}{
		"not asked for":      {false, fields(maxAge, cdn+"max-age=5"), "kgen; hit; ttl=600"},
		"shorter":            {true, fields(maxAge, cdn+"max-age=5"), "kgen; hit; ttl=5"},
		"not for browsers":   {true, fields("Cache-Control: no-store", cdn+"max-age=5"), "kgen; hit; ttl=5"},
		"only for browsers":  {true, fields(maxAge, cdn+"private"), "kgen; fwd=uri-miss; detail=private"},
		"Expires is ignored": {true, fields("Expires: Sun, 02 Jan 2000 00:00:00 GMT", cdn+"must-revalidate"), "kgen; fwd=uri-miss; detail=no-lifetime"},
		"malformed":          {true, fields(maxAge, cdn+"Max-Age=5"), "kgen; hit; ttl=600"},
		"empty":              {true, fields(maxAge, cdn), "kgen; hit; ttl=600"},
		"with a cookie":      {true, fields("Set-Cookie: a=1", cdn+"max-age=5"), "kgen; fwd=uri-miss; detail=set-cookie"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				h := cached(t, httpcache.Config{CDNCacheControl: c.obeyed}, page(c.response...))
				record(t, h, "/")
				record(t, h, "/").has("Cache-Status", c.want)
			})
		})
	}
}
