package snapshot

import (
	"errors"
	"fmt"
	"reflect"

	"github.com/kgen/kgen/codec"
	"github.com/kgen/kgen/internal/backend/roundtrip"
	"github.com/kgen/kgen/internal/backend/wire"
)

// Codecs saves and loads snapshots with codecs of your own, for types that the
// built-in encoding refuses, such as protobuf messages or structs with unexported
// fields. A nil codec stands for the built-in encoding, so the methods of the
// zero Codecs are the functions of this package.
//
// A save decodes all that it encodes, and fails if that does or if a key comes
// back unequal. The codec answers for what comes back of a value.
//
// A snapshot records the name of a type that has a codec, and not its structure
// or the codec. A snapshot that was saved without a codec still loads with one.
type Codecs[K, V any] struct {
	Key   codec.Codec[K]
	Value codec.Codec[V]
}

// An encoding writes each key, or each value, as one msgpack value.
type encoding[T any] interface {
	codec.Codec[T]
	Shape() wire.Shape
}

// A role is what differs between the encodings of keys and of values.
type role[T any] struct {
	name    string // the root of the shape
	builtIn func() (*wire.Codec[T], error)
	check   func(original, back T) error // of what a user's codec decoded
}

func keyRole[K any]() role[K] { return role[K]{"key", wire.ForKey[K], equalKey[K]} }

func valueRole[V any]() role[V] {
	return role[V]{"value", wire.ForValue[V], func(_, _ V) error { return nil }}
}

func equalKey[K any](key, back K) error {
	a, b := reflect.ValueOf(&key).Elem(), reflect.ValueOf(&back).Elem()
	if !a.Comparable() {
		return roundtrip.Compare(a, b, "")
	}
	if !a.Equal(b) {
		return errors.New("its codec would not bring it back equal, as a key must be")
	}
	return nil
}

// encoding returns the encoding that uses c, or the built-in one if that is nil.
func (r role[T]) encoding(c codec.Codec[T]) (encoding[T], error) {
	if c == nil {
		return r.builtIn()
	}
	binary, err := wire.ForValue[[]byte]()
	return &userEncoding[T]{role: r, codec: c, binary: binary, scratch: []byte{}}, err
}

// matching returns the encoding that reads the stored shape: preferred, or else
// the built-in one, for a snapshot from before the program had a codec.
func (r role[T]) matching(stored wire.Shape, preferred encoding[T]) (encoding[T], error) {
	mismatch := preferred.Shape().Match(stored)
	if mismatch == nil {
		return preferred, nil
	}
	if builtIn, err := r.builtIn(); err == nil && builtIn.Shape().Match(stored) == nil {
		return builtIn, nil
	}
	return nil, fmt.Errorf("%w: %w", ErrTypes, mismatch)
}

// A userEncoding holds the output of a user's codec as binary data.
// It is not safe for concurrent use.
type userEncoding[T any] struct {
	role    role[T]
	codec   codec.Codec[T]
	binary  *wire.Codec[[]byte]
	scratch []byte // never nil, which would be written as such
}

func (u *userEncoding[T]) Shape() wire.Shape {
	return wire.Shape{u.role.name: "codec:" + typeName(reflect.TypeFor[T]())}
}

func (u *userEncoding[T]) Append(dst []byte, value T) ([]byte, error) {
	if err := wire.Guard(func() error { return u.encode(value) }); err != nil {
		return dst, err
	}
	return u.binary.Append(dst, u.scratch)
}

// encode leaves in u.scratch an encoding of value that is known to decode.
func (u *userEncoding[T]) encode(value T) error {
	data, err := u.codec.Append(u.scratch[:0], value)
	if err != nil {
		return err
	}
	// Copied, since a careless codec returns bytes that belong to the value.
	u.scratch = append(u.scratch[:0], data...)
	back, err := u.codec.Decode(u.scratch)
	if err != nil {
		return fmt.Errorf("the %s codec cannot read what it wrote: %w", u.role.name, err)
	}
	return u.role.check(value, back)
}

func (u *userEncoding[T]) Decode(data []byte) (value T, err error) {
	payload, err := u.binary.Decode(data)
	if err != nil {
		return value, err
	}
	err = wire.Guard(func() error {
		value, err = u.codec.Decode(payload)
		return err
	})
	return value, err
}

// typeName is like t.String, without what changes when a type moves to another package.
func typeName(t reflect.Type) string {
	if t.Name() != "" {
		return wire.BareName(t)
	}
	switch t.Kind() {
	case reflect.Pointer:
		return "*" + typeName(t.Elem())
	case reflect.Slice:
		return "[]" + typeName(t.Elem())
	case reflect.Array:
		return fmt.Sprintf("[%d]%s", t.Len(), typeName(t.Elem()))
	case reflect.Map:
		return "map[" + typeName(t.Key()) + "]" + typeName(t.Elem())
	}
	return t.Kind().String()
}
