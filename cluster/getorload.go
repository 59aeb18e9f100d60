package cluster

import (
	"context"
	"encoding/binary"
	"errors"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/cluster/internal/hlc"
	"github.com/kgen/kgen/cluster/internal/protocol"
)

// flightOf names the flight for a key that a read has missed, with that read's entry.
//
// Callers on this node share a flight if they missed at the same version. One that
// comes after a delete sees a higher one, and so does not get the result of a load
// that began before.
func flightOf(name string, miss protocol.Entry) string {
	return string(binary.BigEndian.AppendUint64([]byte(name), uint64(miss.Version.Time)))
}

// missOf returns the key and the version in the name of a flight.
func missOf(flight string) protocol.Entry {
	at := len(flight) - 8
	return protocol.Entry{Key: flight[:at], Version: hlc.Version{Time: hlc.Time(binary.BigEndian.Uint64([]byte(flight[at:])))}}
}

func (c *cache[K, V]) GetOrLoad(ctx context.Context, key K, loader func(context.Context, K) (V, time.Duration, error)) (none V, _ error) {
	if loader == nil {
		return none, errors.New("cluster: GetOrLoad was given a nil load")
	}
	name, err := c.name(ctx, key)
	if err != nil {
		return none, err
	}
	e, err := c.get(ctx, name)
	for err == nil && !isLive(e) {
		e, err = c.loadOne(ctx, flightOf(name, e), loader)
		if err == nil && !isLive(e) {
			e, err = c.node.read(ctx, protocol.Message{Kind: protocol.Peek, Entry: protocol.Entry{Key: name}})
		}
	}
	if err != nil {
		return none, err
	}
	return c.decode(name, e.Value)
}

// loadOne joins a flight or starts it, and returns its entry as [load.run] has it.
func (c *cache[K, V]) loadOne(caller context.Context, flight string, loader func(context.Context, K) (V, time.Duration, error)) (protocol.Entry, error) {
	left := make(chan struct{})
	defer close(left)
	return c.flights.Do(caller, flight, func(ctx context.Context) (protocol.Entry, error) {
		miss := missOf(flight)
		l := load{Node: c.node, starterLeft: left, overdueLoads: &c.counters.OverdueLoads, fetch: func(ctx context.Context, _ []string) (entryMap, error) {
			e, err := c.fetch(ctx, miss.Key, loader)
			return entryMap{miss.Key: e}, err
		}}
		results, err := l.run(ctx, []protocol.Entry{miss})
		return results[miss.Key], err
	})
}

// fetch calls a loader, with a key of its own since it may outlive its caller.
func (c *cache[K, V]) fetch(ctx context.Context, name string, loader func(context.Context, K) (V, time.Duration, error)) (e protocol.Entry, _ error) {
	key, err := c.keyOf(name)
	if err != nil {
		return e, err
	}
	var (
		value V
		ttl   time.Duration
	)
	if err := c.counters.Load(func() (err error) {
		value, ttl, err = loader(ctx, key)
		return err
	}); err != nil {
		return e, err
	}
	return c.entry(name, value, ttl)
}

// GetOrLoadMany implements [kgen.BulkStore].
func (c *cache[K, V]) GetOrLoadMany(ctx context.Context, keys []K, loader func(context.Context, []K) ([]kgen.Entry[K, V], error)) ([]kgen.Entry[K, V], error) {
	if loader == nil {
		return nil, errors.New("cluster: GetOrLoadMany was given a nil load")
	}
	wanted, keys, err := c.distinct(ctx, keys)
	if err != nil {
		return nil, err
	}
	found := make(entryMap, len(wanted))
	reads, err := c.getMany(ctx, wanted)
	for open := wanted; err == nil && len(open) > 0; {
		var flights []string
		for i, e := range reads {
			if isLive(e) {
				found[open[i].Key] = e
			} else {
				flights = append(flights, flightOf(open[i].Key, e))
			}
		}
		open, err = c.loadMany(ctx, flights, loader, found)
		if err == nil {
			reads, err = c.node.readMany(ctx, protocol.Peek, open)
		}
	}
	if err != nil {
		return nil, err
	}
	reads = make([]protocol.Entry, len(wanted))
	for i, w := range wanted {
		reads[i] = found[w.Key]
	}
	return c.decodeAll(keys, wanted, reads)
}

// loadMany joins or starts the flights, and adds their values to found. It returns
// the keys that are to be read again.
func (c *cache[K, V]) loadMany(
	caller context.Context, flights []string, loader func(context.Context, []K) ([]kgen.Entry[K, V], error), found entryMap,
) (open []protocol.Entry, _ error) {
	left := make(chan struct{})
	defer close(left)
	results, err := c.flights.DoMany(caller, flights, func(ctx context.Context, flights []string) (entryMap, error) {
		missed := make([]protocol.Entry, len(flights))
		for i, flight := range flights {
			missed[i] = missOf(flight)
		}
		l := load{Node: c.node, starterLeft: left, overdueLoads: &c.counters.OverdueLoads, fetch: func(ctx context.Context, names []string) (entryMap, error) {
			return c.fetchMany(ctx, names, loader)
		}}
		byKey, err := l.run(ctx, missed)
		byFlight := make(entryMap, len(byKey))
		for i, flight := range flights {
			if e, ok := byKey[missed[i].Key]; ok {
				byFlight[flight] = e
			}
		}
		return byFlight, err
	})
	for _, flight := range flights {
		name := missOf(flight).Key
		if e, ok := results[flight]; isLive(e) {
			found[name] = e
		} else if ok {
			open = append(open, protocol.Entry{Key: name})
		}
	}
	return open, err
}

// fetchMany is fetch for a bulk loader. What that gives unasked is never looked up.
func (c *cache[K, V]) fetchMany(ctx context.Context, names []string, loader func(context.Context, []K) ([]kgen.Entry[K, V], error)) (_ entryMap, err error) {
	keys := make([]K, len(names))
	for i, name := range names {
		keys[i], err = c.keyOf(name)
		if err != nil {
			return nil, err
		}
	}
	var loaded []kgen.Entry[K, V]
	if err := c.counters.Load(func() (err error) {
		loaded, err = loader(ctx, keys)
		return err
	}); err != nil {
		return nil, err
	}
	entries := make(entryMap, len(loaded))
	for _, e := range loaded {
		name, err := c.encodeKey(e.Key)
		if err != nil {
			continue // it cannot be one of names
		}
		entries[name], err = c.entry(name, e.Value, e.TTL)
		if err != nil {
			return nil, err
		}
	}
	return entries, nil
}
