package cluster

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/cluster/internal/placement"
	"github.com/kgen/kgen/cluster/internal/protocol"
	"github.com/kgen/kgen/internal/backend/hint"
)

// names begins a call, and returns an entry with each of its keys as the cluster knows it.
func (c *cache[K, V]) names(ctx context.Context, keys []K) (_ []protocol.Entry, err error) {
	if err := c.begin(ctx); err != nil {
		return nil, err
	}
	entries := make([]protocol.Entry, len(keys))
	for i, key := range keys {
		entries[i].Key, err = c.encodeKey(key)
		if err != nil {
			return nil, err
		}
	}
	return entries, nil
}

// distinct is names for the first of each of keys, which it also returns.
func (c *cache[K, V]) distinct(ctx context.Context, keys []K) (entries []protocol.Entry, firsts []K, _ error) {
	all, err := c.names(ctx, keys)
	seen := make(map[string]bool, len(all))
	for i, e := range all {
		if !seen[e.Key] {
			entries, firsts, seen[e.Key] = append(entries, e), append(firsts, keys[i]), true
		}
	}
	return entries, firsts, err
}

func (c *cache[K, V]) GetMany(ctx context.Context, keys []K) ([]kgen.Entry[K, V], error) {
	wanted, err := c.names(ctx, keys)
	if err != nil {
		return nil, err
	}
	found, err := c.getMany(ctx, wanted)
	if err != nil {
		return nil, err
	}
	return c.decodeAll(keys, wanted, found)
}

func (c *cache[K, V]) getMany(ctx context.Context, wanted []protocol.Entry) ([]protocol.Entry, error) {
	purpose := hint.PurposeOf(ctx)
	found, err := c.node.readMany(ctx, readFor(purpose), wanted)
	if err == nil && purpose == hint.Ordinary {
		for _, e := range found {
			c.counters.Read(isLive(e))
		}
	}
	return found, err
}

// decodeAll returns the entries that are live among found. Its three lists correspond.
func (c *cache[K, V]) decodeAll(keys []K, wanted, found []protocol.Entry) ([]kgen.Entry[K, V], error) {
	entries := make([]kgen.Entry[K, V], 0, len(found))
	for i, e := range found {
		if !isLive(e) {
			continue
		}
		value, err := c.decode(wanted[i].Key, e.Value)
		if err != nil {
			return nil, err
		}
		// A loader's TTL may have passed already, and 0 would mean the default.
		entries = append(entries, kgen.Entry[K, V]{Key: keys[i], Value: value, TTL: cmp.Or(e.TTL, time.Nanosecond)})
	}
	return entries, nil
}

// SetMany implements [kgen.BulkStore].
func (c *cache[K, V]) SetMany(ctx context.Context, entries []kgen.Entry[K, V]) error {
	if err := c.begin(ctx); err != nil {
		return err
	}
	var tooLarge error
	writes, places := make([]protocol.Entry, 0, len(entries)), make(map[string]int, len(entries))
	for _, given := range entries {
		name, err := c.encodeKey(given.Key)
		if errors.Is(err, kgen.ErrTooLarge) {
			tooLarge = err
			continue
		}
		if err != nil {
			return err
		}
		e, err := c.entry(name, given.Value, given.TTL)
		if err != nil {
			return err
		}
		e, err = c.toWrite(e)
		tooLarge = cmp.Or(err, tooLarge)
		if at, ok := places[name]; ok {
			writes[at] = e
		} else {
			writes, places[name] = append(writes, e), len(writes)
		}
	}
	return cmp.Or(c.node.writeMany(ctx, writes), tooLarge)
}

func (c *cache[K, V]) Delete(ctx context.Context, keys ...K) error {
	entries, _, err := c.distinct(ctx, keys)
	if err != nil {
		return err
	}
	for i, e := range entries {
		entries[i] = c.tombstone(e.Key)
	}
	if len(entries) == 1 { // which is the rule, and needs no batch
		return c.node.write(ctx, entries[0])
	}
	return c.node.writeMany(ctx, entries)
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
				entries, err := c.peek(ctx, names)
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

// peek returns the entries of those names that are present, without an access.
func (c *cache[K, V]) peek(ctx context.Context, names []string) (_ []kgen.Entry[K, V], err error) {
	if err := c.begin(ctx); err != nil {
		return nil, err
	}
	keys, wanted := make([]K, len(names)), make([]protocol.Entry, len(names))
	for i, name := range names {
		wanted[i].Key = name
	}
	found, err := c.node.readMany(ctx, protocol.Peek, wanted)
	for i := 0; i < len(names) && err == nil; i++ {
		if isLive(found[i]) {
			keys[i], err = c.keyOf(names[i])
		}
	}
	if err != nil {
		return nil, err
	}
	return c.decodeAll(keys, wanted, found)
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
