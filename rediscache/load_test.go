package rediscache_test

import (
	"context"
	"errors"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/test/redistest"
	"github.com/kgen/kgen/internal/test/tier"
)

// beginLoad returns once a load of key is running. The function that it returns
// lets the loader return "slow", and waits for the result.
func beginLoad(t *testing.T, store textStore, key string) (finish func() error) {
	started, proceed, done := make(chan struct{}), make(chan struct{}), make(chan error, 1)
	go func() {
		got, err := store.GetOrLoad(t.Context(), key, func(ctx context.Context, _ string) (string, time.Duration, error) {
			close(started)
			select {
			case <-proceed:
			case <-ctx.Done():
			}
			return "slow", time.Hour, nil
		})
		if err == nil && got != "slow" {
			err = errors.New("GetOrLoad returned " + got)
		}
		done <- err
	}()
	select {
	case <-started:
	case err := <-done:
		t.Fatalf("the load did not start: %v", err)
	}
	return func() error {
		close(proceed)
		return <-done
	}
}

func testOneLoadAmongClients(t *testing.T, url string) {
	var (
		loads   atomic.Int64
		callers sync.WaitGroup
	)
	cfg := config(url)
	near, _ := openNear(t, cfg)
	for _, store := range []textStore{near, openText(t, cfg), openText(t, cfg)} {
		for range 33 {
			callers.Go(func() {
				got, err := store.GetOrLoad(t.Context(), "k", func(context.Context, string) (string, time.Duration, error) {
					loads.Add(1)
					time.Sleep(200 * time.Millisecond)
					return "v", time.Hour, nil
				})
				if got != "v" || err != nil {
					t.Errorf("GetOrLoad = %q, %v", got, err)
				}
			})
		}
	}
	if callers.Wait(); loads.Load() != 1 {
		t.Errorf("there were %d loads", loads.Load())
	}
}

func testOthersWritesWinOverALoad(t *testing.T, url string) {
	cfg := config(url)
	store, other := openText(t, cfg), openText(t, cfg)
	for _, c := range []struct {
		key, want string
		write     func(key string)
	}{
		{"Set", "new", func(key string) { set(t, other, key, "new") }},
		{"Delete", absent, func(key string) { must(t, other.Delete(t.Context(), key)) }},
		{"Clear", absent, func(string) { must(t, other.Clear(t.Context())) }},
		{"Set that has expired", absent, func(key string) {
			must(t, other.Set(t.Context(), key, "new", time.Millisecond))
			awaitValue(t, other, key, absent)
		}},
		{"GetOrSet that has expired", absent, func(key string) {
			_, _, err := other.GetOrSet(t.Context(), key, "new", time.Millisecond)
			must(t, err)
			awaitValue(t, other, key, absent)
		}},
		{"Delete, and a later caller", "fresh", func(key string) {
			must(t, other.Delete(t.Context(), key))
			wantLoad(t, store, key, "fresh", "fresh")
		}},
	} {
		finish := beginLoad(t, store, c.key)
		c.write(c.key)
		must(t, finish())
		wantValue(t, store, c.key, c.want)
	}
}

func TestPlainSETWinsOverALoad(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	cfg := config(server.URL())
	store := openText(t, cfg)
	finish := beginLoad(t, store, "k")
	if keys, err := keysOf(t.Context(), store); len(keys) > 0 || err != nil {
		t.Errorf("during a load, Entries yields %q, %v", keys, err)
	}
	server.Do("SET", cfg.Prefix+"k", "theirs")
	must(t, finish())
	wantValue(t, store, "k", "theirs")
	if keys := server.Text("KEYS", "*"); keys != "["+cfg.Prefix+"k]" {
		t.Errorf("Redis holds %s", keys)
	}
}

func TestLoadOutlastsItsLeaseTTL(t *testing.T) {
	tier.Slow(t)
	t.Parallel()
	cfg := config(redistest.Start(t).URL())
	cfg.LeaseTTL = 4 * time.Second
	store := openText(t, cfg)
	finish := beginLoad(t, store, "k")
	time.Sleep(cfg.LeaseTTL + time.Second)
	must(t, finish())
	wantValue(t, store, "k", "slow")
}

func TestLeaseOfALostLoaderRunsOut(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	server.Do("ACL", "SETUSER", "lost", "on", ">pw", "~*", "+@all")
	cfg := config(server.URL())
	cfg.LeaseTTL = time.Second
	other := openText(t, cfg)
	cfg.Username, cfg.Password = "lost", "pw"
	finish := beginLoad(t, openText(t, cfg), "k")

	server.Do("ACL", "DELUSER", "lost") // which cuts it off for good
	wantLoad(t, other, "k", "taken over", "taken over")
	wantError(t, finish(), `k"`)
}

// The lease would last an hour, so another client loads only if it was released.
func TestLeaseIsReleased(t *testing.T) {
	t.Parallel()
	cfg := config(redistest.Start(t).URL())
	cfg.MaxValueSize = 10
	store, other := openText(t, cfg), openText(t, cfg)
	for key, load := range map[string]func(context.Context, string) (string, time.Duration, error){
		"error":      func(context.Context, string) (string, time.Duration, error) { return "", 0, errors.New("no") },
		"panic":      func(context.Context, string) (string, time.Duration, error) { panic("no") },
		"passed TTL": func(context.Context, string) (string, time.Duration, error) { return "v", -time.Second, nil },
	} {
		_, _ = store.GetOrLoad(t.Context(), key, load) // storetest checks the result
		wantLoad(t, other, key, "next", "next")
	}
	large := strings.Repeat("v", 11)
	wantLoad(t, store, "too large", large, large)
	wantLoad(t, other, "too large", "next", "next")

	finish := beginLoad(t, store, "closed")
	must(t, store.Close())
	if err := finish(); !errors.Is(err, kgen.ErrClosed) {
		t.Errorf("the error of the load is %v", err)
	}
	wantLoad(t, other, "closed", "next", "next")
}

// The lease would last an hour, and the first try to release it meets the outage too.
func TestLeaseIsReleasedAfterAnOutage(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ begin, end, refusal string }{
		"error reply":   {"CONFIG SET min-replicas-to-write 1", "CONFIG SET min-replicas-to-write 0", "NOREPLICAS"},
		"no connection": {"ACL SETUSER app off\nCLIENT KILL USER app", "ACL SETUSER app on", "WRONGPASS"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := redistest.Start(t)
			do := func(commands string) {
				for command := range strings.Lines(commands) {
					server.Do(strings.Fields(command)...)
				}
			}
			do("ACL SETUSER app on >pw ~* +@all")
			cfg := config(server.URL())
			other := openText(t, cfg)
			cfg.Username, cfg.Password = "app", "pw"
			finish := beginLoad(t, openText(t, cfg), "k")

			do(c.begin)
			wantUnavailable(t, "GetOrLoad", finish())
			several := regexp.MustCompile("errorstat_" + c.refusal + `:count=([3-9]|\d\d)`)
			redistest.Await(t, "a release to be refused", func() bool { return several.MatchString(server.Text("INFO", "errorstats")) })
			do(c.end)
			wantLoad(t, other, "k", "next", "next")
		})
	}
}

func TestCloseCancelsALoadThatAWriteHasOvertaken(t *testing.T) {
	t.Parallel()
	store := openText(t, config(redistest.Start(t).URL()))
	finish := beginLoad(t, store, "k")
	must(t, store.Delete(t.Context(), "k"))
	must(t, store.Close())
	if err := finish(); !errors.Is(err, kgen.ErrClosed) {
		t.Errorf("the error of the load is %v", err)
	}
}
