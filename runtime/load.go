package runtime

import (
	"context"
	"time"

	"github.com/kgen/kgen"
)

// GetOrLoad implements the method of [kgen.Cache], after a Get that missed.
func (c *Core[K, V]) GetOrLoad(ctx context.Context, key K, loader func(context.Context, K) (V, time.Duration, error)) (value V, err error) {
	if loader == nil {
		return value, errNil("GetOrLoad", "load")
	}
	// It goes round again if it joined a bulk load that omitted the key.
	for {
		flights, err := c.await(ctx, []K{key}, c.fetchOne(loader))
		if err != nil {
			return value, err
		}
		if flights[0].found {
			return flights[0].value, nil
		}
	}
}

// GetOrLoadMany implements the method of [kgen.Cache], given the cache's GetWithTTL.
func (c *Core[K, V]) GetOrLoadMany(
	ctx context.Context, keys []K,
	loader func(context.Context, []K) ([]kgen.Entry[K, V], error),
	get func(K) (V, time.Duration, bool),
) ([]kgen.Entry[K, V], error) {
	if loader == nil {
		return nil, errNil("GetOrLoadMany", "load")
	}
	var (
		seen    flightSet[K, V]
		results []*flight[K, V]
		missing []K
	)
	for _, key := range keys {
		hash := c.keys.Hash(key)
		if !c.keys.Valid(key) {
			return nil, kgen.ErrInvalidKey
		}
		if seen.find(key, hash, c.keys.Equal) != nil {
			continue
		}
		f := &flight[K, V]{key: key, hash: hash}
		f.value, f.ttl, f.found = get(key)
		if !f.found {
			missing = append(missing, key)
		}
		seen.add(f)
		results = append(results, f)
	}

	loaded, err := c.await(ctx, missing, c.fetchMany(loader))
	if err != nil {
		return nil, err
	}
	entries := make([]kgen.Entry[K, V], 0, len(results))
	for _, f := range results {
		key := f.key
		if !f.found {
			f, loaded = loaded[0], loaded[1:]
		}
		if f.found {
			ttl := c.Clock.resolve(f.ttl)
			if passed(ttl) {
				ttl = time.Nanosecond
			}
			entries = append(entries, kgen.Entry[K, V]{Key: key, Value: f.value, TTL: ttl})
		}
	}
	return entries, nil
}

// A fetcher calls a loader, and fills in the results of flights.
type fetcher[K, V any] func(ctx context.Context, flights []*flight[K, V]) error

func (c *Core[K, V]) fetchOne(loader func(context.Context, K) (V, time.Duration, error)) fetcher[K, V] {
	return func(ctx context.Context, flights []*flight[K, V]) (err error) {
		f := flights[0]
		f.value, f.ttl, err = loader(ctx, c.keys.Clone(f.key))
		f.found = true
		return err
	}
}

// fetchMany ignores keys that were not asked for: no flight has watched for
// writes to them.
func (c *Core[K, V]) fetchMany(loader func(context.Context, []K) ([]kgen.Entry[K, V], error)) fetcher[K, V] {
	return func(ctx context.Context, flights []*flight[K, V]) error {
		var asked flightSet[K, V]
		keys := make([]K, len(flights))
		for i, f := range flights {
			asked.add(f)
			keys[i] = c.keys.Clone(f.key)
		}
		entries, err := loader(ctx, keys)
		for _, e := range entries {
			if f := asked.find(e.Key, c.keys.Hash(e.Key), c.keys.Equal); f != nil {
				f.value, f.ttl, f.found = e.Value, e.TTL, true
			}
		}
		return err
	}
}

// await returns a finished flight for each of keys, which are distinct. Those
// that are neither cached nor in flight go to one call of fetch.
func (c *Core[K, V]) await(ctx context.Context, keys []K, fetch fetcher[K, V]) ([]*flight[K, V], error) {
	if len(keys) == 0 {
		return nil, nil
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	w := waiter[K, V]{core: c, load: newLoad(ctx)}
	defer w.leave()
	if err := w.joinAll(keys, fetch); err != nil {
		return nil, err
	}
	for _, f := range w.flights {
		if f.load != nil {
			if err := f.load.wait(ctx); err != nil {
				return nil, err
			}
		}
	}
	return w.flights, nil
}

// waiter is the flights that one caller waits for.
type waiter[K, V any] struct {
	core    *Core[K, V]
	load    *load           // the caller's own, which runs only if it has flights
	own     []*flight[K, V] // those of that load
	flights []*flight[K, V]
	gone    []removal[K, V]
}

// joinAll finds or makes a flight for each key, and starts the caller's load.
//
// Others may join a flight as soon as it is made, so the load starts whatever
// happens. Callbacks come only after that, since they may be among those others.
func (w *waiter[K, V]) joinAll(keys []K, fetch fetcher[K, V]) error {
	defer func() {
		if len(w.own) > 0 {
			go w.core.runLoad(w.load, w.own, fetch)
		}
		w.core.reportEach(w.gone)
	}()
	for _, key := range keys {
		if err := w.joinOrStart(key); err != nil {
			return err
		}
	}
	return nil
}

func (w *waiter[K, V]) joinOrStart(key K) error {
	c := w.core
	if !c.keys.Valid(key) {
		return kgen.ErrInvalidKey
	}
	o := c.newOp(key)
	o.Lock()
	defer func() { w.gone = append(w.gone, o.leave()...) }()
	if o.closed {
		return kgen.ErrClosed
	}
	if o.find() {
		w.flights = append(w.flights, &flight[K, V]{found: true, value: o.item.Value, ttl: o.remaining()})
		return nil
	}
	f := o.flights.find(key, o.hash, c.keys.Equal)
	if f != nil && f.load.join() {
		f.load.detach() // if it is a refresh, its entry has gone
	} else {
		o.flights.remove(f)
		f = o.newFlight(w.load)
		w.load.join()
		w.own = append(w.own, f)
	}
	w.flights = append(w.flights, f)
	return nil
}

// newFlight makes the key's flight.
func (o *op[K, V]) newFlight(l *load) *flight[K, V] {
	f := &flight[K, V]{key: o.core.keys.Clone(o.key), hash: o.hash, load: l}
	o.flights.add(f)
	return f
}

func (w *waiter[K, V]) leave() {
	for _, f := range w.flights {
		if f.load != nil {
			f.load.leave()
		}
	}
	w.load.leave()
}
