package rediscache

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/kgen/kgen"
)

// A loadResult is what a flight returns for a key. It does not do for a caller
// that joined the flight as it was ending, since the lease cannot warn that one:
//
//	flight               other process       caller
//	reads "old"
//	                     deletes the key
//	                                         misses, and joins the flight
//	returns "old"
type loadResult[V any] struct {
	value    V
	ttl      time.Duration
	absence  error  // an ErrNotFound, or errOmitted, in place of a value
	arrivals uint64 // the store's count just before the result was read, or was stored
}

// errOmitted is the absence of a key that a bulk loader has left out.
var errOmitted = errors.New("omitted")

// A loader returns a result for each of names, in order.
type loader[V any] func(ctx context.Context, names []string) ([]loadResult[V], error)

// GetOrLoad shares one flight among the callers in this process. Among the
// flights of all processes, the one that takes the key's lease loads, and the
// others wait for its value.
func (s *store[K, V]) GetOrLoad(ctx context.Context, key K, load func(context.Context, K) (V, time.Duration, error)) (value V, err error) {
	if load == nil {
		return value, errors.New("rediscache: GetOrLoad was given a nil load")
	}
	value, found, err := s.get(ctx, key, true)
	if found || err != nil {
		return value, err
	}
	name, err := s.names.nameOf(key)
	if err != nil {
		return value, err
	}
	// The flight may outlive this call, and the caller reuse a key that is a slice.
	ownKey, err := s.names.keyOf(name)
	if err != nil {
		return value, keyError(name, err)
	}
	for {
		results, err := s.loadShared(ctx, []string{name}, func(ctx context.Context, _ []string) ([]loadResult[V], error) {
			value, ttl, err := load(ctx, ownKey)
			if errors.Is(err, kgen.ErrNotFound) {
				return []loadResult[V]{{absence: err}}, nil
			}
			return []loadResult[V]{{value: value, ttl: ttl}}, err
		})
		if err != nil {
			return value, err
		}
		if r := results[name]; !errors.Is(r.absence, errOmitted) { // for which load has its own error
			return r.value, r.absence
		}
	}
}

// GetOrLoadMany implements [kgen.BulkStore]. For each batch of cold keys it takes
// three round trips: to read, to take the leases, and to store.
func (s *store[K, V]) GetOrLoadMany(
	ctx context.Context, keys []K, load func(context.Context, []K) ([]kgen.Entry[K, V], error),
) ([]kgen.Entry[K, V], error) {
	if err := s.ready(ctx); err != nil {
		return nil, err
	}
	keys, names, err := s.names.distinct(keys)
	if err != nil {
		return nil, err
	}
	entries, err := s.readMany(ctx, keys, names)
	if err != nil {
		return nil, err
	}
	var missing []string
	for i, e := range entries {
		if !isPresent(e) {
			missing = append(missing, names[i])
		}
	}
	if len(missing) == 0 {
		return entries, nil
	}
	results, err := s.loadShared(ctx, missing, s.bulkLoader(load))
	if err != nil {
		return nil, err
	}
	for i, name := range names {
		if r, ok := results[name]; ok && r.absence == nil {
			entries[i] = kgen.Entry[K, V]{Key: keys[i], Value: r.value, TTL: r.ttl}
		}
	}
	return present(entries), nil
}

func (s *store[K, V]) bulkLoader(load func(context.Context, []K) ([]kgen.Entry[K, V], error)) loader[V] {
	return func(ctx context.Context, names []string) ([]loadResult[V], error) {
		keys, places, results := make([]K, len(names)), make(map[string]int, len(names)), make([]loadResult[V], len(names))
		for i, name := range names {
			key, err := s.names.keyOf(name)
			if err != nil {
				return nil, keyError(name, err)
			}
			keys[i], places[name], results[i].absence = key, i, errOmitted
		}
		entries, err := load(ctx, keys)
		for _, e := range entries {
			name, _ := s.names.nameOf(e.Key) // a key that has no name was not asked for
			if i, asked := places[name]; asked {
				results[i] = loadResult[V]{value: e.Value, ttl: e.TTL}
			}
		}
		return results, err
	}
}

// loadShared returns a result for each of names, which are distinct: from the
// flight that there is for it, or else from one that it starts.
func (s *store[K, V]) loadShared(ctx context.Context, names []string, load loader[V]) (map[string]loadResult[V], error) {
	s.forgetOvertaken(withoutDeadline{ctx}, names)
	left := make(chan struct{})
	defer close(left)
	run := func(ctx context.Context, names []string) (map[string]loadResult[V], error) {
		return (&flight[K, V]{store: s, load: load, starterLeft: left}).run(ctx, names)
	}
	arrival := s.arrivals.Add(1)
	results, err := s.flights.DoMany(ctx, names, run)
	if err != nil {
		return nil, err
	}
	tooEarly := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return results[name].arrivals >= arrival })
	if len(tooEarly) == 0 {
		return results, nil
	}
	later, err := s.flights.DoMany(ctx, tooEarly, run) // any flight after those began after this call
	for name, r := range later {
		results[name] = r
	}
	return results, err
}
