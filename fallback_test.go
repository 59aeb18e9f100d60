package kgen_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/backend/hint"
	"github.com/kgen/kgen/storetest"
)

type loader = func(context.Context, string) (string, time.Duration, error)

// The states of a flakyStore.
const (
	well = iota
	down
	silent
)

// A flakyStore is a back end whose reads, loads and Set can fail or hang. A load
// needs it before and after the loader runs. The key "near" never does.
type flakyStore struct {
	store
	state, calls atomic.Int32
	loadTimeout  time.Duration
}

func (s *flakyStore) reach(ctx context.Context) error {
	s.calls.Add(1)
	switch s.state.Load() {
	case down:
		return fmt.Errorf("no route: %w", kgen.ErrUnavailable)
	case silent:
		<-ctx.Done()
	}
	return ctx.Err()
}

func (s *flakyStore) Traits() hint.Traits { return hint.Traits{LoadTimeout: s.loadTimeout} }

func (s *flakyStore) Get(ctx context.Context, key string) (string, bool, error) {
	if key == "near" {
		hint.Tell(ctx, hint.Near)
		return "v", true, nil
	}
	value, _, found, err := s.GetWithTTL(ctx, key)
	return value, found, err
}

func (s *flakyStore) GetWithTTL(ctx context.Context, key string) (string, time.Duration, bool, error) {
	if err := s.reach(ctx); err != nil {
		return "", 0, false, err
	}
	return s.store.GetWithTTL(ctx, key)
}

func (s *flakyStore) GetMany(ctx context.Context, keys []string) ([]entry, error) {
	if err := s.reach(ctx); err != nil {
		return nil, err
	}
	return s.store.GetMany(ctx, keys)
}

func (s *flakyStore) Set(ctx context.Context, key, value string, ttl time.Duration) error {
	if err := s.reach(ctx); err != nil {
		return err
	}
	return s.store.Set(ctx, key, value, ttl)
}

func (s *flakyStore) GetOrLoad(ctx context.Context, key string, load loader) (string, error) {
	if err := s.reach(ctx); err != nil {
		return "", err
	}
	return s.store.GetOrLoad(ctx, key, func(ctx context.Context, key string) (string, time.Duration, error) {
		value, ttl, err := load(ctx, key)
		if err == nil {
			err = s.reach(ctx)
		}
		return value, ttl, err
	})
}

// inOutages runs test on a fake clock for each way in which a back end fails.
func inOutages(t *testing.T, cfg kgen.FallbackConfig, test func(t *testing.T, s store, back *flakyStore, outage int32)) {
	for name, outage := range map[string]int32{"down": down, "silent": silent} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				back := &flakyStore{store: localStore(t, kgen.Config{}), loadTimeout: time.Hour}
				s := kgen.Fallback[string, string](cfg)(back)
				defer s.Close()
				test(t, s, back, outage)
			})
		})
	}
}

// slowly returns a loader of value that takes that long, and counts its calls.
func slowly(value string, d time.Duration, calls *atomic.Int32) loader {
	return func(ctx context.Context, _ string) (string, time.Duration, error) {
		calls.Add(1)
		select {
		case <-time.After(d):
			return value, time.Hour, nil
		case <-ctx.Done():
			return "", 0, ctx.Err()
		}
	}
}

func wantLoad(t *testing.T, s store, key string, load loader, want string) {
	t.Helper()
	if got, err := s.GetOrLoad(t.Context(), key, load); got != want || err != nil {
		t.Errorf("GetOrLoad(%q) = %q, %v; want %q", key, got, err, want)
	}
}

func TestFallbackConforms(t *testing.T) {
	storetest.Run(t, storetest.Backend{New: func(t *testing.T, ttl time.Duration) store {
		return kgen.Fallback[string, string](kgen.FallbackConfig{Timeout: time.Minute})(localStore(t, kgen.Config{DefaultTTL: ttl}))
	}})
}

func TestBreakerOpensAndCloses(t *testing.T) {
	var reported atomic.Int32
	cfg := kgen.FallbackConfig{Failures: 3, RetryAfter: time.Minute, OnError: func(error) { reported.Add(1) }}
	inOutages(t, cfg, func(t *testing.T, s store, back *flakyStore, outage int32) {
		reported.Store(0)
		miss := func(n int) {
			for range n {
				if _, found, err := s.Get(t.Context(), "k"); found || err != nil {
					t.Fatalf("got %t, %v; want a miss", found, err)
				}
			}
		}
		back.state.Store(outage)
		miss(2)
		back.state.Store(well)
		miss(1)
		back.state.Store(outage)
		miss(2)
		_, _, _ = s.Get(t.Context(), "near")
		if s.Stats().OpenBreakers != 0 {
			t.Fatal("the breaker is open after failures that were not in a row")
		}
		miss(1)

		calls, start := back.calls.Load(), time.Now()
		miss(100)
		wantLoad(t, s, "k", slowly("v", 0, new(atomic.Int32)), "v")
		if err := s.Set(t.Context(), "k", "v", 0); !errors.Is(err, kgen.ErrUnavailable) {
			t.Errorf("Set: %v", err)
		}
		stats := s.Stats()
		if back.calls.Load() != calls || time.Since(start) != 0 || reported.Load() != 5 || stats.OpenBreakers != 1 || stats.Bypasses != 106 || stats.Loads != 1 {
			t.Errorf("open, it made %d calls in %v; OnError has had %d; Stats are %+v", back.calls.Load()-calls, time.Since(start), reported.Load(), stats)
		}

		time.Sleep(150 * time.Second)
		if probes := back.calls.Load() - calls; probes != 2 {
			t.Errorf("%d probes; want 2", probes)
		}
		back.state.Store(well)
		time.Sleep(time.Minute)
		if err := s.Set(t.Context(), "k", "v", 0); err != nil {
			t.Errorf("the first call after the outage: %v", err)
		}
	})
}

func TestFallbackLoadsOnceWheneverTheOutageBegins(t *testing.T) {
	for _, begins := range []time.Duration{0, time.Second} {
		inOutages(t, kgen.FallbackConfig{}, func(t *testing.T, s store, back *flakyStore, outage int32) {
			time.AfterFunc(begins, func() { back.state.Store(outage) })
			synctest.Wait()
			var loads atomic.Int32
			var callers sync.WaitGroup
			for range 20 {
				callers.Go(func() { wantLoad(t, s, "k", slowly("v", 3*time.Second, &loads), "v") })
				time.Sleep(100 * time.Millisecond)
			}
			callers.Wait()
			if loads.Load() != 1 {
				t.Errorf("an outage after %v: %d loads", begins, loads.Load())
			}
			wantLoad(t, s, "k", slowly("later", 0, &loads), "later")
		})
	}
}

func TestFallbackSharesBulkLoads(t *testing.T) {
	inOutages(t, kgen.FallbackConfig{}, func(t *testing.T, s store, back *flakyStore, outage int32) {
		back.state.Store(outage)
		go wantLoad(t, s, "b", slowly("single", time.Minute, new(atomic.Int32)), "single")
		time.Sleep(time.Second)
		got, err := kgen.GetOrLoadMany(t.Context(), s, []string{"a", "b", "absent", "a"}, func(ctx context.Context, keys []string) ([]entry, error) {
			if fmt.Sprint(keys) != "[a absent]" {
				t.Errorf("the loader is asked for %v", keys)
			}
			return upper(ctx, keys[:1])
		})
		if fmt.Sprint(got, err) != "[{a A 1h0m0s} {b single 1h0m0s}] <nil>" {
			t.Errorf("got %v, %v", got, err)
		}
	})
}

func TestFallbackWaitsForSoundLoad(t *testing.T) {
	cfg := kgen.FallbackConfig{OnError: func(err error) { t.Error(err) }}
	inOutages(t, cfg, func(t *testing.T, s store, back *flakyStore, _ int32) {
		var loads atomic.Int32
		go wantLoad(t, back, "k", slowly("elsewhere", time.Minute, &loads), "elsewhere")
		synctest.Wait()
		wantLoad(t, s, "k", slowly("here", 0, &loads), "elsewhere")
		if stats := s.Stats(); stats.Misses != 2 {
			t.Errorf("probes are counted: %+v", stats)
		}
	})
}

func TestFallbackBlamesNoBackEndForLoaderOrCaller(t *testing.T) {
	cfg := kgen.FallbackConfig{Failures: 1, OnError: func(err error) { t.Error(err) }}
	inOutages(t, cfg, func(t *testing.T, s store, back *flakyStore, _ int32) {
		failure := fmt.Errorf("another store: %w", kgen.ErrUnavailable)
		var callers sync.WaitGroup
		for range 3 {
			callers.Go(func() {
				_, err := s.GetOrLoad(t.Context(), "k", func(context.Context, string) (string, time.Duration, error) {
					time.Sleep(time.Second)
					return "", 0, failure
				})
				if err != failure { //nolint:errorlint // it must be the very error
					t.Errorf("got %#v", err)
				}
			})
		}
		callers.Wait()

		go wantLoad(t, back, "slow", slowly("v", time.Minute, new(atomic.Int32)), "v")
		synctest.Wait()
		ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		if _, err := s.GetOrLoad(ctx, "slow", slowly("unused", 0, new(atomic.Int32))); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v", err)
		}
		time.Sleep(time.Hour)
	})
}

func TestHurriedCallersOpenTheBreaker(t *testing.T) {
	inOutages(t, kgen.FallbackConfig{}, func(t *testing.T, s store, back *flakyStore, outage int32) {
		back.state.Store(outage)
		failed := 0
		for range 100 {
			ctx, cancel := context.WithTimeout(t.Context(), 60*time.Millisecond)
			if _, err := s.GetOrLoad(ctx, "k", slowly("v", 0, new(atomic.Int32))); err != nil {
				failed++
			}
			cancel()
		}
		if failed > 10 || s.Stats().OpenBreakers != 1 {
			t.Errorf("%d calls failed, and Stats are %+v", failed, s.Stats())
		}
	})
}

func TestLocalLoadsKeepTheRulesOfLoading(t *testing.T) {
	inOutages(t, kgen.FallbackConfig{Failures: 1}, func(t *testing.T, s store, back *flakyStore, outage int32) {
		back.state.Store(outage)
		_, _, _ = s.Get(t.Context(), "k")
		var loads atomic.Int32
		const never = 1000 * time.Hour

		impatient, cancel := context.WithTimeout(t.Context(), time.Second/2)
		defer cancel()
		go func() { _, _ = s.GetOrLoad(impatient, "overdue", slowly("hung", never, &loads)) }()
		synctest.Wait()
		go wantLoad(t, s, "overdue", slowly("unused", 0, &loads), "second")
		time.Sleep(time.Second)
		wantLoad(t, s, "overdue", slowly("second", 0, &loads), "second")

		go wantLoad(t, s, "written", slowly("old", time.Second, &loads), "old")
		synctest.Wait()
		_ = s.Delete(t.Context(), "written")
		wantLoad(t, s, "written", slowly("new", time.Minute, &loads), "new")

		for want, load := range map[error]loader{
			context.DeadlineExceeded: slowly("hung", never, &loads),
			kgen.ErrLoadAborted:      func(context.Context, string) (string, time.Duration, error) { panic("in the loader") },
			kgen.ErrNotFound:         func(context.Context, string) (string, time.Duration, error) { return "", 0, kgen.ErrNotFound },
		} {
			if _, err := s.GetOrLoad(t.Context(), "k", load); !errors.Is(err, want) {
				t.Errorf("got %v; want %v", err, want)
			}
		}

		time.AfterFunc(time.Second, func() { s.Close() })
		if _, err := s.GetOrLoad(t.Context(), "k", slowly("hung", never, &loads)); !errors.Is(err, kgen.ErrClosed) {
			t.Errorf("got %v after Close", err)
		}
		synctest.Wait()
		if stats := s.Stats(); stats.LoadsInFlight != 0 || stats.OverdueLoads != 1 {
			t.Errorf("Stats are %+v", stats)
		}
	})
}

func TestLoadTimeoutFreesThoseWhoJoinTheStoresLoad(t *testing.T) {
	inOutages(t, kgen.FallbackConfig{}, func(t *testing.T, s store, back *flakyStore, outage int32) {
		go func() {
			_, _ = s.GetOrLoad(t.Context(), "k", func(context.Context, string) (string, time.Duration, error) {
				<-t.Context().Done()
				return "late", time.Hour, nil
			})
		}()
		synctest.Wait()
		back.state.Store(outage)

		start := time.Now()
		ctx, cancel := context.WithTimeout(t.Context(), 2*back.loadTimeout)
		defer cancel()
		_, err := s.GetOrLoad(ctx, "k", slowly("unused", 0, new(atomic.Int32)))
		if !errors.Is(err, context.DeadlineExceeded) || time.Since(start) != back.loadTimeout {
			t.Fatalf("got %v after %v", err, time.Since(start))
		}
		wantLoad(t, s, "k", slowly("next", 0, new(atomic.Int32)), "next")
	})
}

func TestShortLoadTimeoutHidesNoSilence(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const timeout = 100 * time.Millisecond
		back := &flakyStore{store: localStore(t, kgen.Config{LoadTimeout: timeout}), loadTimeout: timeout}
		s := kgen.Fallback[string, string](kgen.FallbackConfig{})(back)
		defer s.Close()
		var calls atomic.Int32
		if _, err := s.GetOrLoad(t.Context(), "slow", slowly("late", time.Hour, &calls)); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("a slow load gives %v", err)
		}
		wantLoad(t, s, "k", func(context.Context, string) (string, time.Duration, error) {
			calls.Add(1)
			time.Sleep(timeout / 2)
			back.state.Store(silent)
			return "v", time.Hour, nil
		}, "v")
		if calls.Load() != 2 {
			t.Errorf("two keys took %d loads", calls.Load())
		}
	})
}

// A shardedStore is a back end whose server for the key "frozen" is silent.
type shardedStore struct{ store }

func (shardedStore) reach(ctx context.Context, keys ...string) error {
	if slices.Contains(keys, "frozen") {
		<-ctx.Done()
	}
	return ctx.Err()
}

func (s shardedStore) GetWithTTL(ctx context.Context, key string) (string, time.Duration, bool, error) {
	return "", 0, false, s.reach(ctx, key)
}

func (s shardedStore) GetMany(ctx context.Context, keys []string) ([]entry, error) {
	return nil, s.reach(ctx, keys...)
}

func (s shardedStore) Set(ctx context.Context, key, _ string, _ time.Duration) error {
	return s.reach(ctx, key)
}

func (s shardedStore) Delete(ctx context.Context, keys ...string) error { return s.reach(ctx, keys...) }

func TestFallbackNoticesSilenceOfAnyKeysServer(t *testing.T) {
	for _, sound := range []int{1, 40} {
		synctest.Test(t, func(t *testing.T) {
			s := kgen.Fallback[string, string](kgen.FallbackConfig{Failures: 4})(shardedStore{localStore(t, kgen.Config{})})
			defer s.Close()
			var keys []string
			for i := range sound {
				keys = append(keys, fmt.Sprint(i))
			}
			keys = append(keys, "frozen")
			ctx, cancel := context.WithTimeout(t.Context(), 4*time.Second)
			defer cancel()

			if got, err := s.GetMany(ctx, keys); got != nil || err != nil {
				t.Errorf("GetMany gives %v, %v", got, err)
			}
			entries, err := kgen.GetOrLoadMany(ctx, s, keys, upper)
			if len(entries) != len(keys) || err != nil {
				t.Errorf("GetOrLoadMany gives %v, %v", entries, err)
			}
			for _, err := range []error{kgen.SetMany(ctx, s, entries), s.Delete(ctx, keys...)} {
				if !errors.Is(err, kgen.ErrUnavailable) {
					t.Errorf("a write gives %v", err)
				}
			}
			time.Sleep(time.Minute)
			if s.Stats().OpenBreakers != 1 {
				t.Error("the breaker is closed while the server is silent")
			}
		})
	}
}

func TestCachedAbsenceEndsARowOfFailures(t *testing.T) {
	back := &flakyStore{store: localStore(t, kgen.Config{NotFoundTTL: time.Hour})}
	s := kgen.Fallback[string, string](kgen.FallbackConfig{Timeout: time.Minute, Failures: 2, RetryAfter: time.Hour})(back)
	defer s.Close()
	absent := func(context.Context, string) (string, time.Duration, error) { return "", 0, kgen.ErrNotFound }
	for _, state := range []int32{well, down, well, down} {
		back.state.Store(state)
		if _, err := s.GetOrLoad(t.Context(), "k", absent); !errors.Is(err, kgen.ErrNotFound) {
			t.Errorf("got %v", err)
		}
	}
	if s.Stats().OpenBreakers != 0 {
		t.Error("the breaker is open after failures that were not in a row")
	}
}

func TestFallbackRefusesBadSettings(t *testing.T) {
	for _, cfg := range []kgen.FallbackConfig{{Timeout: 500}, {Failures: -1}, {RetryAfter: -time.Second}} {
		func() {
			defer func() {
				if recover() == nil {
					t.Errorf("%+v is accepted", cfg)
				}
			}()
			kgen.Fallback[string, string](cfg)
		}()
	}
}

func ExampleFallback() {
	unreachable := &flakyStore{}
	unreachable.state.Store(down)
	store := kgen.Chain(unreachable, kgen.Fallback[string, string](kgen.FallbackConfig{}))

	ctx := context.Background()
	fmt.Println(store.GetOrLoad(ctx, "greeting", func(context.Context, string) (string, time.Duration, error) {
		return "hello", time.Minute, nil
	}))
	fmt.Println(store.Set(ctx, "greeting", "hi", time.Minute))
	// Output:
	// hello <nil>
	// no route: kgen: the back end is unavailable
}
