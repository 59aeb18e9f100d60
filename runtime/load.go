package runtime

import (
	"context"
	"errors"
	"time"

	"github.com/kgen/kgen"
)

// GetOrLoad implements the method of [kgen.Cache], after a Get that missed.
func (c *Core[K, V]) GetOrLoad(ctx context.Context, key K, loader func(context.Context, K) (V, time.Duration, error)) (V, error) {
	var none V
	if loader == nil {
		return none, errNil("GetOrLoad", "load")
	}
	for {
		if err := ctx.Err(); err != nil {
			return none, err
		}
		if !c.keys.Valid(key) {
			return none, kgen.ErrInvalidKey
		}
		if r := c.loadOne(ctx, key, loader); !r.inconclusive() {
			return r.value, r.err
		}
	}
}

// inconclusive reports whether a GetOrLoad has to go round again: it has joined a
// bulk load that omitted its key, or has to take a load over.
func (r *result[V]) inconclusive() bool {
	return r.absent && r.err == nil || errors.Is(r.err, errTakeOver)
}

// singleLoad is all that a load of one key needs, in one allocation.
type singleLoad[K, V any] struct {
	load    load[K, V]
	attempt attempt[K, V]
	flight  flight[K, V] // unused if the key has one already
	list    [1]*attempt[K, V]
}

func (c *Core[K, V]) loadOne(ctx context.Context, key K, loader func(context.Context, K) (V, time.Duration, error)) result[V] {
	var (
		own  *singleLoad[K, V]
		gone []removal[K, V]
	)
	r, a := c.joinOrStart(key, &gone, func() (*attempt[K, V], *flight[K, V]) {
		own = new(singleLoad[K, V])
		own.load.attempts = own.list[:0]
		c.initLoad(ctx, &own.load, c.Config.InlineLoads)
		own.attempt.load = &own.load
		return &own.attempt, &own.flight
	})
	if a != nil {
		defer a.flight.leave()
	}
	if own != nil {
		defer own.load.starterLeft.Store(true)
		own.load.release()
		if own.load.inline {
			defer c.reportEach(gone)
			c.runOne(&own.load, loader)
			return a.outcome()
		}
		go c.runOne(&own.load, loader)
	}
	c.reportEach(gone)
	if a == nil {
		return r
	}
	return a.wait(ctx)
}

// joinOrStart returns what the cache knows of key. If that is nothing, it makes
// the caller a waiter, and returns the attempt to wait for: one in flight, or
// else the one that start gives, with room for a flight.
//
// It adds to gone what there is to report. That has to wait until the caller's
// load has started, since a callback may be among that load's waiters.
func (c *Core[K, V]) joinOrStart(key K, gone *[]removal[K, V], start func() (*attempt[K, V], *flight[K, V])) (result[V], *attempt[K, V]) {
	o := c.newOp(key)
	o.lock()
	defer func() { *gone = append(*gone, o.leave()...) }()
	if o.closed {
		return result[V]{err: kgen.ErrClosed}, nil
	}
	if o.find() {
		return result[V]{value: o.item.Value, ttl: o.remaining()}, nil
	}
	if err := o.recallAbsence(); err != nil {
		return result[V]{absent: true, err: err}, nil
	}

	f := o.flights.find(key, o.hash, c.keys.Equal)
	if f != nil {
		f.joined = true
		joined, stuck := f.join(o.now())
		if joined != nil {
			return result[V]{}, joined
		}
		if stuck != nil {
			c.countOverdue(stuck)
		}
	}
	a, room := start()
	if f == nil {
		f, room.waiters = room, 1
		o.flights.add(f, c.keys.Clone(key), o.hash)
	}
	a.begin(f)
	return result[V]{}, a
}

// begin makes a, whose load has not started yet, the newest attempt of f. The
// caller holds the shard's mutex.
func (a *attempt[K, V]) begin(f *flight[K, V]) {
	a.flight = f
	a.load.attempts = append(a.load.attempts, a)
	a.load.hold()
	f.running++
	f.add(a)
}

// runOne runs a load of one key.
func (c *Core[K, V]) runOne(l *load[K, V], loader func(context.Context, K) (V, time.Duration, error)) {
	c.runLoad(l, func() error {
		a := l.attempts[0]
		return a.receive(loader(l.ctx, c.keys.Clone(a.flight.key)))
	})
}

// receive notes what a loader of one key has returned, and returns its failure.
func (a *attempt[K, V]) receive(value V, ttl time.Duration, err error) error {
	switch {
	case err == nil:
		a.answer = result[V]{value: value, ttl: ttl}
	case errors.Is(err, kgen.ErrNotFound):
		a.answer = result[V]{absent: true, err: err}
	default:
		return err
	}
	return nil
}
