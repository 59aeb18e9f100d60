package kgen_test

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/generated/uint64bytes"
)

// tick is the unit of every time below, so that many events fall on one instant and race.
const tick = time.Second

// A randomLoad is what a caller's loader does.
type randomLoad struct {
	takes       time.Duration
	ignoresEnd  bool
	fails, omit bool
}

func (l randomLoad) many(ctx context.Context, keys []uint64) (entries []kgen.Entry[uint64, []byte], _ error) {
	if l.ignoresEnd {
		ctx = context.WithoutCancel(ctx)
	}
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-time.After(l.takes):
	}
	if l.fails {
		return nil, errOrigin
	}
	if l.omit {
		keys = keys[1:]
	}
	for _, key := range keys {
		entries = append(entries, kgen.Entry[uint64, []byte]{Key: key, Value: []byte{byte(key)}})
	}
	return entries, nil
}

func (l randomLoad) one(ctx context.Context, key uint64) ([]byte, time.Duration, error) {
	entries, err := l.many(ctx, []uint64{key})
	if len(entries) == 0 {
		return nil, 0, cmp.Or(err, kgen.ErrNotFound)
	}
	return entries[0].Value, kgen.DefaultExpiration, nil
}

// callAtRandom makes one call, and checks that its result is the caller's own.
func callAtRandom(t *testing.T, cache *uint64bytes.Cache, rng *rand.Rand) {
	ctx := t.Context()
	if patience := time.Duration(rng.IntN(4)) * tick; patience > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, patience)
		defer cancel()
	}
	load := randomLoad{time.Duration(rng.IntN(3)*rng.IntN(6)) * tick, rng.IntN(2) == 0, rng.IntN(4) == 0, rng.IntN(4) == 0}
	var (
		key     = rng.Uint64N(3)
		entries []kgen.Entry[uint64, []byte]
		err     error
	)
	switch n := rng.IntN(20); {
	case n == 0:
		cache.Delete(key)
	case n < 10:
		entries, err = cache.GetOrLoadMany(ctx, []uint64{key, rng.Uint64N(3)}, load.many)
	default:
		var value []byte
		value, err = cache.GetOrLoad(ctx, key, load.one)
		if err == nil {
			entries = append(entries, kgen.Entry[uint64, []byte]{Key: key, Value: value})
		}
	}
	for _, e := range entries {
		if !bytes.Equal(e.Value, []byte{byte(e.Key)}) {
			t.Errorf("key %d has the value %v", e.Key, e.Value)
		}
	}
	deadline, hasDeadline := ctx.Deadline()
	mayTimeOut := cache.Config().LoadTimeout > 0 || hasDeadline && !time.Now().Before(deadline)
	switch {
	case err == nil, errors.Is(err, errOrigin), errors.Is(err, kgen.ErrNotFound), errors.Is(err, kgen.ErrClosed):
	case !mayTimeOut || !errors.Is(err, context.DeadlineExceeded):
		t.Errorf("a caller got an error that is neither its own nor the origin's: %v", err)
	}
}

// The bubble fails the test if a caller is never woken, or a goroutine stays.
func TestEveryCallerIsAnsweredAmidLoadsThatOverlapAndFail(t *testing.T) {
	for name, cfg := range map[string]kgen.Config{
		"default":     {},
		"LoadTimeout": {LoadTimeout: 4 * tick, NotFoundTTL: tick},
		"refreshes":   {RefreshAfter: tick, RefreshWorkers: 1},
		"InlineLoads": {InlineLoads: true, RefreshAfter: tick, NotFoundTTL: tick},
		"both":        {InlineLoads: true, LoadTimeout: 4 * tick},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				cfg.DefaultTTL, cfg.StatsEnabled = 3*tick, true
				cache := newBytesCache(t, cfg)
				var callers sync.WaitGroup
				for caller := range uint64(12) {
					callers.Go(func() {
						rng := rand.New(rand.NewPCG(1, caller))
						for range 200 {
							callAtRandom(t, cache, rng)
							time.Sleep(time.Duration(rng.IntN(2)) * tick)
						}
						cache.Close() // the first to finish, on the others
					})
				}
				callers.Wait()
				time.Sleep(time.Minute)
				if stats := cache.Stats(); stats.LoadsInFlight != 0 || stats.Size != 0 || stats.LoadFailures == 0 {
					t.Errorf("Stats = %+v; want failures, and neither loads in flight nor entries", stats)
				}
			})
		})
	}
}
