package httpcache_test

import (
	"fmt"
	"net/http"
	"sync/atomic"
	"testing"

	"github.com/kgen/kgen/httpcache"
)

func TestSchemeAndForwardedHostSeparateResponses(t *testing.T) {
	requests := [][]string{
		{"http://shop.test/"},
		{"https://shop.test/"},
		{"http://shop.test/", "X-Forwarded-Proto: http"},
		{"http://shop.test/", "X-Forwarded-Proto: https"},
		{"http://shop.test/", "X-Forwarded-Proto: https", "X-Forwarded-Proto: http"},
		{"http://shop.test/", "X-Forwarded-Proto: https", "Forwarded: proto=http"},
		{"http://shop.test/", "X-Forwarded-Host: https"},
		{"http://shop.test/", "X-Forwarded-Host: a.test"},
		{"http://shop.test/", "X-Forwarded-Host: a.test, b.test"},
		{"http://shop.test/", "X-Forwarded-Ssl: on"},
		{"http://shop.test/", "X-Forwarded-Port: 8443"},
		{"http://shop.test/", "Forwarded: for=a;proto=https"},
		{"http://shop.test/", "Forwarded: for=a;Proto=http"},
		{"http://shop.test/", "Forwarded: for=a, for=b;proto=https"},
		{"http://shop.test/", "Forwarded: for=a;proto=https;host=a.test"},
		{"http://shop.test/", `Forwarded: for="a;proto=http";proto=https`},
	}
	for name, keys := range map[string]httpcache.KeyGenerator{"default": nil, "by path": httpcache.PathBasedKeyGenerator} {
		t.Run(name, func(t *testing.T) {
			cache := newCache(t, httpcache.DefaultConfig())
			cache.SetKeyGenerator(keys)
			h := cache.Middleware(numbered(new(atomic.Int64), page()))
			for _, xCache := range []string{"MISS", "HIT"} {
				for i, r := range requests {
					record(t, h, r[0], r[1:]...).is(xCache, fmt.Sprint(i+1))
				}
			}
		})
	}
}

func TestClientsOfOneProxyShare(t *testing.T) {
	h := cached(t, httpcache.DefaultConfig(), page())
	record(t, h, "/", "Forwarded: for=192.0.2.1;proto=https;by=a", "X-Forwarded-For: 192.0.2.1").miss("1")
	record(t, h, "/", `Forwarded: for="[2001:db8::1]:80";proto=https;by=b`, "X-Forwarded-For: 192.0.2.2").hit("1")
}

func TestOverriddenMethodPassesBy(t *testing.T) {
	for _, name := range []string{"X-HTTP-Method-Override", "X-HTTP-Method", "X-Method-Override"} {
		h := cached(t, httpcache.DefaultConfig(), page())
		record(t, h, "/", name+": HEAD").miss("1")
		record(t, h, "/").miss("2")
		record(t, h, "/", name+": options").miss("3").has("Cache-Status", "kgen; fwd=method")
		record(t, h, "/").hit("2")
		record(t, h, "/", name+": delete").miss("4")
		record(t, h, "/").miss("5")
	}
}

func TestLocationMayNameTheForwardedHost(t *testing.T) {
	overBoth(t, func(_ *testing.T, s *site) {
		const forwarded = "X-Forwarded-Host: shop.test"
		s.start(func(w http.ResponseWriter, r *http.Request) { page("Location: https://shop.test/items/1")(w, r) })
		s.do("/items/1", forwarded).miss("1")
		s.do("POST /items", forwarded)
		s.do("/items/1", forwarded).miss("3")
	})
}
