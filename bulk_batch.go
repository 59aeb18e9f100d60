package kgen

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/kgen/kgen/internal/backend/abort"
)

// A batcher turns the loads of concurrent GetOrLoad calls into calls of a bulk loader.
//
// A batch starts once each GetOrLoad has either asked for a load or returned. One
// that waits for another caller's load does neither, and that caller may be waiting
// for this batch in turn. So a batch also starts when nothing has happened for batchPause.
type batcher[K comparable, V any] struct {
	values context.Context
	load   bulkLoader[K, V]

	mu        sync.Mutex
	undecided map[K]bool          // whose calls have done neither
	next      *batch[K, V]        // the one that has not started, if any
	pause     *time.Timer         // starts next
	ttls      map[K]time.Duration // as the loader gave them
}

const batchPause = 100 * time.Millisecond

// A batch is one call of the bulk loader.
type batch[K comparable, V any] struct {
	keys    []K
	waiters int                // under the batcher's mutex
	cancel  context.CancelFunc // likewise; nil until it starts

	done    chan struct{} // closed when the rest is set
	entries map[K]Entry[K, V]
	err     error
}

func newBatcher[K comparable, V any](ctx context.Context, load bulkLoader[K, V]) *batcher[K, V] {
	return &batcher[K, V]{values: context.WithoutCancel(ctx), load: load, undecided: map[K]bool{}, ttls: map[K]time.Duration{}}
}

// getOrLoad returns the entries of those keys that exist, in any order. The TTL
// of one that another caller has loaded is 0.
func (b *batcher[K, V]) getOrLoad(ctx context.Context, s Store[K, V], keys []K) ([]Entry[K, V], error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	for _, key := range keys {
		b.undecided[key] = true
	}
	type answer struct {
		Entry[K, V]
		err error
	}
	answers := make(chan answer, len(keys))
	for _, key := range keys {
		a := answer{Entry: Entry[K, V]{Key: key}}
		go abort.Catch(func() (err error) {
			a.Value, err = s.GetOrLoad(ctx, key, b.loadOne)
			return err
		}, func(err error) {
			b.mu.Lock()
			defer b.mu.Unlock()
			a.TTL, a.err = b.ttls[key], err
			b.decide(key)
			answers <- a
		})
	}

	var entries []Entry[K, V]
	for range keys {
		a := <-answers
		if failure, ok := errors.AsType[*batchError](a.err); ok {
			return nil, failure.error
		}
		if a.err == nil {
			entries = append(entries, a.Entry)
		} else if !errors.Is(a.err, ErrNotFound) {
			return nil, a.err
		}
	}
	return entries, nil
}

// loadOne is the loader of each GetOrLoad.
func (b *batcher[K, V]) loadOne(ctx context.Context, key K) (none V, _ time.Duration, _ error) {
	own := b.join(key)
	defer b.leave(own)
	select {
	case <-own.done:
	case <-ctx.Done():
		return none, 0, ctx.Err()
	}
	e, ok := own.entries[key]
	switch {
	case errors.Is(own.err, ErrNotFound):
		return none, 0, &batchError{own.err}
	case own.err != nil:
		return none, 0, own.err
	case !ok:
		return none, 0, ErrNotFound
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.ttls[key] = e.TTL
	return e.Value, e.TTL, nil
}

// A batchError hides that a bulk loader's failure is ErrNotFound, which a store
// would take to mean that each of the keys is absent.
type batchError struct{ error }

func (b *batcher[K, V]) join(key K) *batch[K, V] {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.next == nil {
		b.next = &batch[K, V]{done: make(chan struct{})}
		b.pause = time.AfterFunc(batchPause, func() {
			b.mu.Lock()
			defer b.mu.Unlock()
			b.start()
		})
	}
	own := b.next
	own.keys = append(own.keys, key)
	own.waiters++
	b.decide(key)
	return own
}

func (b *batcher[K, V]) leave(own *batch[K, V]) {
	b.mu.Lock()
	defer b.mu.Unlock()
	own.waiters--
	if own.waiters == 0 && own.cancel != nil {
		own.cancel()
	}
}

// decide notes that key has joined the next batch, or will not. The caller holds the mutex.
func (b *batcher[K, V]) decide(key K) {
	delete(b.undecided, key)
	if len(b.undecided) == 0 {
		b.start()
	} else if b.next != nil {
		b.pause.Reset(batchPause)
	}
}

// start starts the next batch, if anybody waits for one. The caller holds the mutex.
func (b *batcher[K, V]) start() {
	own := b.next
	if own == nil {
		return
	}
	b.next = nil
	b.pause.Stop()
	if own.waiters == 0 {
		return
	}
	ctx, cancel := context.WithCancel(b.values)
	own.cancel = cancel
	go abort.Catch(func() error {
		entries, err := b.load(ctx, own.keys)
		own.entries = byKey(entries)
		return err
	}, func(err error) {
		own.err = err
		close(own.done)
	})
}

func byKey[K comparable, V any](entries []Entry[K, V]) map[K]Entry[K, V] {
	m := make(map[K]Entry[K, V], len(entries))
	for _, e := range entries {
		m[e.Key] = e
	}
	return m
}
