// Balanced runs three instances of a shop behind a load balancer. Each has its own
// HTTP cache, and a change at one reaches the others through Redis.
//
//	redis-server --save '' &
//	go run ./examples/balanced
//
//	curl -i localhost:8080/products/tea               # three misses, then hits
//	curl -X PUT localhost:8080/products/tea -d price=5 # every instance drops the page
//	curl localhost:8081/http/stats                    # of the first instance
//	curl -X POST 'localhost:8081/purge?tag=products'
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"os"
	"os/signal"
	"sync/atomic"
	"time"

	"github.com/kgen/kgen/admin"
	"github.com/kgen/kgen/httpcache"
	"github.com/kgen/kgen/rediscache"
)

const instances = 3

func main() {
	redisURL := flag.String("redis", "redis://127.0.0.1:6379", "the `URL` of Redis")
	addr := flag.String("listen", "127.0.0.1:8080", "the `address` of the load balancer")
	adminAddr := flag.String("admin", "127.0.0.1:8081", "the `address` of the first instance's admin API")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, *redisURL, *addr, *adminAddr, func(addr, adminAddr string) {
		log.Printf("serving http://%s/products/tea and http://%s/http/stats", addr, adminAddr)
	})
	stop()
	if err != nil {
		log.Fatal(err)
	}
}

// run serves until ctx is done.
func run(ctx context.Context, redisURL, addr, adminAddr string, ready func(addr, adminAddr string)) error {
	bus, err := rediscache.NewBus(ctx, rediscache.Config{URL: redisURL, ConnectLazily: true}, "shop-pages")
	if err != nil {
		return err
	}
	defer bus.Close()

	shop := newShop()
	var caches [instances]*httpcache.Cache
	var backends [instances]*url.URL
	for i := range instances {
		caches[i], err = newCache(bus)
		if err != nil {
			return err
		}
		defer caches[i].Close()
		server, err := serve("127.0.0.1:0", named(i+1, caches[i].Middleware(shop)))
		if err != nil {
			return err
		}
		defer server.Close()
		backends[i] = &url.URL{Scheme: "http", Host: server.Addr}
	}

	adminServer, err := admin.Listen(admin.ForHTTP(caches[0]), admin.Config{Addr: adminAddr})
	if err != nil {
		return err
	}
	defer adminServer.Close()
	balancer, err := serve(addr, roundRobin(backends[:]))
	if err != nil {
		return err
	}
	defer balancer.Close()

	ready(balancer.Addr, adminServer.Addr())
	<-ctx.Done()
	return nil
}

// newCache is what each instance of a real service does.
func newCache(bus httpcache.Bus) (*httpcache.Cache, error) {
	cache, err := httpcache.New(httpcache.DefaultConfig())
	if err != nil {
		return nil, err
	}
	cache.SetBus(bus)
	cache.IgnoreCookies("_ga*", "_gid")
	cache.IgnoreParams("utm_*", "gclid")
	return cache, nil
}

// named is outer middleware, so it runs for hits too.
func named(instance int, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Instance", fmt.Sprint(instance))
		next.ServeHTTP(w, r)
	})
}

func roundRobin(backends []*url.URL) http.Handler {
	var requests atomic.Uint64
	return &httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) {
		r.SetURL(backends[(requests.Add(1)-1)%uint64(len(backends))])
		r.SetXForwarded()
	}}
}

func serve(addr string, h http.Handler) (*http.Server, error) {
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return nil, err
	}
	server := &http.Server{Addr: listener.Addr().String(), Handler: h, ReadHeaderTimeout: 10 * time.Second}
	go func() { _ = server.Serve(listener) }() // until Close
	return server, nil
}
