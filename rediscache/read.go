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
	"github.com/kgen/kgen/internal/backend/hint"
)

// batchSize is the most keys in one pipeline. It bounds the memory that replies
// take, and the time for which one call holds up the others on its connection.
const batchSize = 128

func (s *store[K, V]) Get(ctx context.Context, key K) (V, bool, error) { return s.get(ctx, key, false) }

// get is Get. The part of a longer call must heed an early cancellation, which costs some speed.
func (s *store[K, V]) get(ctx context.Context, key K, partOfMore bool) (value V, found bool, err error) {
	if err = s.ready(ctx); err != nil {
		return value, false, err
	}
	value, found = s.near.get(key)
	switch {
	case found:
		s.tellNear(ctx)
	case partOfMore:
		value, found, err = s.fetch(withoutDeadline{ctx}, key)
	default:
		value, found, err = s.fetch(ctx, key)
	}
	if err == nil {
		s.counters.Read(found)
	}
	return value, found, err
}

// tellNear keeps kgen.Fallback from taking a near hit for a sign that Redis, which
// has lately failed, is well again.
func (s *store[K, V]) tellNear(ctx context.Context) {
	if s.client.backlogUntil.Load() != 0 {
		hint.Tell(ctx, hint.Near)
	}
}

// fetch reads a key from Redis, and fills the near cache if there is one.
func (s *store[K, V]) fetch(ctx context.Context, key K) (value V, found bool, err error) {
	name, err := s.names.nameOf(key)
	if err != nil {
		return value, false, err
	}
	if s.near != nil {
		t := s.near.token(name)
		e, err := s.fetchEntry(ctx, key, name)
		if isPresent(e) {
			s.near.fill(t, e)
		}
		return e.Value, isPresent(e), err
	}
	reply, err := s.client.do(ctx, s.client.B().Get().Key(name).Build())
	if err != nil {
		return value, false, s.keyFailure(name, err)
	}
	value, found, err = s.decode(name, reply)
	if s.overlooks(err) {
		err = nil
	}
	return value, found, err
}

// GetWithTTL always asks Redis, so it also serves to probe it.
func (s *store[K, V]) GetWithTTL(ctx context.Context, key K) (value V, ttl time.Duration, found bool, err error) {
	purpose := hint.PurposeOf(ctx)
	if purpose == hint.Health {
		return value, 0, false, s.checkHealth(ctx)
	}
	name, err := s.begin(ctx, key)
	if err != nil {
		return value, 0, false, err
	}
	if purpose == hint.Probe { // for which the value need not travel
		if err := s.client.exec(ctx, s.client.B().Pttl().Key(name).Build()); err != nil {
			return value, 0, false, s.keyFailure(name, err)
		}
		return value, 0, false, nil
	}
	e, err := s.fetchEntry(ctx, key, name)
	if err == nil {
		s.counters.Read(isPresent(e))
	}
	return e.Value, e.TTL, isPresent(e), err
}

func (s *store[K, V]) GetMany(ctx context.Context, keys []K) ([]kgen.Entry[K, V], error) {
	if err := s.ready(ctx); err != nil {
		return nil, err
	}
	names, err := s.names.namesOf(keys)
	if err != nil {
		return nil, err
	}
	entries, err := s.readMany(ctx, keys, names)
	return present(entries), err
}

// Where entries stand for a list of keys, that of an absent key is the zero one.
func isPresent[K, V any](e kgen.Entry[K, V]) bool { return e.TTL != 0 }

func present[K, V any](entries []kgen.Entry[K, V]) []kgen.Entry[K, V] {
	return slices.DeleteFunc(entries, func(e kgen.Entry[K, V]) bool { return !isPresent(e) })
}

// readMany returns an entry for each of keys, from the near cache or Redis, and counts them.
func (s *store[K, V]) readMany(ctx context.Context, keys []K, names []string) ([]kgen.Entry[K, V], error) {
	entries := make([]kgen.Entry[K, V], len(keys))
	var far []int
	for i, key := range keys {
		entries[i] = s.near.getEntry(key, names[i])
		if !isPresent(entries[i]) {
			far = append(far, i)
		}
	}
	if len(far) == 0 {
		s.tellNear(ctx)
	}
	for places := range slices.Chunk(far, batchSize) {
		farKeys, farNames := make([]K, len(places)), make([]string, len(places))
		for j, i := range places {
			farKeys[j], farNames[j] = keys[i], names[i]
		}
		tokens := s.near.tokens(farNames)
		fetched, err := s.fetchEntries(withoutDeadline{ctx}, farKeys, farNames)
		if err != nil {
			return nil, err
		}
		s.near.fillEntries(tokens, farNames, fetched)
		for j, i := range places {
			entries[i] = fetched[j]
		}
	}
	if hint.PurposeOf(ctx) == hint.Ordinary {
		for _, e := range entries {
			s.counters.Read(isPresent(e))
		}
	}
	return entries, nil
}

func (s *store[K, V]) fetchEntry(ctx context.Context, key K, name string) (e kgen.Entry[K, V], _ error) {
	entries, err := s.fetchEntries(ctx, []K{key}, []string{name})
	if err != nil {
		return e, err
	}
	return entries[0], nil
}

// fetchEntries returns an entry for each of keys. Each command has one key, so the
// keys may lie in any slots, even migrating ones.
func (s *store[K, V]) fetchEntries(ctx context.Context, keys []K, names []string) ([]kgen.Entry[K, V], error) {
	cmds := make([]rueidis.Completed, 0, 2*len(names))
	for _, name := range names {
		cmds = s.appendRead(cmds, name)
	}
	replies, err := s.client.repeatable(ctx, cmds...)
	if err != nil {
		return nil, s.keyFailure(names[0], err)
	}
	entries := make([]kgen.Entry[K, V], len(names))
	for i, name := range names {
		value, ttl, err := s.decodeRead(name, replies[2*i:])
		if err != nil && !s.overlooks(err) {
			return nil, err
		}
		if ttl != 0 {
			entries[i] = kgen.Entry[K, V]{Key: keys[i], Value: value, TTL: ttl}
		}
	}
	return entries, nil
}

// appendRead appends the two commands that read an entry.
func (s *store[K, V]) appendRead(cmds []rueidis.Completed, name string) []rueidis.Completed {
	return append(cmds, s.client.B().Get().Key(name).Build(), s.client.B().Pttl().Key(name).Build())
}

// decodeRead reads the first two of replies as theirs. The TTL of an absent key is 0.
func (s *store[K, V]) decodeRead(name string, replies []rueidis.RedisResult) (none V, _ time.Duration, _ error) {
	value, found, err := s.decode(name, replies[0])
	if !found {
		return none, 0, err
	}
	millis, err := replies[1].AsInt64()
	if err != nil {
		return none, 0, s.keyFailure(name, err)
	}
	return value, fromPTTL(millis), nil
}

// fromPTTL reads the reply to PTTL.
func fromPTTL(millis int64) time.Duration {
	switch {
	case millis == -1:
		return kgen.NoExpiration
	case millis <= 0: // gone since the GET, or in its last millisecond
		return 0
	case millis > int64(math.MaxInt64/time.Millisecond):
		return math.MaxInt64
	}
	return time.Duration(millis) * time.Millisecond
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
		return none, false, s.badEntry(name, valueTooLarge(len(data), s.cfg.MaxValueSize))
	}
	value, err := s.values.Decode(data)
	if err != nil {
		return none, false, s.badEntry(name, err)
	}
	return value, true, nil
}

// readError tells an error reply that blames the entry from one that does not.
func (s *store[K, V]) readError(name string, err error) error {
	if length, ok := refusal(err, oversized); ok {
		size, _ := strconv.Atoi(length) // boundedConn wrote it
		return s.badEntry(name, valueTooLarge(size, s.cfg.MaxValueSize))
	}
	if _, ok := refusal(err, "WRONGTYPE"); ok {
		return s.badEntry(name, errors.New("it is not a Redis string"))
	}
	return s.keyFailure(name, err)
}
