package runtime

import (
	"context"
	"errors"
	"time"

	"github.com/kgen/kgen"
)

type bulkLoader[K, V any] = func(context.Context, []K) ([]kgen.Entry[K, V], error)

// wanted is one of the distinct keys of a GetOrLoadMany.
type wanted[K, V any] = node[K, result[V]]

// LoadMany implements GetOrLoadMany of [kgen.Cache], given the cache's read.
func (c *Core[K, V]) LoadMany(
	ctx context.Context, keys []K,
	loader func(context.Context, []K) ([]kgen.Entry[K, V], error),
	read func(K, Needs) (V, time.Duration, Outcome),
) ([]kgen.Entry[K, V], error) {
	if loader == nil {
		return nil, errNil("GetOrLoadMany", "load")
	}
	var (
		distinct keyMap[K, result[V]]
		missing  []*wanted[K, V]
		stale    []K
	)
	nodes := make([]wanted[K, V], len(keys))
	for i, key := range keys {
		w := &nodes[i]
		w.key, w.hash = key, c.keys.Hash(key)
		if !c.keys.Valid(key) {
			return nil, kgen.ErrInvalidKey
		}
		if distinct.find(key, w.hash, c.keys.Equal) != nil {
			continue
		}
		distinct.add(w)
		value, ttl, outcome := read(key, NeedsTTL|NeedsAge)
		w.value = result[V]{value: value, ttl: ttl}
		switch outcome {
		case Miss:
			missing = append(missing, w)
		case Stale:
			stale = append(stale, key)
		case Fresh:
		}
	}
	c.refresh(ctx, stale, func(l *load[K, V]) { c.runMany(l, loader) })

	for len(missing) > 0 {
		var err error
		missing, err = c.loadMany(ctx, missing, loader)
		if err != nil {
			return nil, err
		}
	}
	entries := make([]kgen.Entry[K, V], 0, distinct.len)
	for w := range distinct.all() {
		if r := w.value; !r.absent {
			entries = append(entries, kgen.Entry[K, V]{Key: w.key, Value: r.value, TTL: r.ttl})
		}
	}
	return entries, nil
}

// loadMany fills in the results of missing. Those that are neither cached nor in
// flight go to one call of loader. It returns those that the caller has to take over.
func (c *Core[K, V]) loadMany(ctx context.Context, missing []*wanted[K, V], loader bulkLoader[K, V]) (left []*wanted[K, V], err error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	var own *load[K, V]
	joined := make([]*attempt[K, V], len(missing))
	defer func() {
		if own != nil {
			own.starterLeft.Store(true)
		}
		for _, a := range joined {
			if a != nil {
				a.flight.leave()
			}
		}
	}()
	c.joinAll(ctx, missing, joined, &own, loader)
	c.reshardIfDue()

	for i, w := range missing {
		if a := joined[i]; a != nil && a.load == own && own.inline {
			w.value = a.outcome()
		} else if a != nil {
			w.value = a.wait(ctx)
		}
		if errors.Is(w.value.err, errTakeOver) {
			left = append(left, w)
		} else if w.value.err != nil && !w.value.absent {
			return nil, w.value.err
		}
	}
	return left, nil
}

// joinAll does joinOrStart for each of missing, and starts the caller's own load
// if it has one. Others may wait for that at once, so it starts whatever happens.
func (c *Core[K, V]) joinAll(ctx context.Context, missing []*wanted[K, V], joined []*attempt[K, V], own **load[K, V], loader bulkLoader[K, V]) {
	var gone []removal[K, V]
	defer func() {
		if l := *own; l != nil {
			l.release()
			if l.inline {
				c.runMany(l, loader)
			} else {
				go c.runMany(l, loader)
			}
		}
		c.reportEach(gone)
	}()
	for i, w := range missing {
		w.value, joined[i] = c.joinOrStart(w.key, &gone, func() (*attempt[K, V], *flight[K, V]) {
			if *own == nil {
				*own = new(load[K, V])
				c.initLoad(ctx, *own, c.Config.InlineLoads)
			}
			return &attempt[K, V]{load: *own}, new(flight[K, V])
		})
	}
}

// runMany runs a bulk load. It ignores keys that were not asked for: no flight
// has watched for writes to them.
func (c *Core[K, V]) runMany(l *load[K, V], loader bulkLoader[K, V]) {
	c.runLoad(l, func() error {
		var asked keyMap[K, *attempt[K, V]]
		nodes, keys := make([]node[K, *attempt[K, V]], len(l.attempts)), make([]K, len(l.attempts))
		for i, a := range l.attempts {
			nodes[i].key, nodes[i].hash, nodes[i].value = a.flight.key, a.flight.hash, a
			asked.add(&nodes[i])
			keys[i] = c.keys.Clone(a.flight.key)
			a.answer.absent = true
		}
		entries, err := loader(l.ctx, keys)
		for _, e := range entries {
			if n := asked.find(e.Key, c.keys.Hash(e.Key), c.keys.Equal); n != nil {
				n.value.answer = result[V]{value: e.Value, ttl: e.TTL}
			}
		}
		return err
	})
}
