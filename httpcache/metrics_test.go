package httpcache_test

import (
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen/httpcache"
)

// metrics returns those that are not zero, under names such as "hits" and "misses stale".
func metrics(cache *httpcache.Cache) map[string]int64 {
	values := map[string]int64{}
	for _, m := range cache.Metrics() {
		if m.Value != 0 {
			values[strings.TrimSpace(strings.TrimPrefix(m.Name, "http.")+" "+m.LabelValue)] = int64(m.Value)
		}
	}
	return values
}

// counts returns those of them whose names start with prefix.
func counts(cache *httpcache.Cache, prefix string) string {
	values := map[string]int64{}
	for name, value := range metrics(cache) {
		if reason, ok := strings.CutPrefix(name, prefix); ok {
			values[reason] = value
		}
	}
	return fmt.Sprint(values)
}

func TestReasonsForNotStoring(t *testing.T) {
	var cache *httpcache.Cache
	for _, c := range []struct {
		reason         string
		request, outer []string
		handler        http.HandlerFunc
	}{
		{reason: "no-store", handler: page("Cache-Control: no-store")},
		{reason: "private", handler: page("Cache-Control: private")},
		{reason: "set-cookie", handler: page("Set-Cookie: a=1")},
		{reason: "cookie", request: fields("Cookie: a=1"), handler: page()},
		{reason: "authorization", request: fields(bearer), handler: page(maxAge)},
		{reason: "vary", handler: page("Vary: *")},
		{reason: "status", handler: failing(http.StatusBadRequest)},
		{reason: "stream", handler: page("Content-Type: text/event-stream")},
		{reason: "stream", handler: page("Trailer: X-A")},
		{reason: "csrf", outer: fields("Set-Cookie: a=1", "Vary: Cookie"), handler: page()},
		{reason: "no-lifetime", handler: page("Cache-Control: max-age=0")},
		{reason: "nonce", handler: page("Content-Security-Policy: script-src 'nonce-1'")},
		{reason: "too-large", handler: sized(101)},
		{reason: "too-large", handler: sized(101, "Content-Length: 101")},
		{reason: "incomplete", handler: page("Content-Length: 2")},
		{reason: "empty", handler: func(http.ResponseWriter, *http.Request) {}},
		{reason: "policy", handler: sized(60)},
		{reason: "invalidated", handler: func(w http.ResponseWriter, r *http.Request) { cache.Clear(); page()(w, r) }},
	} {
		cache = newCache(t, httpcache.Config{MaxBodySize: 100, DefaultTTL: time.Minute})
		cache.SetCachePolicy(httpcache.CacheBySize(0, 50, time.Minute))
		r := record(t, outside(cache.Middleware(numbered(new(atomic.Int64), c.handler)), c.outer...), "/", c.request...)
		equal(t, "reasons", counts(cache, "not_stored "), "map["+c.reason+":1]")
		if c.reason != "invalidated" {
			r.has("Cache-Status", "kgen; fwd=uri-miss; detail="+c.reason)
		}
	}
}

func TestReasonsForMisses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cache := newCache(t, httpcache.DefaultConfig())
		h := cache.Middleware(plainPage("Vary: X-A", "Cache-Control: max-age=10"))
		for _, request := range [][]string{
			nil, nil, {"X-A: 1"}, {"X-A: 2"}, {bearer}, {"Cache-Control: no-cache"},
			{"Cache-Control: no-store"}, {"Upgrade: websocket"}, {"X-HTTP-Method-Override: GET"},
		} {
			record(t, h, "/", request...)
		}
		time.Sleep(11 * time.Second)
		record(t, h, "/")
		equal(t, "misses", counts(cache, "misses "), "map[credentials:1 request:1 stale:1 uri-miss:1 vary-miss:2]")
		equal(t, "bypasses", counts(cache, "bypasses "), "map[bypass:1 method:1 request:1]")
		equal(t, "Stats.Misses", cache.Stats().Misses, 6)
		for name, want := range map[string]int64{"hits": 1, "stored": 5, "keys": 1, "bytes": cache.Stats().Cost} {
			equal(t, name, metrics(cache)[name], want)
		}
	})
}
