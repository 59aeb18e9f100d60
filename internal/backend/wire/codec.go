// Package wire turns keys and values into msgpack and back, for bytes that
// leave the process. What it cannot bring back as it was it refuses: by type
// when a [Codec] is made, or else by value when one is encoded. It trusts
// neither what it reads, nor a type's own marshaler to read what it wrote.
//
// The msgpack library reads and writes the tokens, but this package walks the
// Go values, because the library's walk loses data without a word: it drops
// unexported fields and time zones, wraps integers that do not fit, zeroes
// missing fields, and returns an int in an interface as an int8. The tests
// show each case. The encoding is set out in docs/snapshots.md, and is frozen.
package wire

import (
	"bytes"
	"fmt"
	"reflect"
	"sync"
)

// A Codec encodes and decodes one type. It is safe for concurrent use.
type Codec[T any] struct {
	plan  *plan
	shape Shape
	pool  sync.Pool // of *scratch[T]
}

// scratch is what one call needs on the heap.
type scratch[T any] struct {
	encoder *encoder
	decoder *decoder
	value   T
}

// ForValue returns the codec for values of type T, or an error that names the
// part of T that would be lost.
func ForValue[T any]() (*Codec[T], error) { return newCodec[T](place{path: "value"}) }

// ForKey is ForValue for a comparable type or a byte slice. Equal keys have one
// encoding, which decodes to an equal key. That rules out pointers and skipped
// fields, and such values as NaN or a time with a monotonic reading.
func ForKey[T any]() (*Codec[T], error) { return newCodec[T](place{path: "key", inKey: true}) }

func newCodec[T any](at place) (*Codec[T], error) {
	t, p := reflect.TypeFor[T](), newPlanner()
	root, err := p.part(t, at)
	if err != nil {
		return nil, fmt.Errorf("cannot encode type %v: %w", t, err)
	}
	c := &Codec[T]{plan: root, shape: p.shape}
	c.pool.New = func() any { return &scratch[T]{encoder: newEncoder(), decoder: newDecoder()} }
	return c, nil
}

// Shape describes the structure of T. The caller must not change it.
func (c *Codec[T]) Shape() Shape { return c.shape }

// Append appends the encoding of value, which passes [Scan], to dst.
// With an error it returns dst as it was.
func (c *Codec[T]) Append(dst []byte, value T) ([]byte, error) {
	s := c.pool.Get().(*scratch[T])
	defer c.release(s)
	s.value = value
	e := s.encoder
	e.out, e.start, e.depth = *bytes.NewBuffer(dst), len(dst), 0
	if err := Guard(func() error { return c.plan.encode(e, reflect.ValueOf(&s.value).Elem()) }); err != nil {
		return dst, err
	}
	if err := e.checkSize(0); err != nil {
		return dst, err
	}
	return e.out.Bytes(), nil
}

// Decode returns the value that data encodes, which shares no memory with it.
// Data may come from anywhere: it goes through [Scan] first.
func (c *Codec[T]) Decode(data []byte) (T, error) {
	var none T
	if err := Scan(data); err != nil {
		return none, err
	}
	s := c.pool.Get().(*scratch[T])
	defer c.release(s)
	s.decoder.reset(data)
	if err := Guard(func() error { return c.plan.decode(s.decoder, reflect.ValueOf(&s.value).Elem()) }); err != nil {
		return none, err
	}
	return s.value, nil
}

// release returns s to the pool, holding nothing of the caller's.
func (c *Codec[T]) release(s *scratch[T]) {
	var none T
	s.value, s.encoder.out = none, bytes.Buffer{}
	s.decoder.reset(nil)
	s.encoder.verifier.reset(nil)
	c.pool.Put(s)
}

// Guard turns a panic, as a type's own marshalers may raise, into an error.
func Guard(f func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	return f()
}
