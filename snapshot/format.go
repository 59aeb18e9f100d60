package snapshot

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/codec"
	"github.com/kgen/kgen/internal/backend/wire"
)

// The versions of the format. Every version's first block starts with its number,
// so that damage is never mistaken for a later format. Save writes the earliest
// that suffices, which the most releases can read.
const (
	versionPlain   = 1
	versionSliding = 2 // each entry ends with its span
)

// A header follows the version in the first block.
type header struct {
	Saved time.Time  `msgpack:"saved"`
	Key   wire.Shape `msgpack:"key"`
	Value wire.Shape `msgpack:"value"`
}

// A record is an entry as the later blocks hold it: its fields in a row.
type record[K, V any] struct {
	key   K
	value V
	// lifetime is the time from header.Saved to the deadline, or NoExpiration.
	lifetime time.Duration
	// span is the TTL that a hit restarts, or 0. Version 1 does not hold it.
	span time.Duration
}

// newRecord returns the record of an entry that was read so long after header.Saved.
func newRecord[K, V any](e kgen.SlidingEntry[K, V], elapsed time.Duration) record[K, V] {
	if e.TTL != kgen.NoExpiration {
		e.TTL += min(elapsed, math.MaxInt64-e.TTL)
	}
	return record[K, V]{e.Key, e.Value, e.TTL, e.Span}
}

// ttl returns the time that is left so long after header.Saved, if any is.
func (r record[K, V]) ttl(elapsed time.Duration) (time.Duration, bool) {
	if r.lifetime == kgen.NoExpiration {
		return kgen.NoExpiration, true
	}
	return r.lifetime - elapsed, r.lifetime > elapsed
}

// A format writes or reads the contents of one snapshot's blocks.
type format[K, V any] struct {
	version int64 // set along with the header
	integer *wire.Codec[int64]
	header  *wire.Codec[header]
	key     encoding[K]
	value   encoding[V]
}

func newFormat[K, V any](codecs Codecs[K, V]) (*format[K, V], error) {
	var f format[K, V]
	var errs [4]error
	f.integer, errs[0] = wire.ForValue[int64]()
	f.header, errs[1] = wire.ForValue[header]()
	f.key, errs[2] = keyRole[K]().encoding(codecs.Key)
	f.value, errs[3] = valueRole[V]().encoding(codecs.Value)
	return &f, errors.Join(errs[:]...)
}

func (f *format[K, V]) encodeHeader(version int64, saved time.Time) ([]byte, error) {
	f.version = version
	block, err := f.integer.Append(nil, version)
	if err != nil {
		return nil, err
	}
	return f.header.Append(block, header{saved.UTC(), f.key.Shape(), f.value.Shape()})
}

// decodeHeader fits f to the snapshot's version and types, and returns header.Saved.
func (f *format[K, V]) decodeHeader(block []byte) (saved time.Time, err error) {
	f.version, err = next(f.integer, &block, ErrDamaged)
	if err != nil {
		return saved, fmt.Errorf("version: %w", err)
	}
	if f.version < versionPlain || f.version > versionSliding {
		return saved, fmt.Errorf("%w %d: this release of kgen reads versions %d to %d",
			ErrVersion, f.version, versionPlain, versionSliding)
	}
	h, err := f.header.Decode(block)
	if err != nil {
		return saved, fmt.Errorf("header: %w: %w", ErrDamaged, err)
	}
	f.key, err = keyRole[K]().matching(h.Key, f.key)
	if err != nil {
		return saved, err
	}
	f.value, err = valueRole[V]().matching(h.Value, f.value)
	return h.Saved, err
}

func (f *format[K, V]) appendRecord(block []byte, r record[K, V]) ([]byte, error) {
	block, err := f.key.Append(block, r.key)
	if err != nil {
		return nil, err
	}
	block, err = f.value.Append(block, r.value)
	if err != nil {
		return nil, err
	}
	block, err = f.integer.Append(block, int64(r.lifetime))
	if err != nil || f.version < versionSliding {
		return block, err
	}
	return f.integer.Append(block, int64(max(r.span, 0)))
}

// nextRecord takes a record off the front of block. A key or value that is
// well-formed, under a good checksum, and still does not decode is one of
// another type: an int from a 64-bit machine, or a marshaler's older format.
func (f *format[K, V]) nextRecord(block *[]byte) (r record[K, V], err error) {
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
	if err != nil || f.version < versionSliding {
		return r, err
	}
	span, err := next(f.integer, block, ErrDamaged)
	r.span = time.Duration(span)
	if r.span < 0 {
		return r, fmt.Errorf("%w: a span of %v", ErrDamaged, r.span)
	}
	return r, err
}

// next takes a value off the front of block. If it is well-formed but no T,
// the error wraps mismatch.
func next[T any](c codec.Codec[T], block *[]byte, mismatch error) (value T, err error) {
	var first []byte
	first, *block, err = wire.Cut(*block)
	if err != nil {
		return value, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	value, err = c.Decode(first)
	if err != nil {
		return value, fmt.Errorf("%w: %w", mismatch, err)
	}
	return value, nil
}
