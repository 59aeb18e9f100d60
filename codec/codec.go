// Package codec turns keys and values into bytes and back, for stores that lie
// beyond the process.
//
// The built-in codecs lose nothing silently: they refuse a type that they cannot
// bring back when they are made, and such a value when it is encoded. To know,
// they decode what a type's own marshaler wrote, and compare it with the value.
// So a value must not change while it is encoded.
//
// They do not trust what they decode. The formats are set out in docs/store.md.
package codec

import (
	"reflect"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/backend/wire"
)

// A Codec encodes and decodes one type. It must be safe for concurrent use.
//
// A codec for keys must also be one-to-one: equal keys have the same bytes, in
// every process, and unequal keys do not.
//
// The interface will never gain a method.
type Codec[T any] interface {
	// Append appends the encoding of value to dst.
	Append(dst []byte, value T) ([]byte, error)
	// Decode returns the value that data encodes. Data may have been written by
	// anyone. Decode must not change it, nor keep it after returning.
	Decode(data []byte) (T, error)
}

// ForValue returns the default codec for values. Strings and byte slices, named
// types included, pass as they are, so a nil slice comes back empty. All other
// types are written as by [Msgpack].
func ForValue[T any]() (Codec[T], error) {
	if c := verbatim[T](); c != nil {
		return c, nil
	}
	return Msgpack[T]()
}

// Msgpack returns a codec that writes msgpack, or an error that names the part
// of T that would be lost, such as an unexported field. A struct is a map of its
// fields by name, and decodes only from a map with exactly those fields.
func Msgpack[T any]() (Codec[T], error) {
	c, err := wire.ForValue[T]()
	if err != nil {
		return nil, err
	}
	return c, nil
}

// Funcs returns the codec whose methods are the two functions, for a format such
// as protobuf or to compress another codec's output. They must keep the contract
// of [Codec], and they answer for what comes back: nothing is checked.
// Funcs panics if either is nil.
func Funcs[T any](append func(dst []byte, value T) ([]byte, error), decode func(data []byte) (T, error)) Codec[T] {
	if append == nil || decode == nil {
		panic("codec: Funcs needs both an append and a decode function")
	}
	return &funcs[T]{append, decode}
}

type funcs[T any] struct {
	append func([]byte, T) ([]byte, error)
	decode func([]byte) (T, error)
}

func (f *funcs[T]) Append(dst []byte, value T) ([]byte, error) { return f.append(dst, value) }
func (f *funcs[T]) Decode(data []byte) (T, error)              { return f.decode(data) }

// Weigher returns the option that makes the cost of a cache's entry the encoded
// size of its key and value. A write that cannot be encoded fails.
func Weigher[K, V any](keys Codec[K], values Codec[V]) kgen.Option[K, V] {
	return kgen.Weigher(func(key K, value V) int64 {
		data, err := keys.Append(nil, key)
		if err == nil {
			data, err = values.Append(data, value)
		}
		if err != nil {
			return -1
		}
		return int64(len(data))
	})
}

// verbatim returns the codec that copies a string or byte slice, or nil if T is
// neither.
func verbatim[T any]() Codec[T] {
	switch t := reflect.TypeFor[T](); {
	case t.Kind() == reflect.String:
		return text[T]{}
	case t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Uint8:
		return binary[T]{}
	}
	return nil
}

type text[T any] struct{}

func (text[T]) Append(dst []byte, value T) ([]byte, error) {
	return append(dst, reflect.ValueOf(&value).Elem().String()...), nil
}

func (text[T]) Decode(data []byte) (value T, _ error) {
	reflect.ValueOf(&value).Elem().SetString(string(data))
	return value, nil
}

type binary[T any] struct{}

func (binary[T]) Append(dst []byte, value T) ([]byte, error) {
	return append(dst, reflect.ValueOf(&value).Elem().Bytes()...), nil
}

func (binary[T]) Decode(data []byte) (value T, _ error) {
	reflect.ValueOf(&value).Elem().SetBytes(append([]byte{}, data...))
	return value, nil
}
