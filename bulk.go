package kgen

import (
	"context"
	"errors"
	"time"

	"github.com/kgen/kgen/internal/backend/hint"
)

// BulkStore is a [Store] with a quicker way to write and load many keys than one
// by one. Call [SetMany] and [GetOrLoadMany], which use it where it is offered.
// Middleware offers it by calling those on the store that it wraps.
// The interface will never gain a method.
type BulkStore[K, V any] interface {
	Store[K, V]
	// SetMany implements the function [SetMany].
	SetMany(ctx context.Context, entries []Entry[K, V]) error
	// GetOrLoadMany implements the function [GetOrLoadMany].
	GetOrLoadMany(ctx context.Context, keys []K, load func(context.Context, []K) ([]Entry[K, V], error)) ([]Entry[K, V], error)
}

// SetMany stores each entry as [Store.Set] would. Of two for one key, the later
// stays. It is not atomic: after an error, any of them may have been stored.
// An entry that is too large does not keep the others from being stored.
func SetMany[K, V any](ctx context.Context, s Store[K, V], entries []Entry[K, V]) error {
	if bulk, ok := s.(BulkStore[K, V]); ok {
		return bulk.SetMany(ctx, entries)
	}
	return setEach(ctx, s, entries)
}

func setEach[K, V any](ctx context.Context, s Store[K, V], entries []Entry[K, V]) (tooLarge error) {
	for _, e := range entries {
		err := s.Set(ctx, e.Key, e.Value, e.TTL)
		if errors.Is(err, ErrTooLarge) {
			tooLarge = err
		} else if err != nil {
			return err
		}
	}
	return tooLarge
}

// GetOrLoadMany is [Store.GetOrLoad] for several keys. It calls load with the keys
// that are neither stored nor being loaded, and returns one entry for each
// distinct key, in order, except those that load omits. It calls load again for
// keys that others were loading and have given up.
//
// On a store that is no [BulkStore] it runs a GetOrLoad for each missing key, all
// at once, and gathers their loads. That takes 100 ms more if another caller is
// loading one of the keys, and the store may count each miss twice.
func GetOrLoadMany[K comparable, V any](ctx context.Context, s Store[K, V], keys []K,
	load func(context.Context, []K) ([]Entry[K, V], error),
) ([]Entry[K, V], error) {
	if load == nil {
		return nil, errors.New("kgen: GetOrLoadMany was given a nil load")
	}
	if bulk, ok := s.(BulkStore[K, V]); ok {
		return bulk.GetOrLoadMany(ctx, keys, load)
	}
	return loadEach(ctx, s, keys, load)
}

type bulkLoader[K, V any] = func(context.Context, []K) ([]Entry[K, V], error)

// lastMoment is the TTL of a returned entry that is not stored, and has no other.
const lastMoment = time.Nanosecond

// isTimeLeft reports whether ttl may stand in an entry that is returned.
func isTimeLeft(ttl time.Duration) bool { return ttl > 0 || ttl == NoExpiration }

// loadEach is GetOrLoadMany by the methods of Store. Each key is loaded within a
// GetOrLoad of its own, since only that lets a write win over the load.
func loadEach[K comparable, V any](ctx context.Context, s Store[K, V], keys []K, load bulkLoader[K, V]) ([]Entry[K, V], error) {
	keys, err := distinct(keys)
	if err != nil {
		return nil, err
	}
	hits, err := s.GetMany(ctx, keys)
	if err != nil || len(hits) == len(keys) {
		return hits, err
	}
	found := make(map[K]Entry[K, V], len(keys))
	for _, e := range hits {
		found[e.Key] = e
	}
	var missing []K
	for _, key := range keys {
		if _, ok := found[key]; !ok {
			missing = append(missing, key)
		}
	}
	loaded, err := newBatcher(ctx, load).getOrLoad(ctx, s, missing)
	if err != nil {
		return nil, err
	}
	for _, e := range withTimeLeft(ctx, s, loaded) {
		found[e.Key] = e
	}
	entries := make([]Entry[K, V], 0, len(found))
	for _, key := range keys {
		if e, ok := found[key]; ok {
			entries = append(entries, e)
		}
	}
	return entries, nil
}

// withTimeLeft asks s for the TTLs that entries lack: the default one, and those
// that other callers' loaders gave.
func withTimeLeft[K comparable, V any](ctx context.Context, s Store[K, V], entries []Entry[K, V]) []Entry[K, V] {
	var keys []K
	places := map[K]int{}
	for i, e := range entries {
		if !isTimeLeft(e.TTL) {
			keys = append(keys, e.Key)
			places[e.Key], entries[i].TTL = i, lastMoment
		}
	}
	if len(keys) > 0 {
		stored, _ := s.GetMany(hint.WithPurpose(ctx, hint.Probe), keys) // the values are right without it
		for _, e := range stored {
			entries[places[e.Key]] = e
		}
	}
	return entries
}

// distinct returns the first of each of keys, in order.
func distinct[K comparable](keys []K) ([]K, error) {
	firsts, seen := make([]K, 0, len(keys)), make(map[K]bool, len(keys))
	for _, key := range keys {
		if !isValidKey(key) {
			return nil, ErrInvalidKey
		}
		if !seen[key] {
			firsts, seen[key] = append(firsts, key), true
		}
	}
	return firsts, nil
}

// isValidKey reports whether a map can hold key, and find it again.
func isValidKey[K comparable](key K) (valid bool) {
	defer func() { _ = recover() }() // an interface in it holds what cannot be compared
	same := key
	return key == same
}
