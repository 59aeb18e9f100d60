package rediscache_test

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/test/redistest"
	"github.com/kgen/kgen/internal/test/tier"
	"github.com/kgen/kgen/rediscache"
	"github.com/kgen/kgen/storetest"
)

func TestStandalone(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	testBackend(t, server.URL())
}

func TestCluster(t *testing.T) {
	tier.Slow(t)
	t.Parallel()
	cluster := redistest.StartCluster(t)

	store := openText(t, config(cluster.URL()))
	for i := range 100 {
		set(t, store, strconv.Itoa(i), "v")
	}
	for _, primary := range cluster.Primaries {
		if primary.Text("DBSIZE") == "0" {
			t.Errorf("no key went to %s, so the calls below would not cross nodes", primary.Addr)
		}
	}
	testBackend(t, cluster.URL())
}

// testBackend holds the tests that leave the servers as they are.
func testBackend(t *testing.T, url string) {
	for _, mode := range []string{"plain", "near", "cap-only"} {
		t.Run(mode, func(t *testing.T) {
			storetest.Run(t, storetest.Backend{New: func(t *testing.T, defaultTTL time.Duration) textStore {
				cfg := config(url)
				cfg.DefaultTTL, cfg.DisableTracking = defaultTTL, mode == "cap-only"
				if mode == "plain" {
					return openText(t, cfg)
				}
				store, _ := openNear(t, cfg)
				return store
			}})
		})
	}
	for name, test := range map[string]func(*testing.T, string){
		"PrefixesStayText":         testPrefixesStayText,
		"OverlappingBulkLoads":     testOverlappingBulkLoads,
		"AbsenceIsShared":          testAbsenceIsShared,
		"BusCarriesMessages":       testBusCarriesMessages,
		"Healthy":                  testHealthy,
		"LargeBatches":             testLargeBatches,
		"ReadsItsOwnWrites":        testReadsItsOwnWrites,
		"SeesOthersWrites":         testSeesOthersWrites,
		"OneLoadAmongClients":      testOneLoadAmongClients,
		"OthersWritesWinOverALoad": testOthersWritesWinOverALoad,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, url)
		})
	}
}

func testPrefixesStayText(t *testing.T, url string) {
	// As globs, each of the first would match others.
	odd := []string{"*", "?", "[a-z]", "[^x]", `\a`, "[", "]", `\`, "a", "{", "}", "{}", "{a}", "b{", " ", "\r\n", "\x00"}
	base, stores := config(url), map[string]textStore{}
	for _, part := range odd {
		cfg := base
		cfg.Prefix += part + ":"
		stores[part] = openText(t, cfg)
		for _, key := range odd {
			wantLoad(t, stores[part], key, part, part) // by way of a lease, in the key's slot
		}
	}
	for _, part := range odd {
		keys, err := keysOf(t.Context(), stores[part])
		must(t, err)
		if slices.Sort(keys); !slices.Equal(slices.Compact(keys), slices.Sorted(slices.Values(odd))) {
			t.Errorf("the prefix %q has the keys %q", part, keys)
		}
		for _, key := range odd {
			wantValue(t, stores[part], key, part)
		}
		must(t, stores[part].Clear(t.Context()))
		for _, key := range odd {
			wantValue(t, stores[part], key, absent)
		}
	}
}

func testLargeBatches(t *testing.T, url string) {
	store := open[int, int](t, config(url))
	keys := make([]int, 2500) // more than a batch, and than a page of SCAN
	for i := range keys {
		keys[i] = i
		must(t, store.Set(t.Context(), i, -i, kgen.NoExpiration))
	}
	must(t, store.Delete(t.Context(), keys[:300]...))
	entries, err := store.GetMany(t.Context(), keys)
	must(t, err)
	listed, err := keysOf(t.Context(), store)
	must(t, err)
	if slices.Sort(listed); len(entries) != 2200 || !slices.Equal(slices.Compact(listed), keys[300:]) {
		t.Fatalf("GetMany has %d keys and Entries %d; want 2200", len(entries), len(listed))
	}
	for i, e := range entries {
		if e.Key != 300+i || e.Value != -e.Key {
			t.Fatalf("entry %d is %v", i, e)
		}
	}
	must(t, store.Clear(t.Context()))
	if entries, err = store.GetMany(t.Context(), keys); len(entries) > 0 || err != nil {
		t.Errorf("after Clear, GetMany = %d entries, %v", len(entries), err)
	}
}

func TestOtherClientsShareStrings(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	cfg := config(server.URL())
	text, binary := openText(t, cfg), open[[]byte, []byte](t, cfg)

	must(t, text.Set(t.Context(), "a b", "héllo\r\n", time.Hour))
	must(t, binary.Set(t.Context(), []byte{0xff}, []byte{0, 0xc1}, kgen.NoExpiration))
	if got := server.Text("MGET", cfg.Prefix+"a b", cfg.Prefix+"\xff"); got != "[héllo\r\n \x00\xc1]" {
		t.Errorf("Redis holds %q", got)
	}
	server.Do("SET", cfg.Prefix+"theirs", "plain", "PX", "9000000000000000") // beyond a Duration
	if value, ttl, _, err := text.GetWithTTL(t.Context(), "theirs"); value != "plain" || ttl != 1<<63-1 || err != nil {
		t.Errorf("GetWithTTL = %q, %v, %v", value, ttl, err)
	}
}

func TestClearNeitherListsNorFlushesTheDatabase(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	cfg := config(server.URL() + "/3")
	store := openText(t, cfg)
	server.Do("SET", cfg.Prefix+"k", "in database 0")
	set(t, store, "k", "v")
	must(t, store.Clear(t.Context()))

	wantValue(t, store, "k", absent)
	if got := server.Text("GET", cfg.Prefix+"k"); got != "in database 0" {
		t.Errorf("another database now holds %q", got)
	}
	if stats := server.Text("INFO", "commandstats"); strings.Contains(stats, "_keys:") || strings.Contains(stats, "_flush") {
		t.Errorf("the server has run:\n%s", stats)
	}
}

func TestOverlappingPrefixesAreRefused(t *testing.T) {
	t.Parallel()
	url := redistest.Start(t).URL()
	users := openText(t, rediscache.Config{URL: url, Prefix: "users:"})
	for _, prefix := range []string{"user", "users:admins:"} {
		_, err := rediscache.New[string, string](t.Context(), rediscache.Config{URL: url, Prefix: prefix})
		wantError(t, err, fmt.Sprintf("%q", prefix), `"users:"`)
	}
	openText(t, rediscache.Config{URL: url + "/1", Prefix: "user"})
	must(t, users.Close())
	openText(t, rediscache.Config{URL: url, Prefix: "user"})
}

func TestFullServerRefusesWrites(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	store := openText(t, config(server.URL()))
	set(t, store, "k", "v")
	server.Do("CONFIG", "SET", "maxmemory", "1")

	wantError(t, store.Set(t.Context(), "k", "new", 0), "OOM", `k"`)
	wantValue(t, store, "k", "v")
	_, err := store.GetOrLoad(t.Context(), "absent", loadOf("v"))
	wantError(t, err, "OOM")
	must(t, store.Delete(t.Context(), "k"))
	must(t, store.Clear(t.Context()))
}
