package rediscache_test

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/redis/rueidis"
	"github.com/vmihailenco/msgpack/v5"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/test/redistest"
	"github.com/kgen/kgen/rediscache"
)

//go:generate go tool kgen

//kgen:cache accounts key=string value=account

type account struct {
	ID          int64
	Name, Email string
	Active      bool
}

var sampleAccount = account{1234, "Test User", "user@example.com", true}

const keyCount = 1024

var accountKeys = func() (keys [keyCount]string) {
	for i := range keys {
		keys[i] = "account-" + strconv.Itoa(i)
	}
	return keys
}()

// openAccounts returns a store that holds sampleAccount under accountKeys, and
// has read each.
func openAccounts(tb testing.TB, cfg rediscache.Config, near bool) kgen.Store[string, account] {
	var opts []rediscache.Option[string, account]
	if near {
		opts = append(opts, rediscache.Near(newAccountsWithDefaults()))
	}
	store := open(tb, cfg, opts...)
	for _, key := range accountKeys {
		must(tb, store.Set(tb.Context(), key, sampleAccount, time.Hour))
		_, _, err := store.Get(tb.Context(), key)
		must(tb, err)
	}
	return store
}

// plainClient returns rueidis with its defaults, and the names of accountKeys.
func plainClient(b *testing.B, server *redistest.Server, prefix string) (_ rueidis.Client, names [keyCount]string) {
	client, err := rueidis.NewClient(rueidis.ClientOption{InitAddress: []string{server.Addr}})
	must(b, err)
	b.Cleanup(client.Close)
	for i, key := range accountKeys {
		names[i] = prefix + key
	}
	return client, names
}

// An operation is one call about the i-th key.
type operation func(ctx context.Context, i int) error

var errWrong = errors.New("the call did not return what is stored")

func check(right bool, err error) error {
	if err == nil && !right {
		return errWrong
	}
	return err
}

// compare runs a round of each operation in turn, so that a drift in the
// machine's speed meets both. It reports their median rates, and the median of
// the rounds' ratios. Calls have a deadline, as they would in a service.
func compare(b *testing.B, callers, callsEach int, ours, theirs operation) {
	ctx, cancel := context.WithTimeout(b.Context(), time.Hour)
	defer cancel()
	round := func(op operation) (perSecond float64) {
		var wg sync.WaitGroup
		start := time.Now()
		for caller := range callers {
			wg.Go(func() {
				for i := range callsEach {
					if err := op(ctx, (caller*17+i)%keyCount); err != nil {
						b.Error(err)
						return
					}
				}
			})
		}
		wg.Wait()
		return float64(callers*callsEach) / time.Since(start).Seconds()
	}
	round(ours)
	round(theirs)

	figures := map[string][]float64{}
	for b.Loop() {
		kgen, plain := round(ours), round(theirs)
		for unit, figure := range map[string]float64{"kgen-calls/s": kgen, "rueidis-calls/s": plain, "ratio": kgen / plain} {
			figures[unit] = append(figures[unit], figure)
		}
	}
	b.ReportMetric(0, "ns/op")
	for unit := range figures {
		slices.Sort(figures[unit])
		b.ReportMetric(figures[unit][len(figures[unit])/2], unit)
	}
}

func BenchmarkNearHit(b *testing.B) {
	server := redistest.Start(b)
	cfg := config(server.URL())
	store := openAccounts(b, cfg, true)
	client, names := plainClient(b, server, cfg.Prefix)
	ours := func(ctx context.Context, i int) error {
		got, _, err := store.Get(ctx, accountKeys[i])
		return check(got.ID == sampleAccount.ID, err)
	}
	theirs := func(ctx context.Context, i int) error {
		var got account
		data, err := client.DoCache(ctx, client.B().Get().Key(names[i]).Cache(), time.Hour).AsBytes()
		if err == nil {
			err = msgpack.Unmarshal(data, &got)
		}
		return check(got.ID == sampleAccount.ID, err)
	}
	for _, callers := range []int{1, 64} {
		b.Run("callers="+strconv.Itoa(callers), func(b *testing.B) { compare(b, callers, 128_000/callers, ours, theirs) })
	}
	b.Run("allocations", func(b *testing.B) {
		b.ReportAllocs()
		for i := 0; b.Loop(); i++ {
			if err := ours(b.Context(), i%keyCount); err != nil {
				b.Fatal(err)
			}
		}
	})
}

// BenchmarkRedis has no near cache, and values of 100 bytes. Plain rueidis
// neither builds its keys nor copies its values.
func BenchmarkRedis(b *testing.B) {
	server := redistest.Start(b)
	cfg := config(server.URL())
	store := openText(b, cfg)
	client, names := plainClient(b, server, cfg.Prefix)
	value := strings.Repeat("v", 100)
	// Rueidis changes its mode with what it has seen, so neither client does this.
	fill := []string{"MSET"}
	for _, name := range names {
		fill = append(fill, name, value)
	}
	server.Do(fill...)
	cases := []struct {
		name         string
		ours, theirs operation
	}{
		{"Get", func(ctx context.Context, i int) error {
			got, _, err := store.Get(ctx, accountKeys[i])
			return check(got == value, err)
		}, func(ctx context.Context, i int) error {
			got, err := client.Do(ctx, client.B().Get().Key(names[i]).Build()).ToString()
			return check(got == value, err)
		}},
		{"Set", func(ctx context.Context, i int) error {
			return store.Set(ctx, accountKeys[i], value, time.Hour)
		}, func(ctx context.Context, i int) error {
			return client.Do(ctx, client.B().Set().Key(names[i]).Value(value).Px(time.Hour).Build()).Error()
		}},
	}
	for _, callers := range []int{1, 8, 64} {
		for _, c := range cases {
			b.Run(c.name+"/callers="+strconv.Itoa(callers), func(b *testing.B) { compare(b, callers, 300, c.ours, c.theirs) })
		}
	}
}
