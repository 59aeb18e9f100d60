package rediscache_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/test/redistest"
	"github.com/kgen/kgen/internal/test/tier"
	"github.com/kgen/kgen/rediscache"
)

// A failover starts servers. It returns their URL, and the function that replaces
// the primary of the key failoverKey, which returns the new one once it is reachable.
type failover func(tb testing.TB) (url string, do func() *redistest.Server)

var failoverKey = shardTags[1]

// What may befall an old primary.
func crash(s *redistest.Server)  { s.Kill() }
func freeze(s *redistest.Server) { s.Freeze() }
func stay(*redistest.Server)     {}

// byRelay is a managed failover. An old primary that stays becomes a replica.
func byRelay(fate func(*redistest.Server)) failover {
	return func(tb testing.TB) (string, func() *redistest.Server) {
		old, promoted := redistest.Start(tb), redistest.Start(tb)
		relay := redistest.StartRelay(tb, old)
		return relay.URL, func() *redistest.Server {
			old.Follow(promoted)
			fate(old)
			relay.Reroute(redistest.Route{To: promoted})
			return promoted
		}
	}
}

// bySentinel names first a Sentinel that is down.
func bySentinel(fate func(*redistest.Server)) failover {
	return func(tb testing.TB) (string, func() *redistest.Server) {
		old := redistest.Start(tb)
		promoted := redistest.StartReplica(tb, old)
		sentinel := redistest.StartSentinel(tb, old)
		redistest.Await(tb, "the Sentinel to know the replica", func() bool {
			return strings.Contains(sentinel.Text("SENTINEL", "REPLICAS", redistest.MasterSet), "master-link-status:ok")
		})
		url := "redis://127.0.0.1:" + redistest.FreePort(tb) + "?master_set=" + redistest.MasterSet + "&addr=" + sentinel.Addr
		return url, func() *redistest.Server {
			fate(old)
			sentinel.Do("SENTINEL", "FAILOVER", redistest.MasterSet)
			_, port, _ := strings.Cut(promoted.Addr, ":")
			redistest.Await(tb, "the Sentinel to name the new primary", func() bool {
				return strings.Contains(sentinel.Text("SENTINEL", "GET-MASTER-ADDR-BY-NAME", redistest.MasterSet), port)
			})
			return promoted
		}
	}
}

func inCluster(fate func(*redistest.Server)) failover {
	return func(tb testing.TB) (string, func() *redistest.Server) {
		cluster := redistest.StartCluster(tb)
		return cluster.URL(), func() *redistest.Server {
			fate(cluster.Primaries[1])
			cluster.Replicas[1].Do("CLUSTER", "FAILOVER", "TAKEOVER")
			return cluster.Replicas[1]
		}
	}
}

var failovers = []struct {
	name  string
	start failover
	tier  func(testing.TB)
}{
	{"relay/demoted", byRelay(stay), func(testing.TB) {}},
	{"relay/crashed", byRelay(crash), func(testing.TB) {}},
	{"relay/frozen", byRelay(freeze), tier.Slow},
	{"sentinel/demoted", bySentinel(stay), tier.Slow},
	{"sentinel/crashed", bySentinel(crash), tier.Slow},
	{"sentinel/frozen", bySentinel(freeze), tier.Slow},
}

// advised has the connection settings that docs/redis.md advises.
func advised(url string) rediscache.Config {
	cfg := config(url)
	cfg.Timeout, cfg.ConnectLazily = time.Second, true
	return cfg
}

// awaitWrites returns once enough writes in a row have succeeded to have used
// every connection. Each is allowed what Fallback allows by default.
func awaitWrites(tb testing.TB, store textStore, value string) {
	tb.Helper()
	redistest.Await(tb, "writes to work", func() bool {
		for range 30 {
			ctx, cancel := context.WithTimeout(tb.Context(), 500*time.Millisecond)
			err := store.Set(ctx, failoverKey, value, kgen.NoExpiration)
			cancel()
			if err != nil {
				return false
			}
		}
		return true
	})
}

func awaitWritesOn(tb testing.TB, primary *redistest.Server, store textStore, prefix, value string) {
	tb.Helper()
	redistest.Await(tb, "writes to reach the new primary", func() bool {
		awaitWrites(tb, store, value)
		return primary.Text("GET", prefix+failoverKey) == value
	})
}

// TestFailover covers Redis Cluster.
func TestStoreAndBusFollowThePrimary(t *testing.T) {
	t.Parallel()
	for _, f := range failovers {
		t.Run(f.name, func(t *testing.T) {
			f.tier(t)
			t.Parallel()
			url, failOver := f.start(t)
			cfg := advised(url)
			writer := openText(t, cfg)
			reader, near := openNear(t, cfg)
			publisher, messages := openBus(t, cfg), subscribe(t, openBus(t, cfg))
			awaitWrites(t, writer, "before")
			warm(t, reader, near, failoverKey, "before")
			wantMessage(t, messages, missed)

			promoted := failOver()
			awaitWritesOn(t, promoted, writer, cfg.Prefix, "after")
			awaitValue(t, reader, failoverKey, "after")
			wantMessage(t, messages, missed)
			redistest.Await(t, "a message to arrive", func() bool {
				_ = publisher.Publish(t.Context(), []byte("after")) // it may fail at first
				select {
				case got := <-messages:
					return got == "after"
				case <-time.After(50 * time.Millisecond):
					return false
				}
			})
		})
	}
}

func TestSentinelSettings(t *testing.T) {
	t.Parallel()
	primary := redistest.Start(t)
	addUser(primary)
	sentinel := redistest.StartSentinel(t, primary, "requirepass watchword")
	cfg := config(sentinel.URL() + "/3?master_set=" + redistest.MasterSet)
	cfg.Prefix, cfg.Username, cfg.Password = "users:", "app", "p@ss/w#rd"
	_, err := rediscache.New[string, string](t.Context(), cfg)
	wantError(t, err, "NOAUTH", "Config.SentinelPassword")

	cfg.SentinelPassword = "watchword"
	set(t, openText(t, cfg), "k", "v")
	wantValue(t, openText(t, rediscache.Config{URL: primary.URL() + "/3", Prefix: "users:"}), "k", "v")

	cfg.URL += "-typo"
	_, err = rediscache.New[string, string](t.Context(), cfg)
	wantError(t, err, "does not know the master_set")
}

// BenchmarkFailover reports the longest time from a new primary being reachable
// until writes work again.
func BenchmarkFailover(b *testing.B) {
	drill := func(name string, start failover) {
		b.Run(name, func(b *testing.B) {
			var longest time.Duration
			for b.Loop() {
				url, failOver := start(b)
				cfg := advised(url)
				store := openText(b, cfg)
				awaitWrites(b, store, "before")
				promoted := failOver()
				reachable := time.Now()
				awaitWritesOn(b, promoted, store, cfg.Prefix, "after")
				longest = max(longest, time.Since(reachable))
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(longest.Seconds(), "s-to-recover")
		})
	}
	for _, f := range failovers {
		drill(f.name, f.start)
	}
	drill("cluster/crashed", inCluster(crash))
	drill("cluster/frozen", inCluster(freeze))
}

// BenchmarkFallback times a GetOrLoad whose loader takes no time: with the breaker
// open and Redis frozen, and for a near hit while Redis is well.
func BenchmarkFallback(b *testing.B) {
	server := redistest.Start(b)
	bare, near := openNear(b, advised(server.URL()))
	store := withFallback(bare, kgen.FallbackConfig{})
	defer store.Close()
	set(b, store, "near", "v")
	warm(b, store, near, "near", "v")
	loop := func(store textStore, key string) func(*testing.B) {
		return func(b *testing.B) {
			for b.Loop() {
				if got, err := store.GetOrLoad(b.Context(), key, loadOf("v")); got != "v" || err != nil {
					b.Fatalf("got %q, %v", got, err)
				}
			}
		}
	}
	b.Run("near hit/bare", loop(bare, "near"))
	b.Run("near hit/Fallback", loop(store, "near"))

	defer server.Freeze()()
	for store.Stats().OpenBreakers == 0 {
		wantLoad(b, store, "k", "v", "v")
	}
	b.Run("frozen", loop(store, "k"))
}
