package rediscache_test

import (
	"bytes"
	"context"
	"io"
	"net"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/kgen/kgen/internal/test/redistest"
	"github.com/kgen/kgen/rediscache"
)

// A relay passes connections on to a server, and can hold up a command.
type relay struct {
	url  string
	next atomic.Pointer[hold]
}

type hold struct {
	text             string
	arrived, proceed chan struct{}
}

func startRelay(t *testing.T, server *redistest.Server) *relay {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { listener.Close() })
	r := &relay{url: "redis://" + listener.Addr().String()}
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go r.serve(t.Context(), client, server.Addr)
		}
	}()
	return r
}

func (r *relay) serve(ctx context.Context, client net.Conn, addr string) {
	defer client.Close()
	server, err := net.Dial("tcp", addr)
	if err != nil {
		return
	}
	defer server.Close()
	go func() { _, _ = io.Copy(client, server) }()
	for buffer := make([]byte, 64<<10); ; {
		n, err := client.Read(buffer)
		if err != nil {
			return
		}
		if h := r.next.Load(); h != nil && bytes.Contains(buffer[:n], []byte(h.text)) && r.next.CompareAndSwap(h, nil) {
			close(h.arrived)
			select {
			case <-h.proceed:
			case <-ctx.Done():
			}
		}
		_, _ = server.Write(buffer[:n])
	}
}

// during makes a call, and runs meanwhile when the first command that holds text
// has been sent but has not reached the server.
func (r *relay) during(t *testing.T, text string, call, meanwhile func()) {
	h, done := &hold{text, make(chan struct{}), make(chan struct{})}, make(chan struct{})
	r.next.Store(h)
	go func() {
		defer close(done)
		call()
	}()
	select {
	case <-h.arrived:
	case <-done:
		t.Fatalf("no command held %q", text)
	}
	meanwhile()
	close(h.proceed)
	<-done
}

func TestLoadThatStoresBehindClearsCursor(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	relay, cfg := startRelay(t, server), config(server.URL())
	store := openText(t, cfg)
	cfg.URL = relay.url
	clearer := openText(t, cfg)

	finish := beginLoad(t, store, "k")
	var err error
	relay.during(t, "UNLINK", func() { err = clearer.Clear(t.Context()) }, func() {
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
	relay := startRelay(t, server)
	store := openText(t, config(relay.url))
	for round := range 8 {
		ctx, cancel := context.WithCancel(t.Context())
		relay.during(t, "EVAL", func() { _, _ = store.GetOrLoad(ctx, strconv.Itoa(round), loadOf("v")) }, func() {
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
	relay := startRelay(t, server)
	cfg := config(relay.url)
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
	relay.during(t, "EVAL", func() { first, _ = store.GetOrLoad(t.Context(), "k", loadOf("unused")) }, func() {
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
