package snapshot

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/backend/wire"
)

// version is the format that Save writes. Every version's first block starts
// with its number, so that damage is never mistaken for a later format.
const version = 1

// A header follows the version in the first block.
type header struct {
	Saved time.Time  `msgpack:"saved"`
	Key   wire.Shape `msgpack:"key"`
	Value wire.Shape `msgpack:"value"`
}

// A record is an entry as the later blocks hold it: three values in a row.
type record[K, V any] struct {
	key   K
	value V
	// lifetime is the time from header.Saved to the deadline, or NoExpiration.
	lifetime time.Duration
}

// newRecord returns the record of an entry that was read so long after header.Saved.
func newRecord[K, V any](e kgen.Entry[K, V], elapsed time.Duration) record[K, V] {
	if e.TTL != kgen.NoExpiration {
		e.TTL += min(elapsed, math.MaxInt64-e.TTL)
	}
	return record[K, V]{e.Key, e.Value, e.TTL}
}

// ttl returns the time that is left so long after header.Saved, if any is.
func (r record[K, V]) ttl(elapsed time.Duration) (time.Duration, bool) {
	if r.lifetime == kgen.NoExpiration {
		return kgen.NoExpiration, true
	}
	return r.lifetime - elapsed, r.lifetime > elapsed
}

// A format writes and reads the contents of blocks.
type format[K, V any] struct {
	integer *wire.Codec[int64]
	header  *wire.Codec[header]
	key     *wire.Codec[K]
	value   *wire.Codec[V]
}

func newFormat[K, V any]() (f format[K, V], err error) {
	var errs [4]error
	f.integer, errs[0] = wire.ForValue[int64]()
	f.header, errs[1] = wire.ForValue[header]()
	f.key, errs[2] = wire.ForKey[K]()
	f.value, errs[3] = wire.ForValue[V]()
	return f, errors.Join(errs[:]...)
}

func (f format[K, V]) encodeHeader(saved time.Time) ([]byte, error) {
	block, err := f.integer.Append(nil, version)
	if err != nil {
		return nil, err
	}
	return f.header.Append(block, header{saved.UTC(), f.key.Shape(), f.value.Shape()})
}

// decodeHeader checks the version and the types, and returns header.Saved.
func (f format[K, V]) decodeHeader(block []byte) (time.Time, error) {
	found, err := next(f.integer, &block, ErrDamaged)
	if err != nil {
		return time.Time{}, fmt.Errorf("version: %w", err)
	}
	if found != version {
		return time.Time{}, fmt.Errorf("%w %d: this release of kgen reads version %d", ErrVersion, found, version)
	}
	h, err := f.header.Decode(block)
	if err != nil {
		return time.Time{}, fmt.Errorf("header: %w: %w", ErrDamaged, err)
	}
	if err := cmp.Or(f.key.Shape().Match(h.Key), f.value.Shape().Match(h.Value)); err != nil {
		return time.Time{}, fmt.Errorf("%w: %w", ErrTypes, err)
	}
	return h.Saved, nil
}

func (f format[K, V]) appendRecord(block []byte, r record[K, V]) ([]byte, error) {
	block, err := f.key.Append(block, r.key)
	if err != nil {
		return nil, err
	}
	block, err = f.value.Append(block, r.value)
	if err != nil {
		return nil, err
	}
	return f.integer.Append(block, int64(r.lifetime))
}

// nextRecord takes a record off the front of block. A key or value that is
// well-formed, under a good checksum, and still does not decode is one of
// another type: an int from a 64-bit machine, or a marshaler's older format.
func (f format[K, V]) nextRecord(block *[]byte) (r record[K, V], err error) {
	r.key, err = next(f.key, block, ErrTypes)
	if err != nil {
		return r, err
	}
	r.value, err = next(f.value, block, ErrTypes)
	if err != nil {
		return r, err
	}
	lifetime, err := next(f.integer, block, ErrDamaged)
	r.lifetime = time.Duration(lifetime)
	return r, err
}

// next takes a value off the front of block. If it is well-formed but no T,
// the error wraps mismatch.
func next[T any](codec *wire.Codec[T], block *[]byte, mismatch error) (value T, err error) {
	var first []byte
	first, *block, err = wire.Cut(*block)
	if err != nil {
		return value, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	value, err = codec.Decode(first)
	if err != nil {
		return value, fmt.Errorf("%w: %w", mismatch, err)
	}
	return value, nil
}
