package rediscache

import (
	"cmp"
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

// timeLeft returns the TTL of an entry that has just been written as r. One that
// could not be is in its last moment.
func (r record) timeLeft() time.Duration {
	switch {
	case r.passed:
		return time.Nanosecond
	case r.millis == 0:
		return kgen.NoExpiration
	}
	return time.Duration(r.millis) * time.Millisecond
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
	// The two need not be atomic, nor in order: see lease.
	replies, err := s.client.pipeline(ctx, s.unlink(leaseOf(name), absenceOf(name)), s.setCommand(name, r))
	if err == nil {
		err = cmp.Or(s.finishUnlink(ctx, replies[0], name, false), replies[1].Error())
	}
	if err != nil {
		return s.keyFailure(name, err)
	}
	return nil
}

// SetMany implements [kgen.BulkStore], with one round trip for each batch.
func (s *store[K, V]) SetMany(ctx context.Context, entries []kgen.Entry[K, V]) (tooLarge error) {
	if err := s.ready(ctx); err != nil {
		return err
	}
	for batch := range slices.Chunk(entries, batchSize) {
		err := s.setBatch(withoutDeadline{ctx}, batch)
		if errors.Is(err, kgen.ErrTooLarge) {
			tooLarge = err
		} else if err != nil {
			return err
		}
	}
	return tooLarge
}

func (s *store[K, V]) setBatch(ctx context.Context, entries []kgen.Entry[K, V]) (tooLarge error) {
	var (
		names   []string
		records []record
	)
	// Only the last entry of a key is sent, since a retry may change the order.
	for _, e := range slices.Backward(entries) {
		name, err := s.names.nameOf(e.Key)
		if errors.Is(err, kgen.ErrTooLarge) {
			tooLarge = err
			continue
		}
		if err != nil {
			return err
		}
		if slices.Contains(names, name) {
			continue
		}
		r, err := s.encode(name, e.Value, e.TTL)
		if errors.Is(err, kgen.ErrTooLarge) {
			tooLarge, r.passed = err, true
		} else if err != nil {
			return err
		}
		defer s.written(e.Key, name)
		names, records = append(names, name), append(records, r)
	}
	return cmp.Or(s.write(ctx, names, records), tooLarge)
}

// write stores each of records under its name, or deletes the key if its TTL has passed.
func (s *store[K, V]) write(ctx context.Context, names []string, records []record) error {
	cmds := make([]rueidis.Completed, 0, 2*len(names))
	for i, name := range names {
		if r := records[i]; r.passed {
			cmds = append(cmds, s.unlink(leaseOf(name), absenceOf(name), name))
		} else {
			cmds = append(cmds, s.unlink(leaseOf(name), absenceOf(name)), s.setCommand(name, r))
		}
	}
	replies, err := s.client.pipeline(ctx, cmds...)
	if err != nil {
		return s.keyFailure(names[0], err)
	}
	for i, name := range names {
		err := s.finishUnlink(ctx, replies[0], name, records[i].passed)
		replies = replies[1:]
		if !records[i].passed {
			err, replies = cmp.Or(err, replies[0].Error()), replies[1:]
		}
		if err != nil {
			return s.keyFailure(name, err)
		}
	}
	return nil
}

func (s *store[K, V]) setCommand(name string, r record) rueidis.Completed {
	b := s.client.B().Set().Key(name).Value(r.data)
	if r.millis == 0 {
		return b.Build()
	}
	return b.PxMilliseconds(r.millis).Build()
}

// finishUnlink returns the error in the reply to an UNLINK of a key's lease and
// absence, and of the key too if withKey. In a migrating slot it removes them one
// by one instead: the lease first, or its load could store between them.
func (s *store[K, V]) finishUnlink(ctx context.Context, reply rueidis.RedisResult, name string, withKey bool) error {
	if err := reply.Error(); !isMigrating(err) {
		return err
	}
	names := []string{leaseOf(name), absenceOf(name)}
	if withKey {
		names = append(names, name)
	}
	for _, name := range names {
		if err := s.client.exec(ctx, s.unlink(name)); err != nil {
			return err
		}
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
		for s.overlooks(err) { // and it has been discarded
			actual, found, err = s.setIfAbsent(ctx, key, name, r)
		}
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
	replies, err := s.client.pipeline(ctx, s.unlink(leaseOf(name), absenceOf(name)), set)
	if err == nil {
		err = s.finishUnlink(ctx, replies[0], name, false)
	}
	if err != nil {
		return old, false, s.keyFailure(name, err)
	}
	old, found, err = s.decode(name, replies[1])
	if s.overlooks(err) {
		if err := s.client.exec(ctx, s.discard(name, replies[1])); err != nil {
			return old, false, s.keyFailure(name, err)
		}
	}
	return old, found, err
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
		if err := s.write(withoutDeadline{ctx}, batch, slices.Repeat([]record{{passed: true}}, len(batch))); err != nil {
			return err
		}
	}
	return nil
}

func (s *store[K, V]) unlink(names ...string) rueidis.Completed {
	return s.client.B().Unlink().Key(names...).Build()
}
