package rediscache

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/redis/rueidis"

	"github.com/kgen/kgen"
)

// A record is a value and its TTL as Redis takes them.
type record struct {
	data   string
	millis int64 // 0 is for ever
	passed bool  // the TTL has passed, so there is nothing to store
}

func (s *store[K, V]) encode(name string, value V, ttl time.Duration) (record, error) {
	if ttl == kgen.DefaultExpiration {
		ttl = s.cfg.DefaultTTL
	}
	if ttl < kgen.NoExpiration {
		return record{passed: true}, nil
	}
	data, err := s.values.Append(nil, value)
	if err != nil {
		return record{}, keyError(name, fmt.Errorf("encoding the value: %w", err))
	}
	if len(data) > s.cfg.MaxValueSize {
		return record{}, keyError(name, valueTooLarge(len(data), s.cfg.MaxValueSize))
	}
	r := record{data: rueidis.BinaryString(data)}
	if ttl != kgen.NoExpiration {
		r.millis = max(ttl.Milliseconds(), 1)
	}
	return r, nil
}

// written makes this process forget what it knew of a key. It is called after
// every attempt to write, since one that failed may have taken effect all the same.
func (s *store[K, V]) written(key K, name string) {
	s.flights.Forget(name)
	s.near.drop(key, name)
}

func (s *store[K, V]) Set(ctx context.Context, key K, value V, ttl time.Duration) error {
	name, err := s.begin(ctx, key)
	if err != nil {
		return err
	}
	r, err := s.encode(name, value, ttl)
	if r.passed || errors.Is(err, kgen.ErrTooLarge) {
		return errors.Join(err, s.Delete(ctx, key)) // the older value must not stand in for this one
	}
	if err != nil {
		return err
	}

	defer s.written(key, name)
	var set rueidis.Completed
	if b := s.client.B().Set().Key(name).Value(r.data); r.millis == 0 {
		set = b.Build()
	} else {
		set = b.PxMilliseconds(r.millis).Build()
	}
	// The two need not be atomic, nor in order: see lease.
	if err := s.client.exec(ctx, s.unlink(leaseOf(name)), set); err != nil {
		return keyError(name, err)
	}
	return nil
}

func (s *store[K, V]) GetOrSet(ctx context.Context, key K, value V, ttl time.Duration) (actual V, found bool, err error) {
	name, err := s.begin(ctx, key)
	if err != nil {
		return actual, false, err
	}
	r, refused := s.encode(name, value, ttl)
	if r.passed || refused != nil {
		// Either matters only if the key is absent.
		actual, found, err = s.fetch(ctx, key)
		if err == nil && !found {
			err = refused
		}
	} else {
		actual, found, err = s.setIfAbsent(ctx, key, name, r)
	}
	if err != nil {
		return actual, false, err
	}
	s.counters.Read(found)
	if !found {
		actual = value
	}
	return actual, found, nil
}

func (s *store[K, V]) setIfAbsent(ctx context.Context, key K, name string, r record) (old V, found bool, err error) {
	// Even if it finds a value, that may be newer than the near cache's.
	defer s.written(key, name)
	var set rueidis.Completed
	if b := s.client.B().Set().Key(name).Value(r.data).Nx().Get(); r.millis == 0 {
		set = b.Build()
	} else {
		set = b.PxMilliseconds(r.millis).Build()
	}
	replies, err := s.client.pipeline(ctx, s.unlink(leaseOf(name)), set)
	if err == nil {
		err = replies[0].Error()
	}
	if err != nil {
		return old, false, keyError(name, err)
	}
	return s.decode(name, replies[1])
}

func (s *store[K, V]) Delete(ctx context.Context, keys ...K) error {
	if err := s.ready(ctx); err != nil {
		return err
	}
	names, err := s.names.namesOf(keys)
	if err != nil {
		return err
	}
	defer func() {
		for i, key := range keys {
			s.written(key, names[i])
		}
	}()
	for batch := range slices.Chunk(names, batchSize) {
		if err := s.delete(ctx, batch); err != nil {
			return err
		}
	}
	return nil
}

// delete removes each key together with its lease.
func (s *store[K, V]) delete(ctx context.Context, names []string) error {
	cmds := make([]rueidis.Completed, len(names))
	for i, name := range names {
		cmds[i] = s.unlink(leaseOf(name), name)
	}
	replies, err := s.client.pipeline(ctx, cmds...)
	if err != nil {
		return keyError(names[0], err)
	}
	for i, name := range names {
		if err = replies[i].Error(); isMigrating(err) {
			// The lease goes first, or its load could store between the two.
			if err = s.client.exec(ctx, s.unlink(leaseOf(name))); err == nil {
				err = s.client.exec(ctx, s.unlink(name))
			}
		}
		if err != nil {
			return keyError(name, err)
		}
	}
	return nil
}

func (s *store[K, V]) unlink(names ...string) rueidis.Completed {
	return s.client.B().Unlink().Key(names...).Build()
}

// isMigrating reports whether a command with two keys was refused because their
// slot is on its way to another node.
func isMigrating(err error) bool {
	_, ok := refusal(err, "TRYAGAIN")
	return ok
}
