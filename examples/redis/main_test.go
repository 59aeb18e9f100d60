package main

import (
	"errors"
	"log/slog"
	"testing"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/test/redistest"
)

func TestEveryLookUpSucceeds(t *testing.T) {
	server := redistest.Start(t)
	server.Kill()
	client, err := connect(t.Context(), server.URL())
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	products, err := openProducts(t.Context(), client, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	defer products.Close()

	var db catalog
	cached := func() bool {
		before := db.queries.Load()
		if got, err := products.GetOrLoad(t.Context(), "tea-01", db.fetch); got.Name != "Sencha" || err != nil {
			t.Fatalf("got %v, %v", got, err)
		}
		if _, err := products.GetOrLoad(t.Context(), "tea-99", db.fetch); !errors.Is(err, kgen.ErrNotFound) {
			t.Fatalf("got %v for a product that does not exist", err)
		}
		return db.queries.Load() == before
	}
	cached() // before Redis is up

	server.Restart()
	server.Do("SET", "example-products:tea-01", "of an earlier release")
	redistest.Await(t, "both answers to be cached", cached)

	thaw := server.Freeze()
	redistest.Await(t, "the breaker to open", func() bool { return !cached() && products.Stats().OpenBreakers == 1 })
	thaw()
	redistest.Await(t, "the cache to serve again", cached)
}
