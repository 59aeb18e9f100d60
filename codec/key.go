package codec

import (
	"bytes"
	"fmt"
	"reflect"
	"strconv"

	"github.com/kgen/kgen/internal/backend/wire"
)

// ForKey returns the default codec for keys, which is one-to-one. Strings and
// byte slices pass as they are, integers are written in decimal, and other
// comparable types as msgpack in one canonical form.
//
// It refuses a type whose keys would not stay distinct or come back equal, such
// as one with a pointer or an unexported field. The codec refuses such values
// as NaN, and bytes that it would not have written itself.
func ForKey[T any]() (Codec[T], error) {
	if c := verbatim[T](); c != nil {
		return c, nil
	}
	if zero := reflect.Zero(reflect.TypeFor[T]()); zero.CanInt() || zero.CanUint() {
		return canonical[T]{decimal[T]{}}, nil
	}
	c, err := wire.ForKey[T]()
	if err != nil {
		return nil, err
	}
	return canonical[T]{c}, nil
}

// canonical refuses every spelling of a key but the one that its codec writes,
// since a store would take "042" and "42" for two keys.
type canonical[T any] struct{ Codec[T] }

func (c canonical[T]) Decode(data []byte) (none T, _ error) {
	key, err := c.Codec.Decode(data)
	if err != nil {
		return none, err
	}
	again, err := c.Append(nil, key)
	if err != nil {
		return none, err
	}
	if !bytes.Equal(again, data) {
		return none, fmt.Errorf("not the canonical form of a %T", key)
	}
	return key, nil
}

type decimal[T any] struct{}

func (decimal[T]) Append(dst []byte, key T) ([]byte, error) {
	v := reflect.ValueOf(&key).Elem()
	if v.CanInt() {
		return strconv.AppendInt(dst, v.Int(), 10), nil
	}
	return strconv.AppendUint(dst, v.Uint(), 10), nil
}

func (decimal[T]) Decode(data []byte) (key T, _ error) {
	if v := reflect.ValueOf(&key).Elem(); v.CanInt() {
		if n, err := strconv.ParseInt(string(data), 10, v.Type().Bits()); err == nil {
			v.SetInt(n)
			return key, nil
		}
	} else if n, err := strconv.ParseUint(string(data), 10, v.Type().Bits()); err == nil {
		v.SetUint(n)
		return key, nil
	}
	return key, fmt.Errorf("not a decimal number in the range of %T", key)
}
