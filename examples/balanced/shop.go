package main

import (
	"fmt"
	"net/http"
	"strconv"
	"sync"
)

// newShop returns the service's routes. Its prices stand for a database that all instances share.
func newShop() http.Handler {
	var mu sync.Mutex
	prices := map[string]uint64{"tea": 3, "coffee": 4}

	mux := http.NewServeMux()
	mux.HandleFunc("GET /products/{name}", func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		price, ok := prices[r.PathValue("name")]
		mu.Unlock()
		if !ok {
			http.NotFound(w, r)
			return
		}
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		w.Header().Set("Cache-Control", "max-age=60, stale-while-revalidate=600, stale-if-error=3600")
		w.Header().Set("Cache-Tag", "products")
		fmt.Fprintf(w, "%s costs %d\n", r.PathValue("name"), price)
	})
	// The cache sees that this succeeds, and invalidates its path on every instance.
	mux.HandleFunc("PUT /products/{name}", func(w http.ResponseWriter, r *http.Request) {
		price, err := strconv.ParseUint(r.FormValue("price"), 10, 32)
		if err != nil {
			http.Error(w, "give a whole price, as in price=5", http.StatusBadRequest)
			return
		}
		mu.Lock()
		prices[r.PathValue("name")] = price
		mu.Unlock()
		w.WriteHeader(http.StatusNoContent)
	})
	return mux
}
