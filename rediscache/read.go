package rediscache

import (
	"context"
	"errors"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/redis/rueidis"

	"github.com/kgen/kgen"
)

// batchSize is the most keys in one pipeline. It bounds the memory that replies
// take, and the time for which one call holds up the others on its connection.
const batchSize = 128

func (s *store[K, V]) Get(ctx context.Context, key K) (value V, found bool, err error) {
	if err = s.ready(ctx); err != nil {
		return value, false, err
	}
	value, found = s.near.get(key)
	if !found {
		value, found, err = s.fetch(ctx, key)
	}
	if err == nil {
		s.counters.Read(found)
	}
	return value, found, err
}

// fetch reads a key from Redis, and fills the near cache if there is one.
func (s *store[K, V]) fetch(ctx context.Context, key K) (value V, found bool, err error) {
	name, err := s.names.nameOf(key)
	if err != nil {
		return value, false, err
	}
	if s.near == nil {
		return s.ask(ctx, name, s.client.B().Get().Key(name).Build())
	}
	t := s.near.token(name)
	e, found, err := s.fetchEntry(ctx, key, name)
	if found {
		s.near.fill(t, e)
	}
	return e.Value, found, err
}

// ask sends a command whose reply is the value that a key had, if any.
func (s *store[K, V]) ask(ctx context.Context, name string, cmd rueidis.Completed) (value V, found bool, err error) {
	reply, err := s.client.do(ctx, cmd)
	if err != nil {
		return value, false, keyError(name, err)
	}
	return s.decode(name, reply)
}

// GetWithTTL asks Redis, since the near cache knows only its own, capped TTL.
func (s *store[K, V]) GetWithTTL(ctx context.Context, key K) (value V, ttl time.Duration, found bool, err error) {
	name, err := s.begin(ctx, key)
	if err != nil {
		return value, 0, false, err
	}
	e, found, err := s.fetchEntry(ctx, key, name)
	if err == nil {
		s.counters.Read(found)
	}
	return e.Value, e.TTL, found, err
}

// GetMany asks Redis, as GetWithTTL does.
func (s *store[K, V]) GetMany(ctx context.Context, keys []K) ([]kgen.Entry[K, V], error) {
	if err := s.ready(ctx); err != nil {
		return nil, err
	}
	var entries []kgen.Entry[K, V]
	for batch := range slices.Chunk(keys, batchSize) {
		names, err := s.names.namesOf(batch)
		if err != nil {
			return nil, err
		}
		entries, err = s.fetchEntries(ctx, entries, batch, names)
		if err != nil {
			return nil, err
		}
	}
	for i := range keys {
		s.counters.Read(i < len(entries))
	}
	return entries, nil
}

func (s *store[K, V]) fetchEntry(ctx context.Context, key K, name string) (e kgen.Entry[K, V], found bool, err error) {
	entries, err := s.fetchEntries(ctx, make([]kgen.Entry[K, V], 0, 1), []K{key}, []string{name})
	if len(entries) == 0 {
		return e, false, err
	}
	return entries[0], true, nil
}

// fetchEntries appends the entries of those keys that are present to dst. Each
// command has one key, so the keys may lie in any slots, even migrating ones.
func (s *store[K, V]) fetchEntries(ctx context.Context, dst []kgen.Entry[K, V], keys []K, names []string) ([]kgen.Entry[K, V], error) {
	cmds := make([]rueidis.Completed, 0, 2*len(names))
	for _, name := range names {
		cmds = append(cmds, s.client.B().Get().Key(name).Build(), s.client.B().Pttl().Key(name).Build())
	}
	replies, err := s.client.pipeline(ctx, cmds...)
	if err != nil {
		return nil, keyError(names[0], err)
	}
	for i, name := range names {
		value, found, err := s.decode(name, replies[2*i])
		if err != nil {
			return nil, err
		}
		millis, err := replies[2*i+1].AsInt64()
		if err != nil {
			return nil, keyError(name, err)
		}
		if ttl, present := fromPTTL(millis); found && present {
			dst = append(dst, kgen.Entry[K, V]{Key: keys[i], Value: value, TTL: ttl})
		}
	}
	return dst, nil
}

// fromPTTL reads the reply to PTTL.
func fromPTTL(millis int64) (ttl time.Duration, present bool) {
	switch {
	case millis == -1:
		return kgen.NoExpiration, true
	case millis <= 0: // gone since the GET, or in its last millisecond
		return 0, false
	case millis > int64(math.MaxInt64/time.Millisecond):
		return math.MaxInt64, true
	}
	return time.Duration(millis) * time.Millisecond, true
}

// decode reads the reply to GET.
func (s *store[K, V]) decode(name string, reply rueidis.RedisResult) (none V, found bool, _ error) {
	data, err := reply.AsBytes()
	switch {
	case rueidis.IsRedisNil(err):
		return none, false, nil
	case err != nil:
		return none, false, s.readError(name, err)
	case len(data) > s.cfg.MaxValueSize:
		return none, false, badEntry(name, valueTooLarge(len(data), s.cfg.MaxValueSize))
	}
	value, err := s.values.Decode(data)
	if err != nil {
		return none, false, badEntry(name, err)
	}
	return value, true, nil
}

// readError tells an error reply that blames the entry from one that does not.
func (s *store[K, V]) readError(name string, err error) error {
	if length, ok := refusal(err, oversized); ok {
		size, _ := strconv.Atoi(length) // boundedConn wrote it
		return badEntry(name, valueTooLarge(size, s.cfg.MaxValueSize))
	}
	if _, ok := refusal(err, "WRONGTYPE"); ok {
		return badEntry(name, errors.New("it is not a Redis string"))
	}
	return keyError(name, err)
}
