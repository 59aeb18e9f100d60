// Redis runs the set-up that docs/redis.md advises for production. It looks up a
// product every second. Start it with or without a Redis, and stop or freeze that
// at any time: every look-up succeeds.
//
//	go run ./examples/redis -url redis://127.0.0.1:6379
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"log/slog"
	"os"
	"os/signal"
	"sync/atomic"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/observe"
	"github.com/kgen/kgen/rediscache"
)

// Product is what the catalog knows of an item.
type Product struct {
	Name  string
	Cents int
}

// A catalog stands for a database.
type catalog struct{ queries atomic.Int64 }

func (c *catalog) fetch(_ context.Context, sku string) (Product, time.Duration, error) {
	c.queries.Add(1)
	if sku != "tea-01" {
		return Product{}, 0, kgen.ErrNotFound
	}
	return Product{Name: "Sencha", Cents: 850}, kgen.DefaultExpiration, nil
}

// connect returns the connections that all of a service's stores share.
func connect(ctx context.Context, url string) (*rediscache.Client, error) {
	return rediscache.Connect(ctx, rediscache.Config{URL: url, Timeout: time.Second, ConnectLazily: true})
}

func openProducts(ctx context.Context, client *rediscache.Client, logger *slog.Logger) (kgen.Store[string, Product], error) {
	store, err := rediscache.New(ctx, rediscache.Config{
		Prefix:           "example-products:",
		DefaultTTL:       time.Hour,
		LoadTimeout:      10 * time.Second,
		NotFoundTTL:      time.Minute,
		ReloadBadEntries: true,
	}, rediscache.Using[string, Product](client))
	if err != nil {
		return nil, err
	}
	return kgen.Chain(store,
		kgen.Fallback[string, Product](kgen.FallbackConfig{
			OnError: func(err error) { logger.Warn("Redis is unavailable", "error", err) },
		}),
		observe.Log[string, Product](logger, observe.Config{Name: "products"})), nil
}

func main() {
	url := flag.String("url", "redis://127.0.0.1:6379", "where Redis is")
	flag.Parse()
	if err := run(*url); err != nil && !errors.Is(err, context.Canceled) {
		log.Fatal(err)
	}
}

func run(url string) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	client, err := connect(ctx, url)
	if err != nil {
		return err
	}
	defer client.Close()
	products, err := openProducts(ctx, client, slog.Default())
	if err != nil {
		return err
	}
	defer products.Close()

	var db catalog
	for ; ; time.Sleep(time.Second) {
		product, err := products.GetOrLoad(ctx, "tea-01", db.fetch)
		if err != nil {
			return err
		}
		stats := products.Stats()
		fmt.Printf("%+v (hits: %d, queries: %d, bypasses: %d)\n", product, stats.Hits, db.queries.Load(), stats.Bypasses)
	}
}
