// Cluster is an HTTP service whose instances hold one cache between them.
//
//	CACHE_BIND=127.0.0.1:7946 go run ./examples/cluster -addr 127.0.0.1:8080
//	CACHE_BIND=127.0.0.1:7947 CACHE_SEEDS=127.0.0.1:7946 go run ./examples/cluster -addr 127.0.0.1:8090
//
//	curl -X PUT -d hello 'localhost:8080/cache/greeting?ttl=1h'
//	curl localhost:8090/cache/greeting
//	curl -X DELETE localhost:8090/cache/greeting
//	curl localhost:8090/admin/cluster/members
//
// Beyond one machine, also set CACHE_PUBLIC to the address that the others reach
// this instance at, and CACHE_AUTH to a secret that they all share. The admin API
// answers on loopback only. The files kubernetes.yaml and compose.yaml deploy three
// instances: see docs/deployment.md.
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/admin"
	"github.com/kgen/kgen/cluster"
)

const (
	maxValue = 1 << 20
	patience = 30 * time.Second
)

func main() {
	addr := flag.String("addr", "127.0.0.1:8080", "the `address` of the service")
	cfg := cluster.FromEnv()
	flag.IntVar(&cfg.MinMembers, "min-members", cfg.MinMembers, "the `number` of instances below which none serves")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	if err := run(ctx, *addr, cfg); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, addr string, cfg cluster.Config) (err error) {
	node, err := cluster.Start(ctx, cfg)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, node.Close()) }()
	store, err := cluster.NewCache[string, []byte](node, "demo")
	if err != nil {
		return err
	}
	adminAPI, err := admin.New(admin.ForStore(store), admin.Config{Routes: node.AdminRoutes(), Settings: cfg})
	if err != nil {
		return err
	}
	mux := routes(store)
	mux.Handle("/admin/", http.StripPrefix("/admin", adminAPI))

	// The service listens only once its node is ready, so /healthz serves for every probe.
	if err := node.Ready(ctx); err != nil {
		return err
	}
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return err
	}
	server := &http.Server{Handler: mux, ReadTimeout: patience, WriteTimeout: patience}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	fmt.Printf("serving http://%s as node %s\n", listener.Addr(), node.Addr())

	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
		ctx, cancel := context.WithTimeout(context.Background(), patience)
		defer cancel()
		return server.Shutdown(ctx)
	}
}

func routes(store kgen.Store[string, []byte]) *http.ServeMux {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { conclude(w, nil) })
	mux.HandleFunc("GET /cache/{key...}", func(w http.ResponseWriter, r *http.Request) {
		switch value, found, err := store.Get(r.Context(), r.PathValue("key")); {
		case err != nil:
			conclude(w, err)
		case !found:
			http.NotFound(w, r)
		default:
			w.Header().Set("Content-Type", "application/octet-stream")
			_, _ = w.Write(value) // it fails only if the client has gone
		}
	})
	mux.HandleFunc("PUT /cache/{key...}", func(w http.ResponseWriter, r *http.Request) {
		ttl, badTTL := time.ParseDuration(cmp.Or(r.URL.Query().Get("ttl"), "0"))
		value, badBody := io.ReadAll(http.MaxBytesReader(w, r.Body, maxValue))
		if err := cmp.Or(badTTL, badBody); err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		conclude(w, store.Set(r.Context(), r.PathValue("key"), value, ttl))
	})
	mux.HandleFunc("DELETE /cache/{key...}", func(w http.ResponseWriter, r *http.Request) {
		conclude(w, store.Delete(r.Context(), r.PathValue("key")))
	})
	return mux
}

// conclude answers a request that has no value to send.
func conclude(w http.ResponseWriter, err error) {
	switch {
	case err == nil:
		w.WriteHeader(http.StatusNoContent)
	case errors.Is(err, kgen.ErrTooLarge):
		http.Error(w, err.Error(), http.StatusBadRequest)
	default:
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
	}
}
