package rediscache_test

import (
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/generated/stringstring"
	"github.com/kgen/kgen/internal/test/redistest"
	"github.com/kgen/kgen/internal/test/tier"
	"github.com/kgen/kgen/rediscache"
)

// rereading has goroutines read key, and so fill the near cache, until stop is called.
func rereading(t *testing.T, store textStore, key string) (stop func()) {
	var (
		done    atomic.Bool
		readers sync.WaitGroup
	)
	for range 3 {
		readers.Go(func() {
			for ; !done.Load(); time.Sleep(20 * time.Microsecond) {
				if _, _, err := store.Get(t.Context(), key); err != nil {
					t.Error(err)
					return
				}
			}
		})
	}
	return func() {
		done.Store(true)
		readers.Wait()
	}
}

func testReadsItsOwnWrites(t *testing.T, url string) {
	for _, capOnly := range []bool{false, true} {
		cfg := config(url)
		cfg.DisableTracking = capOnly
		store, _ := openNear(t, cfg)
		stop := sync.OnceFunc(rereading(t, store, "k"))
		defer stop()
		for round := range 500 {
			value := strconv.Itoa(round)
			set(t, store, "k", value)
			wantValue(t, store, "k", value)
			if round%10 == 0 {
				must(t, store.Delete(t.Context(), "k"))
				wantValue(t, store, "k", absent)
			}
		}
		stop()
	}
}

func testSeesOthersWrites(t *testing.T, url string) {
	cfg := config(url)
	store, near := openNear(t, cfg)
	other := openText(t, cfg)
	defer rereading(t, store, "k")()
	for round := range 100 {
		// The first write sets off reads, which the second races.
		value := strconv.Itoa(round)
		set(t, other, "k", "passing")
		set(t, other, "k", value)
		warm(t, store, near, "k", value)
	}
	must(t, other.Delete(t.Context(), "k"))
	awaitValue(t, store, "k", absent)
}

// hookedCodec stores strings as they are, and calls a function on each Decode.
type hookedCodec struct{ onDecode func() }

func (hookedCodec) Append(dst []byte, s string) ([]byte, error) { return append(dst, s...), nil }

func (c hookedCodec) Decode(data []byte) (string, error) {
	c.onDecode()
	return string(data), nil
}

// A value is decoded after its reply and before its fill, so a codec can make
// anything happen just there.
func TestOvertakenReadDoesNotFill(t *testing.T) {
	t.Parallel()
	type scene struct {
		*testing.T
		server *redistest.Server
		store  textStore
		prefix string
	}
	for name, c := range map[string]struct {
		capOnly  bool
		overtake func(scene)
		want     string
	}{
		"own Set":    {true, func(s scene) { set(s, s.store, "k", "new") }, "new"},
		"own Delete": {true, func(s scene) { must(s, s.store.Delete(s.Context(), "k")) }, absent},
		"own Clear":  {true, func(s scene) { must(s, s.store.Clear(s.Context())) }, absent},
		"invalidation": {false, func(s scene) {
			s.server.Do("MSET", s.prefix+"k", "new", s.prefix+"witness", "new")
		}, "new"},
		"flush": {false, func(s scene) { s.server.Do("FLUSHALL") }, absent},
		"lost connection": {false, func(s scene) {
			s.server.Do("CLIENT", "KILL", "TYPE", "normal")
			s.server.Do("SET", s.prefix+"k", "new")
		}, "new"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := redistest.Start(t)
			cfg := config(server.URL())
			cfg.DisableTracking = c.capOnly
			var hook func()
			store, near := openNear(t, cfg, rediscache.ValueCodec[string](hookedCodec{func() {
				if f := hook; f != nil {
					hook = nil
					f()
				}
			}}))
			server.Do("MSET", cfg.Prefix+"k", "old", cfg.Prefix+"witness", "old")
			warm(t, store, near, "witness", "old")

			hook = func() {
				c.overtake(scene{t, server, store, cfg.Prefix})
				if !c.capOnly {
					redistest.Await(t, "the invalidation", func() bool { return !near.Exists("witness") })
				}
			}
			wantValue(t, store, "k", "old")
			if c.capOnly {
				wantValue(t, store, "k", c.want)
			}
			awaitValue(t, store, "k", c.want)
		})
	}
}

func TestCapRunsFromBeforeTheRead(t *testing.T) {
	t.Parallel()
	cfg := config(redistest.Start(t).URL())
	cfg.NearTTL = 200 * time.Millisecond
	store, near := openNear(t, cfg, rediscache.ValueCodec[string](hookedCodec{func() { time.Sleep(cfg.NearTTL) }}))
	set(t, store, "k", "v")
	wantValue(t, store, "k", "v")
	if near.Exists("k") {
		t.Error("a read that took as long as the cap was kept")
	}
}

func TestWhatTheNearCacheHolds(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	cfg := config(server.URL())
	near := stringstring.NewWithDefaults()
	must(t, near.Set("left over", "v", time.Hour))
	store := openText(t, cfg, rediscache.Near(near))

	wantValue(t, store, "left over", absent)
	set(t, store, "set", "v")
	wantLoad(t, store, "loaded", "v", "v")
	_, _, err := store.GetOrSet(t.Context(), "added", "v", 0)
	must(t, err)
	if keys := near.Keys(); len(keys) > 0 {
		t.Errorf("after misses and writes, it holds %q", keys)
	}

	for key, ttl := range map[string]time.Duration{"brief": 10 * time.Minute, "long": 9 * time.Hour, "endless": kgen.NoExpiration} {
		must(t, store.Set(t.Context(), key, "v", ttl))
		warm(t, store, near, key, "v")
		want := cfg.NearTTL
		if key == "brief" {
			want = ttl
		}
		if _, left, _ := near.GetWithTTL(key); left > want || left < want-2*time.Minute {
			t.Errorf("it keeps %q for %v; want %v", key, left, want)
		}
	}

	server.Do("CONFIG", "RESETSTAT")
	wantValue(t, store, "long", "v")
	wantLoad(t, store, "long", "other", "v")
	if stats := server.Text("INFO", "commandstats"); strings.Contains(stats, "cmdstat_get") {
		t.Errorf("hits made the server run:\n%s", stats)
	}
}

func TestNearHitAllocatesNothing(t *testing.T) {
	store := openAccounts(t, config(redistest.Start(t).URL()), true)
	ctx := t.Context()
	if allocs := testing.AllocsPerRun(1000, func() {
		if got, _, err := store.Get(ctx, accountKeys[0]); got != sampleAccount || err != nil {
			t.Fatal(got, err)
		}
	}); allocs != 0 {
		t.Errorf("a hit allocates %v times", allocs)
	}
}

func TestCallbackHoldsUpNoConnection(t *testing.T) {
	tier.Slow(t)
	t.Parallel()
	server := redistest.Start(t)
	cfg := config(server.URL())
	entered, leave := make(chan struct{}), make(chan struct{})
	near := stringstring.NewWithDefaults(kgen.OnRemove(func(key, _ string, _ kgen.Cause) {
		if key == "blocker" {
			close(entered)
			<-leave
		}
	}))
	store := openText(t, cfg, rediscache.Near(near))

	// There are more keys than the queue of invalidations holds.
	var keys, pairs []string
	for i := range 5000 {
		keys = append(keys, strconv.Itoa(i))
		pairs = append(pairs, cfg.Prefix+keys[i], "old")
	}
	server.Do(append([]string{"MSET", cfg.Prefix + "blocker", "old"}, pairs...)...)
	for _, key := range append(keys, "blocker") {
		wantValue(t, store, key, "old")
	}

	server.Do("DEL", cfg.Prefix+"blocker")
	<-entered
	for i := range keys {
		pairs[2*i+1] = "new"
	}
	server.Do(append([]string{"MSET"}, pairs...)...)
	// While one invalidation is due, the near cache answers nothing.
	wantValue(t, store, keys[4999], "new")
	close(leave)
	redistest.Await(t, "the old values to go", func() bool {
		return len(near.List(func(i kgen.Info[string, string]) bool { return i.Value == "old" }, nil, 1)) == 0
	})
	warm(t, store, near, keys[4998], "new")
}

func TestServerWithoutTracking(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t, "--rename-command", "CLIENT", "")
	cfg := config(server.URL())
	_, err := rediscache.New(t.Context(), cfg, rediscache.Near(stringstring.NewWithDefaults()))
	wantError(t, err, "CLIENT TRACKING", "Config.DisableTracking")

	cfg.DisableTracking = true
	store, near := openNear(t, cfg)
	set(t, store, "k", "v")
	warm(t, store, near, "k", "v")
}

func TestNearCacheThatWouldOutliveTheCap(t *testing.T) {
	t.Parallel()
	near, err := stringstring.New(kgen.Config{DefaultTTL: time.Hour, ExpireAfterAccess: true})
	must(t, err)
	_, err = rediscache.New(t.Context(), config(redistest.Start(t).URL()), rediscache.Near(near))
	wantError(t, err, "ExpireAfterAccess")
}

func TestNearCacheServesOneStore(t *testing.T) {
	t.Parallel()
	url := redistest.Start(t).URL()
	store, near := openNear(t, config(url))
	_, err := rediscache.New(t.Context(), config(url), rediscache.Near(near))
	wantError(t, err, "another open store")
	must(t, store.Close())
	_, err = rediscache.New(t.Context(), config(url), rediscache.Near(near))
	wantError(t, err, "near cache is closed")
}

func TestCallbackThatPanicsStopsNoInvalidation(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	cfg := config(server.URL())
	near := stringstring.NewWithDefaults(kgen.OnRemove(func(string, string, kgen.Cause) { panic("on purpose") }))
	store := openText(t, cfg, rediscache.Near(near))
	for _, change := range [][]string{{"DEL", cfg.Prefix + "k"}, {"FLUSHALL"}} {
		server.Do("SET", cfg.Prefix+"k", "v")
		warm(t, store, near, "k", "v")
		server.Do(change...)
		redistest.Await(t, "the invalidation", func() bool { return !near.Exists("k") })
	}
}
