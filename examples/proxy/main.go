// Proxy is a caching reverse proxy.
//
//	go run ./examples/proxy -listen 127.0.0.1:8080 -origin http://127.0.0.1:3000
//
// It stores what RFC 9111 allows. With -default-ttl it also keeps the responses
// that say nothing of freshness.
package main

import (
	"flag"
	"fmt"
	"log"
	"net/http"
	"net/http/httputil"
	"net/url"
	"time"

	"github.com/kgen/kgen/httpcache"
)

func main() {
	cfg := httpcache.DefaultConfig()
	listen := flag.String("listen", "127.0.0.1:8080", "the `address` to listen on")
	origin := flag.String("origin", "", "the `URL` of the server to cache")
	flag.DurationVar(&cfg.DefaultTTL, "default-ttl", 0, "the lifetime of a response that states none")
	flag.Int64Var(&cfg.MaxBytes, "max-bytes", cfg.MaxBytes, "the memory for responses")
	flag.BoolVar(&cfg.CDNCacheControl, "cdn-cache-control", false, "obey CDN-Cache-Control in place of Cache-Control")
	flag.Parse()
	log.Fatal(run(*listen, *origin, cfg))
}

func run(listen, origin string, cfg httpcache.Config) error {
	proxy, err := newProxy(origin)
	if err != nil {
		return err
	}
	cache, err := httpcache.New(cfg)
	if err != nil {
		return err
	}
	defer cache.Close()

	log.Printf("caching %s on %s", origin, listen)
	server := &http.Server{Addr: listen, Handler: cache.Middleware(proxy), ReadHeaderTimeout: 10 * time.Second}
	return server.ListenAndServe()
}

func newProxy(origin string) (http.Handler, error) {
	target, err := url.Parse(origin)
	if err != nil || target.Host == "" || target.Scheme != "http" && target.Scheme != "https" {
		return nil, fmt.Errorf("-origin is %q; give a URL such as http://127.0.0.1:3000", origin)
	}
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.DisableCompression = true // ask for the encodings that the client does
	transport.MaxIdleConnsPerHost = transport.MaxIdleConns
	return &httputil.ReverseProxy{
		Transport: transport,
		Rewrite: func(r *httputil.ProxyRequest) {
			r.SetURL(target)
			r.SetXForwarded()
		},
	}, nil
}
