package wire

import (
	"bytes"
	"encoding"
	"reflect"
	"slices"
	"strings"

	"github.com/vmihailenco/msgpack/v5"
)

// A convention is a pair of methods by which a type encodes itself.
type convention struct {
	name                   string
	marshaler, unmarshaler reflect.Type
	encode                 func(*encoder, reflect.Value) error
	decode                 func(*decoder, reflect.Value) error
}

// conventions is in the library's order of preference.
var conventions = []convention{
	newConvention("msgpack", encodeCustom, (*encoder).raw, (*decoder).raw, decodeCustom),
	newConvention("msgpack", msgpack.Marshaler.MarshalMsgpack, (*encoder).raw,
		(*decoder).raw, msgpack.Unmarshaler.UnmarshalMsgpack),
	newConvention("binary", encoding.BinaryMarshaler.MarshalBinary, (*encoder).binary,
		(*decoder).binary, encoding.BinaryUnmarshaler.UnmarshalBinary),
	newConvention("text", encoding.TextMarshaler.MarshalText, (*encoder).binary,
		(*decoder).binary, encoding.TextUnmarshaler.UnmarshalText),
}

func newConvention[M, U any](
	name string,
	marshal func(M) ([]byte, error), write func(*encoder, []byte) error,
	read func(*decoder) ([]byte, error), unmarshal func(U, []byte) error,
) convention {
	return convention{
		name:        name,
		marshaler:   reflect.TypeFor[M](),
		unmarshaler: reflect.TypeFor[U](),
		encode: func(e *encoder, v reflect.Value) error {
			b, err := marshal(v.Addr().Interface().(M))
			if err != nil {
				return err
			}
			return write(e, b)
		},
		decode: func(d *decoder, v reflect.Value) error {
			b, err := read(d)
			if err != nil {
				return err
			}
			err = unmarshal(v.Addr().Interface().(U), bytes.Clone(b)) // it may keep them
			if err == nil || len(b) > 0 {
				return err
			}
			// Nullable types such as uuid.NullUUID write no bytes for their
			// zero value, and then refuse to read none.
			zero, zeroErr := marshal(reflect.New(v.Type()).Interface().(M))
			if zeroErr != nil || len(zero) > 0 {
				return err
			}
			v.SetZero()
			return nil
		},
	}
}

// marshalerPlan returns the plan of a type that encodes itself, or nil. Its
// structure is hidden, so its bare name has to stand for it in the shape.
func marshalerPlan(t reflect.Type) *plan {
	i := slices.IndexFunc(conventions, func(c convention) bool { return c.followedBy(t) })
	if i < 0 {
		return nil
	}
	c := conventions[i]
	return &plan{c.name + ":" + BareName(t), c.encode, c.decode}
}

// BareName returns the name of t, if it has one, without package or type arguments.
func BareName(t reflect.Type) string {
	name, _, _ := strings.Cut(t.Name(), "[")
	return name
}

// followedBy reports whether t has both methods. They do not count if t may have
// one from a field that it embeds, since that would drop all its other fields.
func (c convention) followedBy(t reflect.Type) bool {
	if ptr := reflect.PointerTo(t); !ptr.Implements(c.marshaler) || !ptr.Implements(c.unmarshaler) {
		return false
	}
	if t.Kind() != reflect.Struct {
		return true
	}
	has := func(t reflect.Type) bool { return t.Implements(c.marshaler) || t.Implements(c.unmarshaler) }
	for f := range t.Fields() {
		if f.Anonymous && (has(f.Type) || has(reflect.PointerTo(f.Type))) {
			return false
		}
	}
	return true
}

// encodeCustom and decodeCustom give a type a stream of its own, so that it
// cannot disturb the values around it.
func encodeCustom(m msgpack.CustomEncoder) ([]byte, error) {
	var out bytes.Buffer
	err := m.EncodeMsgpack(msgpack.NewEncoder(&out))
	return out.Bytes(), err
}

func decodeCustom(u msgpack.CustomDecoder, data []byte) error {
	return u.DecodeMsgpack(msgpack.NewDecoder(bytes.NewReader(data)))
}
