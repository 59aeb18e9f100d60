package kgen_test

import (
	"context"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/generated/uint64bytes"
	"github.com/kgen/kgen/internal/test/tier"
)

func newBytesCache(t *testing.T, cfg kgen.Config) *uint64bytes.Cache {
	t.Helper()
	cache, err := uint64bytes.New(cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { cache.Close() })
	return cache
}

func TestOnlyTheLatest100000AbsencesAreRemembered(t *testing.T) {
	tier.Slow(t)
	const most, asked = 100_000, 110_000
	cache := newBytesCache(t, kgen.Config{MaxSize: 1, ShardCount: 8, NotFoundTTL: time.Hour, InlineLoads: true})
	if err := cache.Set(asked, nil, kgen.NoExpiration); err != nil {
		t.Fatal(err)
	}
	// forgotten returns the number of keys from lo to just below hi that go to the loader.
	forgotten := func(lo, hi uint64, answer error) (n int) {
		for key := lo; key < hi; key++ {
			_, _ = cache.GetOrLoad(t.Context(), key, func(context.Context, uint64) ([]byte, time.Duration, error) {
				n++
				return nil, 0, answer
			})
		}
		return n
	}
	forgotten(0, asked, kgen.ErrNotFound)
	// A shard's share of the keys varies by about 1%.
	const surelyKept = asked - most*9/10
	if n := forgotten(0, surelyKept, errOrigin); n != asked-most {
		t.Errorf("%d of the oldest absences were forgotten; want %d", n, asked-most)
	}
	if n := forgotten(surelyKept, asked, errOrigin); n != 0 {
		t.Errorf("%d of the latest absences were forgotten", n)
	}
	if !cache.Exists(asked) || cache.Size() != 1 {
		t.Errorf("the cache holds %v; want only its one value", cache.Keys())
	}
}

func TestRefreshThatFindsTheQueueFullAsksAgainASecondLater(t *testing.T) {
	tier.Slow(t)
	const last = 1 + 65_536 // key 0 has the worker, and those between fill the queue
	synctest.Test(t, func(t *testing.T) {
		cache := newBytesCache(t, kgen.Config{RefreshAfter: time.Minute, RefreshWorkers: 1})
		var calls atomic.Int64
		gate := make(chan struct{})
		load := func(context.Context, uint64) ([]byte, time.Duration, error) {
			<-gate
			calls.Add(1)
			return nil, kgen.NoExpiration, nil
		}
		ask := func(key uint64) {
			if _, err := cache.GetOrLoad(t.Context(), key, load); err != nil {
				t.Fatal(err)
			}
		}
		for key := range uint64(last + 1) {
			if err := cache.Set(key, nil, kgen.NoExpiration); err != nil {
				t.Fatal(err)
			}
		}
		time.Sleep(time.Minute)
		for key := range uint64(last + 1) {
			ask(key)
		}
		close(gate)
		for _, want := range []int64{last, last + 1} {
			ask(last)
			time.Sleep(time.Second + time.Millisecond)
			if got := calls.Load(); got != want {
				t.Errorf("there were %d refreshes; want %d", got, want)
			}
		}
	})
}

func TestRestoringASlidingEntryRestartsMaxLifetime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cfg := kgen.Config{ExpireAfterAccess: true, MaxLifetime: time.Hour}
		saved, restored := newBytesCache(t, cfg), newBytesCache(t, cfg)
		if err := saved.Set(1, nil, 2*time.Hour); err != nil {
			t.Fatal(err)
		}
		time.Sleep(59 * time.Minute)
		for entry := range saved.SlidingEntries() {
			if err := restored.Restore(entry); err != nil || entry.TTL != time.Minute {
				t.Errorf("restoring %+v: %v", entry, err)
			}
		}
		if _, ttl, _ := restored.GetWithTTL(1); ttl != time.Hour {
			t.Errorf("a hit leaves the entry %v; want 1h", ttl)
		}
	})
}
