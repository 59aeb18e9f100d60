package kgen

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"github.com/kgen/kgen/internal/backend/abort"
	"github.com/kgen/kgen/internal/backend/hint"
)

// A caller is one call of GetOrLoad or GetOrLoadMany.
type caller[K comparable, V any] struct {
	*localLoads[K, V]
	load   bulkLoader[K, V]
	single bool // it is a GetOrLoad
	came   time.Time

	loading atomic.Int32 // the store's calls of load that have not returned
	loaded  atomic.Bool  // the store has called load
	served  atomic.Bool  // the store has answered, and so its other waiters too
	left    atomic.Bool

	// The mutex guards these.
	latest  *attempt[K, V] // the last of its attempts to have answered
	removal *time.Timer    // removes the flights of that
}

func (l *localLoads[K, V]) newCaller(load bulkLoader[K, V]) *caller[K, V] {
	return &caller[K, V]{localLoads: l, load: load, came: time.Now()}
}

func (c *caller[K, V]) leave() {
	c.left.Store(true)
	if !c.served.Load() || !c.loaded.Load() {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.latest != nil {
		c.removal.Stop()
		c.removeAnswered(c.latest)
	}
}

// loadForStore is the loader that the store is given. It never takes another
// load's answer, since the store would keep that without knowing its age.
func (c *caller[K, V]) loadForStore(ctx context.Context, keys []K) (entries []Entry[K, V], err error) {
	c.loaded.Store(true)
	c.loading.Add(1)
	defer c.loading.Add(-1)
	a := &attempt[K, V]{starter: c}
	c.mu.Lock()
	for _, key := range keys {
		c.flightOf(key, time.Now()).add(a)
	}
	c.mu.Unlock()
	if c.timeout > 0 { // the store frees only the callers that still wait in it
		limit := time.AfterFunc(c.timeout, func() {
			c.mu.Lock()
			defer c.mu.Unlock()
			c.end(a, nil, errLoadTimeout, false)
		})
		defer limit.Stop()
	}

	result := ErrLoadAborted
	defer func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.end(a, byKey(entries), result, errors.Is(ctx.Err(), context.Canceled))
	}()
	entries, result = c.load(ctx, keys)
	return entries, hint.MarkLoader(result)
}

// A place is a caller's wait for one key.
type place[K comparable, V any] struct {
	flight  *flight[K, V]
	attempt *attempt[K, V] // whose failure is the caller's
}

// loadLocally returns the entries of keys, which are distinct, without the store.
func (c *caller[K, V]) loadLocally(ctx context.Context, keys []K) ([]Entry[K, V], error) {
	found := make(map[K]Entry[K, V], len(keys))
	for missing := keys; len(missing) > 0; {
		var err error
		missing, err = c.loadOnce(ctx, missing, found)
		if err != nil {
			return nil, err
		}
	}
	entries := make([]Entry[K, V], 0, len(found))
	for _, key := range keys {
		if e, ok := found[key]; ok {
			entries = append(entries, e)
		}
	}
	return entries, nil
}

// loadOnce adds the entries of keys to found, and returns those keys whose loads were given up.
func (c *caller[K, V]) loadOnce(ctx context.Context, keys []K, found map[K]Entry[K, V]) (again []K, _ error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	places := c.joinOrStart(ctx, keys)
	defer c.vacate(places)
	for _, p := range places {
		if err := c.await(ctx, p); err != nil {
			return nil, err
		}
		switch f := p.flight; {
		case f.answered.IsZero() && p.attempt.err != nil:
			return nil, p.attempt.err
		case f.answered.IsZero():
			again = append(again, f.entry.Key)
		case f.absence == nil:
			found[f.entry.Key] = f.entry
		case c.single && errors.Is(f.absence, errOmitted): // its own loader has its own error for that
			c.remove(f)
			again = append(again, f.entry.Key)
		case c.single:
			return nil, f.absence
		}
	}
	return again, nil
}

// joinOrStart makes the caller a waiter for each of keys, and starts one attempt
// for those that have none to wait for. The caller holds the mutex.
func (c *caller[K, V]) joinOrStart(ctx context.Context, keys []K) []place[K, V] {
	var ownKeys []K
	own, places := &attempt[K, V]{starter: c}, make([]place[K, V], len(keys))
	for i, key := range keys {
		f := c.flightOf(key, c.came)
		f.waiters++
		places[i].flight = f
		if !f.answered.IsZero() {
			continue
		}
		if n := len(f.attempts); n > 0 {
			newest := f.attempts[n-1]
			if !newest.starter.left.Load() || time.Now().Before(newest.overdueAt) {
				places[i].attempt = newest
				continue
			}
			c.stats.OverdueLoads++
		}
		f.add(own)
		places[i].attempt, ownKeys = own, append(ownKeys, key)
	}
	if len(ownKeys) > 0 {
		c.start(ctx, own, ownKeys)
	}
	return places
}

// start runs a on a goroutine of its own. The caller holds the mutex.
func (c *caller[K, V]) start(ctx context.Context, a *attempt[K, V], keys []K) {
	ctx, a.cancel = context.WithCancel(context.WithoutCancel(ctx))
	release := func() {}
	if c.timeout > 0 {
		ctx, release = context.WithTimeout(ctx, c.timeout)
		context.AfterFunc(ctx, func() {
			c.mu.Lock()
			defer c.mu.Unlock()
			if errors.Is(ctx.Err(), context.DeadlineExceeded) && !a.over {
				c.stats.LoadTimeouts++
				c.end(a, nil, errLoadTimeout, false)
			}
		})
	}
	c.stats.LoadsInFlight++
	started := time.Now()
	var entries map[K]Entry[K, V]
	go abort.Catch(func() error {
		loaded, err := c.load(ctx, keys)
		entries = byKey(loaded)
		return err
	}, func(err error) {
		defer release()
		c.mu.Lock()
		defer c.mu.Unlock()
		c.stats.LoadsInFlight--
		c.stats.Loads++
		c.stats.LoadTime += time.Since(started)
		if err != nil && !errors.Is(err, ErrNotFound) {
			c.stats.LoadFailures++
		}
		c.end(a, entries, err, errors.Is(ctx.Err(), context.Canceled))
	})
}

// await returns when p has an answer, or its attempt is no longer worth waiting
// for. The caller holds the mutex, which is released meanwhile.
func (c *caller[K, V]) await(ctx context.Context, p place[K, V]) (err error) {
	for err == nil && slices.Contains(p.flight.attempts, p.attempt) {
		changed := p.flight.changed
		c.mu.Unlock()
		select {
		case <-changed:
		case <-ctx.Done():
			err = ctx.Err()
		case <-c.life.Done():
			err = ErrClosed
		}
		c.mu.Lock()
	}
	return err
}

// vacate ends the caller's waits. With a flight's last waiter go the attempts
// that were started here. The caller holds the mutex.
func (c *caller[K, V]) vacate(places []place[K, V]) {
	for _, p := range places {
		f := p.flight
		f.waiters--
		if f.waiters > 0 {
			continue
		}
		for _, a := range slices.Clone(f.attempts) {
			if a.cancel != nil {
				f.drop(a)
			}
		}
	}
}
