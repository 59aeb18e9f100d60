package rediscache_test

import (
	"context"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/kgen/kgen/internal/test/redistest"
	"github.com/kgen/kgen/rediscache"
)

func TestLoadThatStoresBehindClearsCursor(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	relay, cfg := redistest.StartRelay(t, server), config(server.URL())
	store := openText(t, cfg)
	cfg.URL = relay.URL
	clearer := openText(t, cfg)

	finish := beginLoad(t, store, "k")
	var err error
	relay.During("UNLINK", func() { err = clearer.Clear(t.Context()) }, func() {
		must(t, finish())
		wantValue(t, store, "k", "slow")
	})
	must(t, err)
	wantValue(t, store, "k", absent)
}

// The lease would last an hour. Which connection a command takes is left to
// chance, so there are several rounds.
func TestCallerThatLeavesWhileTakingTheLeaseReleasesIt(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	relay := redistest.StartRelay(t, server)
	store := openText(t, config(relay.URL))
	for round := range 8 {
		ctx, cancel := context.WithCancel(t.Context())
		relay.During("EVAL", func() { _, _ = store.GetOrLoad(ctx, strconv.Itoa(round), loadOf("v")) }, func() {
			cancel()
			time.Sleep(30 * time.Millisecond) // for a release to overtake
		})
		cancel()
	}
	must(t, store.Close())
	redistest.Await(t, "the leases to be released", func() bool { return server.Text("DBSIZE") == "0" })
}

func TestCallerThatJoinsAnEndingFlightSeesADelete(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	relay := redistest.StartRelay(t, server)
	cfg := config(relay.URL)
	late := make(chan string, 1)
	var (
		store  textStore
		hooked atomic.Bool
	)
	// The first value to be decoded is the one that the flight has read.
	store = openText(t, cfg, rediscache.ValueCodec[string](hookedCodec{func() {
		if hooked.Swap(true) {
			return
		}
		server.Do("DEL", cfg.Prefix+"k")
		go func() {
			value, _ := store.GetOrLoad(t.Context(), "k", loadOf("fresh"))
			late <- value
		}()
		redistest.Await(t, "the second caller", func() bool { return rediscache.Arrivals(store) == 2 })
		time.Sleep(50 * time.Millisecond) // for it to join
	}}))

	var first string
	relay.During("EVAL", func() { first, _ = store.GetOrLoad(t.Context(), "k", loadOf("unused")) }, func() {
		server.Do("SET", cfg.Prefix+"k", "old")
	})
	if second := <-late; first != "old" || second != "fresh" {
		t.Errorf("the callers before and after the DEL got %q and %q", first, second)
	}
}

func TestLateFlightHidesNoDelete(t *testing.T) {
	t.Parallel()
	cfg := config(redistest.Start(t).URL())
	store := openText(t, cfg)
	finish := beginLoad(t, store, "k")
	must(t, rediscache.LeadLate(t.Context(), store, cfg.Prefix+"k"))
	must(t, openText(t, cfg).Delete(t.Context(), "k"))

	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
	defer cancel()
	if got, err := store.GetOrLoad(ctx, "k", loadOf("fresh")); got != "fresh" || err != nil {
		t.Errorf("after the Delete, GetOrLoad = %q, %v", got, err)
	}
	must(t, finish())
}
