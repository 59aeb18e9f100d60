package rediscache

import (
	"errors"
	"fmt"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/codec"
	"github.com/kgen/kgen/internal/backend/probe"
)

// An Option gives a store one of the settings that depend on its key and value
// types. The other settings are in [Config]. A nil Option does nothing.
type Option[K, V any] func(*options[K, V])

type options[K, V any] struct {
	keys   codec.Codec[K]
	values codec.Codec[V]
	near   kgen.Cache[K, V]
	client *client
	err    error
}

// Using has the store share the connections of client, which it leaves open when
// it is closed. The store's URL, login, TLS and Timeout are then not used, and its
// MaxValueSize is at most the client's, which is also its default.
func Using[K, V any](client *Client) Option[K, V] {
	return func(o *options[K, V]) {
		if client == nil || client.client == nil {
			o.err = errors.New("rediscache: Using was given a Client that Connect has not returned")
			return
		}
		o.client = client.client
	}
}

// KeyCodec encodes keys with c, which must be one-to-one, in place of [codec.ForKey].
func KeyCodec[K, V any](c codec.Codec[K]) Option[K, V] {
	return func(o *options[K, V]) { o.keys = c }
}

// ValueCodec encodes values with c in place of [codec.ForValue].
func ValueCodec[K, V any](c codec.Codec[V]) Option[K, V] {
	return func(o *options[K, V]) { o.values = c }
}

// Near has Get, GetMany and the loading calls keep the values that they read in cache, and answer
// from it until Redis reports a change or Config.NearTTL is over. Callers share
// those values, and must not change them.
//
// The store takes the cache over: it clears it at first, closes it on Close, and
// must be its only writer, so each store needs a cache of its own. The cache must
// not have ExpireAfterAccess. If New fails, the cache is left as it was.
func Near[K, V any](cache kgen.Cache[K, V]) Option[K, V] {
	return func(o *options[K, V]) { o.near = cache }
}

// gather applies opts, and fills in the default codecs.
func gather[K, V any](opts []Option[K, V]) (o options[K, V], err error) {
	for _, opt := range opts {
		if opt != nil {
			opt(&o)
		}
	}
	if o.err != nil {
		return o, o.err
	}
	if o.keys == nil {
		o.keys, err = codec.ForKey[K]()
	}
	if o.values == nil && err == nil {
		o.values, err = codec.ForValue[V]()
	}
	if err != nil {
		return o, fmt.Errorf("rediscache: %w", err)
	}
	if o.near != nil {
		err = checkNear(o.near)
	}
	return o, err
}

func checkNear[K, V any](cache kgen.Cache[K, V]) error {
	if cache.Config().ExpireAfterAccess {
		return errors.New("rediscache: the near cache has ExpireAfterAccess, by which hits would keep a value beyond Config.NearTTL")
	}
	if probe.Closed(cache) {
		return errors.New("rediscache: the near cache is closed, as it is once its store is; make a new one")
	}
	return nil
}
