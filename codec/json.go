package codec

import (
	"bytes"
	"encoding/json"
	"fmt"
	"reflect"

	"github.com/kgen/kgen/internal/backend/roundtrip"
	"github.com/kgen/kgen/internal/backend/wire"
)

// JSON returns a codec for values that uses [encoding/json], or an error that
// names the part of T that would be lost. Besides unexported fields that rules
// out interfaces, from which an int would come back as a float64.
//
// The codec refuses a value that would come back changed, such as a string that
// is not UTF-8, and input with unknown fields. Fields that the input lacks are zero.
func JSON[T any]() (Codec[T], error) { return newJSON[T](false) }

// LenientJSON is [JSON], except that it ignores unknown fields. So during a deploy
// that adds or removes a field, the old and the new program share entries.
// A program that writes back a value it has read drops the fields it does not know.
func LenientJSON[T any]() (Codec[T], error) { return newJSON[T](true) }

func newJSON[T any](lenient bool) (Codec[T], error) {
	t, check := reflect.TypeFor[T](), jsonCheck{within: map[reflect.Type]bool{}}
	if err := check.value(t, "value"); err != nil {
		return nil, fmt.Errorf("cannot encode type %v as JSON: %w", t, err)
	}
	c := &jsonCodec[T]{lenient: lenient, mayChange: func(reflect.Value) bool { return true }}
	if !check.mayChange {
		c.mayChange = oddOffsetSearch(t)
	}
	return c, nil
}

type jsonCodec[T any] struct {
	lenient   bool
	mayChange search // for what calls for verifying a value, or nil
}

func (c *jsonCodec[T]) Append(dst []byte, value T) ([]byte, error) {
	data, err := json.Marshal(&value) // by pointer, to reach marshalers with such a receiver
	if err != nil {
		return dst, err
	}
	// Marshal writes this escape for each invalid byte, and never for a true U+FFFD.
	replaced := bytes.Contains(data, []byte(`\ufffd`))
	if replaced || c.mayChange != nil && c.mayChange(reflect.ValueOf(&value).Elem()) {
		err = wire.Guard(func() error { return c.verify(&value, data) })
	}
	switch {
	case err == nil:
		return append(dst, data...), nil
	case replaced:
		return dst, fmt.Errorf("a string is not UTF-8, which JSON cannot hold: %w", err)
	}
	return dst, err
}

// verify returns an error unless data decodes to the same as value.
func (c *jsonCodec[T]) verify(value *T, data []byte) error {
	back, err := c.Decode(data)
	if err != nil {
		return fmt.Errorf("this %T would not decode again: %w", back, err)
	}
	return roundtrip.Check(reflect.ValueOf(value).Elem(), reflect.ValueOf(&back).Elem(), "json", func() error {
		_, err := json.Marshal(&back)
		return err
	})
}

func (c *jsonCodec[T]) Decode(data []byte) (none T, _ error) {
	const space = " \t\r\n"
	data = bytes.Trim(data, space)
	var value T
	d := json.NewDecoder(bytes.NewReader(data))
	if !c.lenient {
		d.DisallowUnknownFields()
	}
	if err := d.Decode(&value); err != nil {
		return none, fmt.Errorf("reading JSON: %w", err)
	}
	if rest := int64(len(data)) - d.InputOffset(); rest > 0 {
		return none, fmt.Errorf("%d bytes follow the JSON value", rest)
	}
	// Decode passes over a null, even where no value would be written as one.
	if string(data) == "null" {
		if again, err := json.Marshal(&value); err != nil || string(again) != "null" {
			return none, fmt.Errorf("found null in place of a %T", value)
		}
	}
	return value, nil
}
