package rediscache_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/admin"
	"github.com/kgen/kgen/generated/stringstring"
	"github.com/kgen/kgen/internal/test/redistest"
	"github.com/kgen/kgen/internal/test/tier"
	"github.com/kgen/kgen/rediscache"
	"github.com/kgen/kgen/storetest"
)

func wantUnavailable(tb testing.TB, call string, err error) {
	tb.Helper()
	if !errors.Is(err, kgen.ErrUnavailable) {
		tb.Errorf("the error of %s is %v; want ErrUnavailable", call, err)
	}
}

func withFallback(store textStore, cfg kgen.FallbackConfig) textStore {
	return kgen.Fallback[string, string](cfg)(store)
}

func TestFrozenServerIsUnavailable(t *testing.T) {
	tier.Slow(t)
	t.Parallel()
	server := redistest.Start(t)
	cfg := config(server.URL())
	cfg.Timeout, cfg.ConnectLazily = time.Second, true
	store := openText(t, cfg)
	awaitValue(t, store, "k", absent)
	defer server.Freeze()()

	var calls sync.WaitGroup
	for method, call := range everyCall(store) {
		calls.Go(func() { wantUnavailable(t, method, call(t.Context())) })
	}
	cfg.ConnectLazily = false
	_, err := rediscache.New[string, string](t.Context(), cfg)
	wantUnavailable(t, "New", err)
	calls.Wait()
	if got, want := store.Stats().Unavailable, int64(len(everyCall(store))); got < want {
		t.Errorf("Stats.Unavailable is %d after %d failures", got, want)
	}
}

// The store's own Timeout is a minute, and the callers' deadlines are as far off.
func TestFallbackServesWhileFrozen(t *testing.T) {
	tier.Slow(t)
	t.Parallel()
	server := redistest.Start(t)
	store := withFallback(openText(t, config(server.URL())), kgen.FallbackConfig{RetryAfter: 50 * time.Millisecond})
	defer store.Close()
	thaw := server.Freeze()

	ctx, cancel := context.WithTimeout(t.Context(), 40*time.Second)
	defer cancel()
	for i := range 100 {
		if got, err := store.GetOrLoad(ctx, "k", loadOf(fmt.Sprint(i))); got != fmt.Sprint(i) || err != nil {
			t.Errorf("call %d: got %q, %v", i, got, err)
		}
	}
	wantUnavailable(t, "Delete", store.Delete(ctx, "k"))
	if stats := store.Stats(); stats.OpenBreakers != 1 || stats.Bypasses != 100 {
		t.Errorf("Stats are %+v", stats)
	}
	thaw()
	wantRecovery(t, store)
}

func health(tb testing.TB, store textStore) int {
	handler, err := admin.New(admin.ForStore(store), admin.Config{})
	must(tb, err)
	api := httptest.NewServer(handler)
	defer api.Close()
	res, err := api.Client().Get(api.URL + "/health")
	must(tb, err)
	defer res.Body.Close()
	return res.StatusCode
}

func testHealthy(t *testing.T, url string) {
	if got := health(t, openText(t, config(url))); got != http.StatusOK {
		t.Errorf("/health is %d", got)
	}
}

func TestConformsThroughAnOutage(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	var relays sync.Map
	storetest.Run(t, storetest.Backend{
		New: func(t *testing.T, defaultTTL time.Duration) textStore {
			relay := redistest.StartRelay(t, server)
			cfg := config(relay.URL)
			cfg.DefaultTTL, cfg.NotFoundTTL, cfg.ReloadBadEntries = defaultTTL, time.Hour, true
			store := openText(t, cfg)
			relays.Store(store, relay)
			return store
		},
		Disconnect: func(_ *testing.T, store textStore) {
			relay, _ := relays.Load(store)
			relay.(*redistest.Relay).Close()
		},
	})
}

// A foreignMiddleware has the methods of kgen.Store, and no others.
type foreignMiddleware struct{ textStore }

func TestServerThatRefusesWritesIsUnavailable(t *testing.T) {
	t.Parallel()
	for code, commands := range map[string][2]string{
		"OOM":        {"CONFIG SET maxmemory 1", "CONFIG SET maxmemory 0"},
		"READONLY":   {"REPLICAOF 127.0.0.1 " + redistest.FreePort(t), "REPLICAOF NO ONE"},
		"NOREPLICAS": {"CONFIG SET min-replicas-to-write 1", "CONFIG SET min-replicas-to-write 0"},
	} {
		t.Run(code, func(t *testing.T) {
			t.Parallel()
			server := redistest.Start(t)
			addUser(server)
			cfg := config(server.URL())
			cfg.Prefix, cfg.Username, cfg.Password = "users:", "app", "p@ss/w#rd"
			bare := openText(t, cfg)
			store := foreignMiddleware{withFallback(foreignMiddleware{bare}, kgen.FallbackConfig{Timeout: time.Minute})}
			set(t, store, "", "v")
			if got := health(t, store); got != http.StatusOK || server.Text("KEYS", "*") != "[users:]" || store.Stats() != (kgen.Stats{}) {
				t.Errorf("/health is %d, and leaves the keys %s and the Stats %+v", got, server.Text("KEYS", "*"), store.Stats())
			}

			server.Do(strings.Fields(commands[0])...)
			_, loadErr := bare.GetOrLoad(t.Context(), "k", loadOf("v"))
			for call, err := range map[string]error{"Set": bare.Set(t.Context(), "k", "v", 0), "GetOrLoad": loadErr} {
				wantUnavailable(t, call, err)
				wantError(t, err, code)
			}
			wantLoad(t, store, "k", "v", "v")
			wantValue(t, store, "", "v")
			if got := health(t, store); got != http.StatusServiceUnavailable {
				t.Errorf("/health is %d", got)
			}

			server.Do(strings.Fields(commands[1])...)
			redistest.Await(t, "/health to recover", func() bool { return health(t, store) == http.StatusOK })
		})
	}
}

func TestErrorNamesTheLimitOnClients(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t, "--maxclients", "1")
	occupant, err := net.Dial("tcp", server.Addr)
	must(t, err)
	defer occupant.Close()
	// A reset may overtake the server's words.
	redistest.Await(t, "the server's words", func() bool {
		_, err := rediscache.New[string, string](t.Context(), config(server.URL()))
		wantUnavailable(t, "New", err)
		return strings.Contains(err.Error(), "max number of clients")
	})
}

func TestConnectLazily(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t, "--requirepass", "right")
	cfg := config(server.URL())
	cfg.ConnectLazily, cfg.Password = true, "right"
	server.Kill()
	store, near := openNear(t, cfg)
	for method, call := range everyCall(store) {
		wantUnavailable(t, method, call(t.Context()))
	}
	wantLoad(t, withFallback(store, kgen.FallbackConfig{}), "k", "v", "v")

	server.Restart()
	wantRecovery(t, store)
	set(t, store, "k", "old")
	warm(t, store, near, "k", "old")
	other := openText(t, cfg)
	set(t, other, "k", "new")
	awaitValue(t, store, "k", "new")

	// New tells of it if the server is quick, and otherwise the first call does.
	cfg.Password = "wrong"
	wrong, err := rediscache.New[string, string](t.Context(), cfg)
	if err == nil {
		defer wrong.Close()
		err = wrong.Set(t.Context(), "k", "v", 0)
	}
	wantError(t, err, "WRONGPASS")
}

func TestDialOutlivesItsCaller(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	relay := redistest.StartRelay(t, server)
	store := openText(t, config(relay.URL))
	relay.Reroute(redistest.Route{To: server, Handshake: 600 * time.Millisecond})
	relay.Cut()
	redistest.Await(t, "a hurried read to succeed", func() bool {
		ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
		defer cancel()
		_, err := get(ctx, store, "k")
		return err == nil
	})
}

func TestReadSurvivesClosedIdleConnections(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	store := openText(t, config(server.URL()))
	for range 5 {
		for range 20 { // enough to use every connection
			wantValue(t, store, "k", absent)
		}
		server.Do("CLIENT", "KILL", "TYPE", "normal")
	}
	wantLoad(t, store, "k", "v", "v")
}

func TestTimeoutLimitsSilenceAlone(t *testing.T) {
	tier.Slow(t)
	t.Parallel()
	server := redistest.Start(t)
	relay := redistest.StartRelay(t, server)
	relay.Reroute(redistest.Route{To: server, Pace: 20 * time.Millisecond})
	cfg := config(relay.URL)
	cfg.Timeout = 2 * time.Second
	value := strings.Repeat("v", 4<<20) // which takes over five seconds
	server.Do("SET", cfg.Prefix+"k", value)
	near, _ := openNear(t, cfg)
	var reads sync.WaitGroup
	for _, store := range []textStore{near, openText(t, cfg)} {
		reads.Go(func() {
			if got, err := get(t.Context(), store, "k"); got != value {
				t.Errorf("got %d bytes, %v", len(got), err)
			}
		})
	}
	reads.Wait()
}

func TestStoresShareAClient(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	client, err := rediscache.Connect(t.Context(), rediscache.Config{URL: server.URL(), Timeout: time.Minute, MaxValueSize: 1 << 20})
	must(t, err)
	defer client.Close()
	using := rediscache.Using[string, string](client)
	connections := func() int { return strings.Count(server.Text("CLIENT", "LIST"), "addr=")/2 - 1 }

	plain := openText(t, config(""), using)
	set(t, plain, "k", "v")
	for range 20 {
		cfg := config("")
		store, near := openNear(t, cfg, using)
		set(t, store, "k", "old")
		warm(t, store, near, "k", "old")
		server.Do("SET", cfg.Prefix+"k", "new")
		awaitValue(t, store, "k", "new")
	}
	redistest.Await(t, "the connections to be those of one store", func() bool { return connections() <= 4 })
	must(t, openText(t, config(""), using).Close())
	wantValue(t, plain, "k", "v")

	cfg := config("")
	cfg.MaxValueSize = 2 << 20
	_, err = rediscache.New(t.Context(), cfg, using)
	wantError(t, err, "MaxValueSize is 2097152, above the 1048576")
	_, err = rediscache.New(t.Context(), cfg, rediscache.Using[string, string](nil))
	wantError(t, err, "Using")

	must(t, client.Close())
	redistest.Await(t, "the connections to close", func() bool { return connections() == 0 })
	_, newErr := rediscache.New(t.Context(), config(""), using, rediscache.Near(stringstring.NewWithDefaults()))
	if _, err := get(t.Context(), plain, "k"); !errors.Is(err, kgen.ErrClosed) || !errors.Is(newErr, kgen.ErrClosed) {
		t.Errorf("with a closed client, Get gives %v and New %v", err, newErr)
	}
}

type rotatingToken struct{ atomic.Value }

func (r *rotatingToken) Credentials(context.Context) (username, password string, _ error) {
	token, ok := r.Load().(string)
	if !ok {
		return "", "", errors.New("the vault is sealed")
	}
	if token == "" {
		return "", "", fmt.Errorf("the vault has stopped: %w", context.Canceled)
	}
	return "app", token, nil
}

func TestCredentialsWhoseOwnContextHasEnded(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	server.Do("ACL", "SETUSER", "app", "on", ">pw", "~*", "+@all")
	token := new(rotatingToken)
	token.Store("pw")
	cfg := config(server.URL())
	cfg.Credentials = token
	store := openText(t, cfg)

	token.Store("")
	server.Do("CLIENT", "KILL", "USER", "app")
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
	defer cancel()
	_, getErr := get(ctx, store, "k")
	_, newErr := rediscache.New[string, string](ctx, cfg)
	for call, err := range map[string]error{"New": newErr, "Get": getErr} {
		wantUnavailable(t, call, err)
		wantError(t, err, "Config.Credentials", "the vault has stopped")
	}
}

func TestCredentialsRotate(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	token := new(rotatingToken)
	cfg := config(server.URL())
	cfg.Credentials = token
	_, err := rediscache.New[string, string](t.Context(), cfg)
	wantError(t, err, "Config.Credentials", "sealed")

	issue := func(secret string) {
		server.Do("ACL", "SETUSER", "app", "on", "resetpass", ">"+secret, "~*", "+@all")
		server.Do("CLIENT", "KILL", "USER", "app")
	}
	issue("hunter1")
	token.Store("hunter1")
	store := openText(t, cfg)
	set(t, store, "k", "v")

	issue("hunter2")
	_, err = get(t.Context(), store, "k")
	wantUnavailable(t, "Get", err)
	cfg.SentinelPassword = "hunter3"
	if shown := fmt.Sprintf("%v %+v %+v", err, cfg, store); strings.Contains(shown, "hunter") {
		t.Errorf("a secret is shown: %s", shown)
	}
	token.Store("hunter2")
	wantValue(t, store, "k", "v")
}
