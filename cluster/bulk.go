package cluster

import (
	"context"
	"iter"
	"maps"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/cluster/internal/placement"
	"github.com/kgen/kgen/cluster/internal/protocol"
)

// each calls f for every index below n, many at a time, until the first error.
func each(ctx context.Context, n int, f func(ctx context.Context, i int) error) error {
	const atOnce = 64
	if n == 1 {
		return f(ctx, 0)
	}
	group, ctx := errgroup.WithContext(ctx)
	var next atomic.Int64
	for range min(n, atOnce) {
		group.Go(func() (err error) {
			for i := next.Add(1) - 1; i < int64(n) && err == nil; i = next.Add(1) - 1 {
				err = f(ctx, int(i))
			}
			return err
		})
	}
	return group.Wait()
}

// collect returns the entries that read finds for the indexes below n, in order.
func collect[K, V any](ctx context.Context, n int, read func(context.Context, int, *kgen.Entry[K, V]) error) ([]kgen.Entry[K, V], error) {
	entries := make([]kgen.Entry[K, V], n)
	if err := each(ctx, n, func(ctx context.Context, i int) error { return read(ctx, i, &entries[i]) }); err != nil {
		return nil, err
	}
	return slices.DeleteFunc(entries, func(e kgen.Entry[K, V]) bool { return e.TTL == 0 }), nil
}

func (c *cache[K, V]) GetMany(ctx context.Context, keys []K) ([]kgen.Entry[K, V], error) {
	if err := c.begin(ctx); err != nil {
		return nil, err
	}
	return collect(ctx, len(keys), func(ctx context.Context, i int, e *kgen.Entry[K, V]) (err error) {
		e.Key = keys[i]
		e.Value, e.TTL, _, err = c.GetWithTTL(ctx, e.Key)
		return err
	})
}

func (c *cache[K, V]) Delete(ctx context.Context, keys ...K) error {
	if err := c.begin(ctx); err != nil {
		return err
	}
	return each(ctx, len(keys), func(ctx context.Context, i int) error {
		name, err := c.name(ctx, keys[i])
		if err != nil {
			return err
		}
		return c.node.write(ctx, c.tombstone(name))
	})
}

// Entries reads each key that an owner lists, so it keeps the promise as Get does.
func (c *cache[K, V]) Entries(ctx context.Context) iter.Seq2[kgen.Entry[K, V], error] {
	const keysAtOnce = 64
	return func(yield func(kgen.Entry[K, V], error) bool) {
		fail := func(err error) bool {
			if err != nil {
				yield(kgen.Entry[K, V]{}, err)
			}
			return err != nil
		}
		for first := 0; first < placement.Partitions && !fail(c.begin(ctx)); first += partitionsPerBatch {
			names, err := c.node.keys(ctx, c.prefix, first)
			if fail(err) {
				return
			}
			for names := range slices.Chunk(names, keysAtOnce) {
				entries, err := collect(ctx, len(names), func(ctx context.Context, i int, e *kgen.Entry[K, V]) error {
					return c.peek(ctx, names[i], e)
				})
				if fail(err) {
					return
				}
				for _, e := range entries {
					if !yield(e, nil) {
						return
					}
				}
			}
		}
	}
}

// peek fills in found, if the key is present, without an access.
func (c *cache[K, V]) peek(ctx context.Context, name string, found *kgen.Entry[K, V]) error {
	if err := c.begin(ctx); err != nil {
		return err
	}
	e, err := c.node.read(ctx, protocol.Message{Kind: protocol.Peek, Entry: protocol.Entry{Key: name}})
	if err != nil || e.State != protocol.Live {
		return err
	}
	found.Key, err = c.keyOf(name)
	if err != nil {
		return err
	}
	found.TTL = e.TTL
	found.Value, err = c.decode(name, e.Value)
	return err
}

// keys returns the keys with a prefix in one batch of partitions. It asks a read
// quorum of each partition's owners, so one of them has every key that stays.
func (n *Node) keys(ctx context.Context, prefix string, first int) ([]string, error) {
	keys := map[string]bool{}
	err := n.retry(ctx, func(a attempt) error {
		t := transfer{n, ctx, a.view, false}
		failure := &quorumError{need: a.read}
		var votes [partitionsPerBatch]int
		// This node comes first, and the others only as far as they are needed.
		for _, m := range slices.Concat([]*member{a.self}, slices.DeleteFunc(slices.Clone(a.placed), func(m *member) bool { return m == a.self })) {
			var wanted []int
			for i, count := range votes {
				if count < a.read && a.owns(m, first+i) {
					wanted = append(wanted, first+i)
				}
			}
			for l, err := range t.list(m, protocol.List, prefix, wanted) {
				if err != nil {
					failure.note(answer{err: err})
				}
				for _, page := range l.pages {
					if page.CopyState == protocol.Voting {
						votes[page.Partition-first]++
					} else {
						failure.note(answer{from: m, kind: protocol.NotReady})
					}
				}
				for _, e := range entriesOf(l.pages) {
					if e.State == protocol.Live {
						keys[e.Key] = true
					}
				}
			}
		}
		failure.votes = slices.Min(votes[:])
		if failure.votes >= a.read {
			return nil
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		return failure
	})
	return slices.Collect(maps.Keys(keys)), err
}
