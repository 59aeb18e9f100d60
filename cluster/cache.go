package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/cluster/internal/protocol"
	"github.com/kgen/kgen/codec"
	"github.com/kgen/kgen/internal/backend/hint"
	"github.com/kgen/kgen/internal/backend/phrase"
	"github.com/kgen/kgen/internal/backend/remote"
)

// An Option gives a cache one of the settings that depend on its key and value
// types. The other settings are in [Config]. A nil Option does nothing.
type Option[K, V any] func(*options[K, V])

type options[K, V any] struct {
	keys   codec.Codec[K]
	values codec.Codec[V]
}

// KeyCodec encodes keys with c, which must be one-to-one, in place of [codec.ForKey].
func KeyCodec[K, V any](c codec.Codec[K]) Option[K, V] {
	return func(o *options[K, V]) { o.keys = c }
}

// ValueCodec encodes values with c in place of [codec.ForValue].
func ValueCodec[K, V any](c codec.Codec[V]) Option[K, V] {
	return func(o *options[K, V]) { o.values = c }
}

type cache[K, V any] struct {
	node   *Node
	prefix string
	options[K, V]

	flights  remote.Flights[protocol.Entry]
	counters remote.Counters
	closed   atomic.Bool
	detach   func() bool // from the node's Close
}

var _ kgen.BulkStore[string, string] = (*cache[string, string])(nil)

// NewCache opens the cache of the given name, which every node that opens it must
// give the same types and codecs. Closing it leaves its data, and the node, alone.
//
// Its GetOrSet is not atomic. Its Stats count this store's hits, misses, loads and
// bad entries, and take the rest from the node, which all caches share. It is a
// [kgen.BulkStore].
func NewCache[K, V any](node *Node, name string, opts ...Option[K, V]) (kgen.Store[K, V], error) {
	switch {
	case node == nil:
		return nil, errors.New("cluster: NewCache was given a nil node")
	case node.closing.Err() != nil:
		return nil, kgen.ErrClosed
	case name == "" || len(name) > protocol.MaxName:
		return nil, fmt.Errorf("cluster: a cache's name has %d bytes; it must have 1 to %d", len(name), protocol.MaxName)
	}
	c := &cache[K, V]{node: node, prefix: protocol.Prefix(name), flights: remote.NewFlights[protocol.Entry]()}
	for _, opt := range opts {
		if opt != nil {
			opt(&c.options)
		}
	}
	var keyErr, valueErr error
	if c.keys == nil {
		c.keys, keyErr = codec.ForKey[K]()
	}
	if c.values == nil {
		c.values, valueErr = codec.ForValue[V]()
	}
	if err := errors.Join(keyErr, valueErr); err != nil {
		return nil, fmt.Errorf("cluster: %w", err)
	}
	node.firstCache.CompareAndSwap(nil, &name)
	c.detach = context.AfterFunc(node.closing, func() { _ = c.flights.Close() })
	return c, nil
}

// begin returns the reason, if there is one, why a call may not begin.
func (c *cache[K, V]) begin(ctx context.Context) error {
	if c.closed.Load() || c.node.closing.Err() != nil {
		return kgen.ErrClosed
	}
	return ctx.Err()
}

// name begins a call, and returns its key as the cluster knows it.
func (c *cache[K, V]) name(ctx context.Context, key K) (string, error) {
	if err := c.begin(ctx); err != nil {
		return "", err
	}
	return c.encodeKey(key)
}

func (c *cache[K, V]) encodeKey(key K) (string, error) {
	const usualKey = 48
	name, err := c.keys.Append(append(make([]byte, 0, len(c.prefix)+usualKey), c.prefix...), key)
	if err != nil {
		return "", fmt.Errorf("cluster: %w", err)
	}
	if size := len(name) - len(c.prefix); size > protocol.MaxKey {
		return "", fmt.Errorf("cluster: a key of %d bytes exceeds the limit of %d: %w", size, protocol.MaxKey, kgen.ErrTooLarge)
	}
	return string(name), nil
}

func keyError(name string, err error) error {
	_, key := protocol.Split(name)
	return fmt.Errorf("cluster: key %.100q: %w", key, err)
}

// badEntry counts an entry that does not decode, and returns its error.
func (c *cache[K, V]) badEntry(name string, cause error) error {
	c.counters.BadEntries.Add(1)
	return keyError(name, &phrase.Error{Phrase: phrase.ErrBadEntry.Error(), Err: fmt.Errorf("%w: %w", phrase.ErrBadEntry, cause)})
}

func (c *cache[K, V]) decode(name string, data []byte) (V, error) {
	value, err := c.values.Decode(data)
	if err != nil {
		err = c.badEntry(name, err)
	}
	return value, err
}

func (c *cache[K, V]) keyOf(name string) (K, error) {
	key, err := c.keys.Decode([]byte(name[len(c.prefix):]))
	if err != nil {
		err = c.badEntry(name, err)
	}
	return key, err
}

// entry returns the live entry for a value. Its TTL is 0 if that has passed.
func (c *cache[K, V]) entry(name string, value V, ttl time.Duration) (protocol.Entry, error) {
	data, err := c.values.Append(nil, value)
	if err != nil {
		return protocol.Entry{}, keyError(name, err)
	}
	ttl = cmp.Or(ttl, c.node.cfg.Cache.DefaultTTL, kgen.NoExpiration)
	if ttl < kgen.NoExpiration {
		ttl = 0
	}
	return protocol.Entry{Key: name, State: protocol.Live, TTL: ttl, Value: data}, nil
}

func (c *cache[K, V]) tombstone(name string) protocol.Entry {
	return protocol.Entry{Key: name, State: protocol.Tombstone, TTL: c.node.cfg.TombstoneTTL}
}

func (c *cache[K, V]) Get(ctx context.Context, key K) (V, bool, error) {
	value, _, found, err := c.GetWithTTL(ctx, key)
	return value, found, err
}

func (c *cache[K, V]) GetWithTTL(ctx context.Context, key K) (value V, ttl time.Duration, found bool, err error) {
	name, err := c.name(ctx, key)
	if err != nil {
		return value, 0, false, err
	}
	e, err := c.get(ctx, name)
	if err != nil || e.State != protocol.Live {
		return value, 0, false, err
	}
	value, err = c.decode(name, e.Value)
	if err != nil {
		return value, 0, false, err
	}
	return value, e.TTL, true, nil
}

func (c *cache[K, V]) get(ctx context.Context, name string) (protocol.Entry, error) {
	purpose := hint.PurposeOf(ctx)
	if purpose == hint.Health {
		if err := c.node.checkWritable(ctx, name); err != nil {
			return protocol.Entry{}, err
		}
	}
	e, err := c.node.read(ctx, protocol.Message{Kind: readFor(purpose), Entry: protocol.Entry{Key: name}})
	if err == nil && purpose == hint.Ordinary {
		c.counters.Read(e.State == protocol.Live)
	}
	return e, err
}

// readFor returns the kind of a read. Only an ordinary one is an access.
func readFor(purpose hint.Purpose) protocol.Kind {
	if purpose == hint.Ordinary {
		return protocol.Get
	}
	return protocol.Peek
}

func (c *cache[K, V]) Set(ctx context.Context, key K, value V, ttl time.Duration) error {
	name, err := c.name(ctx, key)
	if err != nil {
		return err
	}
	e, err := c.entry(name, value, ttl)
	if err != nil {
		return err
	}
	e, err = c.toWrite(e)
	return cmp.Or(c.node.write(ctx, e), err)
}

// toWrite returns e if it is storable, and else a tombstone, since the older value must
// go all the same. With that comes an error, if e is too large.
func (c *cache[K, V]) toWrite(e protocol.Entry) (_ protocol.Entry, err error) {
	if len(e.Value) > protocol.MaxValue {
		err = keyError(e.Key, fmt.Errorf("a value of %d bytes exceeds the limit of %d: %w", len(e.Value), protocol.MaxValue, kgen.ErrTooLarge))
	}
	if !storable(e) {
		e = c.tombstone(e.Key)
	}
	return e, err
}

func (c *cache[K, V]) GetOrSet(ctx context.Context, key K, value V, ttl time.Duration) (actual V, found bool, err error) {
	actual, found, err = c.Get(ctx, key)
	if found || err != nil {
		return actual, found, err
	}
	if err := c.Set(ctx, key, value, ttl); err != nil {
		return actual, false, err
	}
	return value, false, nil
}

func (c *cache[K, V]) Clear(ctx context.Context) error {
	if err := c.begin(ctx); err != nil {
		return err
	}
	return c.node.clear(ctx, c.prefix)
}

func (c *cache[K, V]) Stats() kgen.Stats {
	s, held := c.counters.Stats(), c.node.store.Values().Stats()
	s.Evictions, s.Expirations, s.Shards = held.Evictions, held.Expirations, held.Shards
	s.Size, s.Capacity, s.Cost, s.MaxCost = held.Size, held.Capacity, held.Cost, held.MaxCost
	s.Bytes, s.MaxBytes, s.Unavailable = held.Bytes, held.MaxBytes, c.node.counters.quorumFailures.Load()
	return s
}

func (c *cache[K, V]) Close() error {
	c.closed.Store(true)
	c.detach()
	return c.flights.Close()
}
