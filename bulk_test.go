package kgen_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/generated/stringstring"
	"github.com/kgen/kgen/storetest"
)

type (
	store = kgen.Store[string, string]
	entry = kgen.Entry[string, string]
)

// A plainStore has the methods of kgen.Store, and no others.
type plainStore struct{ store }

func localStore(t *testing.T, cfg kgen.Config) store {
	cfg.StatsEnabled = true
	cache, err := stringstring.New(cfg)
	if err != nil {
		t.Fatal(err)
	}
	return kgen.AsStore(cache)
}

func upper(_ context.Context, keys []string) (entries []entry, _ error) {
	for _, key := range keys {
		entries = append(entries, entry{Key: key, Value: strings.ToUpper(key), TTL: time.Hour})
	}
	return entries, nil
}

func TestStoreWithoutBulkCallsConforms(t *testing.T) {
	storetest.Run(t, storetest.Backend{New: func(t *testing.T, ttl time.Duration) store {
		return plainStore{localStore(t, kgen.Config{DefaultTTL: ttl})}
	}})
}

func TestGatheredLoadsMakeOneCallAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := plainStore{localStore(t, kgen.Config{NotFoundTTL: time.Hour, DefaultTTL: time.Minute})}
		defer s.Close()
		calls, start := 0, time.Now()
		for range 2 {
			got, err := kgen.GetOrLoadMany(t.Context(), s, []string{"b", "absent", "a"}, func(context.Context, []string) ([]entry, error) {
				calls++
				return []entry{{Key: "a", Value: "A"}, {Key: "b", Value: "B", TTL: time.Hour}}, nil
			})
			if want := []entry{{"b", "B", time.Hour}, {"a", "A", time.Minute}}; !slices.Equal(got, want) || err != nil {
				t.Errorf("got %v, %v; want %v", got, err, want)
			}
		}
		if calls != 1 || time.Since(start) != 0 {
			t.Errorf("%d calls of the loader took %v; want 1 and no time", calls, time.Since(start))
		}
	})
}

func TestOverlappingGatheredLoadsLoadEachKeyOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := plainStore{localStore(t, kgen.Config{})}
		defer s.Close()
		var loaded sync.Map
		var callers sync.WaitGroup
		for i := range 16 {
			callers.Go(func() {
				keys := strings.Split("abcdefghijklmnopqrstuvwxyz"[i:i+10], "")
				got, err := kgen.GetOrLoadMany(t.Context(), s, keys, func(ctx context.Context, keys []string) ([]entry, error) {
					for _, key := range keys {
						if _, again := loaded.Swap(key, true); again {
							t.Errorf("%s is loaded twice", key)
						}
					}
					time.Sleep(time.Second)
					return upper(ctx, keys)
				})
				if len(got) != len(keys) || err != nil {
					t.Errorf("got %v, %v for %v", got, err, keys)
				}
			})
		}
		callers.Wait()
	})
}

func TestGatheredLoadIsCancelledWithItsLastCaller(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := plainStore{localStore(t, kgen.Config{})}
		defer s.Close()
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		cancelled := make(chan struct{})
		_, err := kgen.GetOrLoadMany(ctx, s, []string{"a", "b"}, func(ctx context.Context, _ []string) ([]entry, error) {
			<-ctx.Done()
			close(cancelled)
			return nil, ctx.Err()
		})
		if !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v", err)
		}
		<-cancelled
	})
}

func TestKeysThatNoMapCanHoldAreRefused(t *testing.T) {
	var unreached struct{ kgen.Store[any, string] }
	for _, key := range []any{math.NaN(), []int{1}} {
		_, many := kgen.GetOrLoadMany(t.Context(), unreached, []any{1, key}, func(context.Context, []any) ([]kgen.Entry[any, string], error) { return nil, nil })
		_, one := kgen.Fallback[any, string](kgen.FallbackConfig{})(unreached).GetOrLoad(t.Context(), key, func(context.Context, any) (string, time.Duration, error) { return "", 0, nil })
		if !errors.Is(many, kgen.ErrInvalidKey) || !errors.Is(one, kgen.ErrInvalidKey) {
			t.Errorf("%v: got %v and %v", key, many, one)
		}
	}
}

func ExampleGetOrLoadMany() {
	ctx := context.Background()
	store := kgen.AsStore(stringstring.NewWithDefaults())
	defer store.Close()

	if err := kgen.SetMany(ctx, store, []kgen.Entry[string, string]{{Key: "fr", Value: "France", TTL: time.Hour}}); err != nil {
		log.Fatal(err)
	}
	entries, err := kgen.GetOrLoadMany(ctx, store, []string{"pe", "fr", "xx"}, func(_ context.Context, codes []string) ([]kgen.Entry[string, string], error) {
		fmt.Println("one query for", codes)
		return []kgen.Entry[string, string]{{Key: "pe", Value: "Peru", TTL: time.Hour}}, nil
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, e := range entries {
		fmt.Println(e.Key, e.Value)
	}
	// Output:
	// one query for [pe xx]
	// pe Peru
	// fr France
}
