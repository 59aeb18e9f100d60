package rediscache_test

import (
	"context"
	"errors"
	"math"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/test/redistest"
	"github.com/kgen/kgen/rediscache"
)

func allocatedBy(f func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

// It counts allocations, so it does not run in parallel.
func TestBadEntries(t *testing.T) {
	server := redistest.Start(t)
	cfg := config(server.URL())
	cfg.MaxValueSize = 100_000
	name, ctx := cfg.Prefix+"bad", t.Context()
	for _, near := range []bool{false, true} {
		store := openAccounts(t, cfg, near)
		must(t, store.Clear(ctx))
		for _, c := range []struct {
			write []string
			want  string
		}{
			{[]string{"SET", name, `{"ID":1}`}, "msgpack"},
			{[]string{"SET", name, ""}, "ends within a value"},
			{[]string{"SET", name, "\x81\xa4Nick\xa1x"}, "found a map of length 1"},
			{[]string{"SET", name, "\xdd\x7f\xff\xff\xff"}, "ends within a value"},
			{[]string{"SET", name, strings.Repeat("\x91", 90_000) + "\xc0"}, "nested deeper"},
			{[]string{"HSET", name, "field", "value"}, "not a Redis string"},
			{[]string{"SETRANGE", name, "100000", "x"}, "100001 bytes, and Config.MaxValueSize is 100000"},
			{[]string{"SETRANGE", name, "31999999", "x"}, "32000000 bytes, and Config.MaxValueSize is 100000"},
		} {
			server.Do(c.write...)
			errs := map[string]error{}
			if allocated := allocatedBy(func() {
				_, _, errs["Get"] = store.Get(ctx, "bad")
				_, _, _, errs["GetWithTTL"] = store.GetWithTTL(ctx, "bad")
				_, errs["GetMany"] = store.GetMany(ctx, []string{"absent", "bad"})
				_, _, errs["GetOrSet"] = store.GetOrSet(ctx, "bad", sampleAccount, 0)
				_, errs["GetOrLoad"] = store.GetOrLoad(ctx, "bad", func(context.Context, string) (account, time.Duration, error) {
					return sampleAccount, 0, nil
				})
				_, errs["Entries"] = keysOf(ctx, store)
			}); allocated > 12<<20 {
				t.Errorf("six reads after %.20q allocated %d bytes", c.write, allocated)
			}
			for method, err := range errs {
				if wantError(t, err, `key "`+name+`"`, c.want); !errors.Is(err, rediscache.ErrBadEntry) {
					t.Errorf("the error of %s is no ErrBadEntry: %v", method, err)
				}
			}

			must(t, store.Set(ctx, "bad", sampleAccount, 0))
			if got, _, err := store.Get(ctx, "bad"); got != sampleAccount || err != nil {
				t.Errorf("after Set, Get = %v, %v", got, err)
			}
			must(t, store.Delete(ctx, "bad"))
		}
	}
}

func TestForeignKeys(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	cfg := config(server.URL())
	cfg.MaxValueSize = 10
	store := open[int, string](t, cfg)
	server.Do("SET", cfg.Prefix+"007", "v")
	_, err := keysOf(t.Context(), store)
	wantError(t, err, cfg.Prefix+"007", "canonical")
	must(t, store.Clear(t.Context()))
	if size := server.Text("DBSIZE"); size != "0" {
		t.Errorf("Clear left %s keys", size)
	}

	server.Do("SET", cfg.Prefix+strings.Repeat("k", 200_000-len(cfg.Prefix)), "v")
	wantError(t, store.Clear(t.Context()), "a key has 200000 bytes")
}

func TestRefusedWrites(t *testing.T) {
	t.Parallel()
	cfg := config(redistest.Start(t).URL())
	ctx, store := t.Context(), openText(t, cfg, nil) // a nil option does nothing

	longest := strings.Repeat("k", 64<<10-len(cfg.Prefix))
	wantLoad(t, store, longest, "v", "v")
	tooLarge := func(err error, parts ...string) {
		t.Helper()
		if wantError(t, err, parts...); !errors.Is(err, kgen.ErrTooLarge) {
			t.Errorf("%v is no ErrTooLarge", err)
		}
	}
	tooLarge(store.Set(ctx, longest+"k", "v", 0), "65537 bytes", "65536")
	wantError(t, store.Set(ctx, "k#kgen-lease:abc", "v", 0), "reserved")
	tooLarge(store.Delete(ctx, longest, longest+"k"), "65537 bytes")
	wantValue(t, store, longest, "v")

	largest := strings.Repeat("v", 16<<20)
	set(t, store, "k", largest)
	if got, err := get(ctx, store, "k"); got != largest || err != nil {
		t.Errorf("the largest value came back with %d bytes, %v", len(got), err)
	}
	tooLarge(store.Set(ctx, "k", largest+"v", 0), `k"`, "MaxValueSize")
	wantValue(t, store, "k", absent)
	if _, _, err := store.GetOrSet(ctx, "k", largest+"v", 0); !errors.Is(err, kgen.ErrTooLarge) {
		t.Errorf("the error of GetOrSet is %v", err)
	}

	loose := open[float64, any](t, config(cfg.URL))
	wantError(t, loose.Set(ctx, math.NaN(), 1, 0), "NaN")
	wantError(t, loose.Set(ctx, 1, account{}, 0), "encoding the value", "account")
	_, err := loose.GetOrLoad(ctx, 1, func(context.Context, float64) (any, time.Duration, error) { return account{}, 0, nil })
	wantError(t, err, "encoding the value")
}

func TestLossyTypesAreRefused(t *testing.T) {
	t.Parallel()
	type hidden struct{ id int }
	cfg := config(redistest.Start(t).URL())
	_, err := rediscache.New[hidden, string](t.Context(), cfg)
	wantError(t, err, "key.id is unexported")
	_, err = rediscache.New[string, hidden](t.Context(), cfg)
	wantError(t, err, "value.id is unexported")
	_ = hidden{}.id
}
