package wire

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"time"

	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

func encodeBool(e *encoder, v reflect.Value) error   { return e.EncodeBool(v.Bool()) }
func encodeInt(e *encoder, v reflect.Value) error    { return e.EncodeInt(v.Int()) }
func encodeUint(e *encoder, v reflect.Value) error   { return e.EncodeUint(v.Uint()) }
func encodeString(e *encoder, v reflect.Value) error { return e.string(v.String()) }

func decodeBool(d *decoder, v reflect.Value) error {
	if err := d.expect(familyBool); err != nil {
		return err
	}
	b, err := d.DecodeBool()
	v.SetBool(b)
	return err
}

func decodeInteger(d *decoder, v reflect.Value) error {
	if err := d.expect(familyInteger); err != nil {
		return err
	}
	unsigned := d.rest()[0] == msgpcode.Uint64
	n, err := d.DecodeInt64()
	switch huge := unsigned && n < 0; {
	case err != nil:
		return err
	case v.CanInt() && !huge && !v.OverflowInt(n):
		v.SetInt(n)
	case v.CanUint() && (n >= 0 || huge) && !v.OverflowUint(uint64(n)):
		v.SetUint(uint64(n))
	default:
		return fmt.Errorf("found an integer outside the range of %v", v.Type())
	}
	return nil
}

func encodeFloat(e *encoder, v reflect.Value) error { return e.float(v.Kind(), v.Float()) }

func encodeFloatKey(e *encoder, v reflect.Value) error {
	f := v.Float()
	if math.IsNaN(f) {
		return errors.New("NaN is not equal to itself, as a key must be")
	}
	if f == 0 {
		f = 0 // -0 is the same key
	}
	return e.float(v.Kind(), f)
}

func (e *encoder) float(kind reflect.Kind, f float64) error {
	if kind == reflect.Float32 {
		return e.EncodeFloat32(float32(f))
	}
	return e.EncodeFloat64(f)
}

func decodeFloat(d *decoder, v reflect.Value) error {
	want := familyFloat64
	if v.Kind() == reflect.Float32 {
		want = familyFloat32
	}
	if err := d.expect(want); err != nil {
		return err
	}
	f, err := d.DecodeFloat64()
	v.SetFloat(f)
	return err
}

func decodeString(d *decoder, v reflect.Value) error {
	b, err := d.payload(familyString)
	v.SetString(string(b))
	return err
}

// encodeTime writes a time in UTC as a timestamp, and any other as
// [timestamp, zone, offset]. So a time keeps its reading on the wall clock, but
// not its monotonic reading or its location's rules for other dates.
func encodeTime(e *encoder, v reflect.Value) error {
	t := *v.Addr().Interface().(*time.Time)
	if t.Location() == time.UTC {
		return e.EncodeTime(t)
	}
	zone, offset := t.Zone()
	return e.nest(familyArray, 3, func() error {
		return errors.Join(e.EncodeTime(t), e.string(zone), e.EncodeInt(int64(offset)))
	})
}

func decodeTime(d *decoder, v reflect.Value) error {
	zoned := d.next() == familyArray
	if zoned {
		if err := d.openExactly(familyArray, 3); err != nil {
			return err
		}
	}
	if err := d.expect(familyExtension); err != nil {
		return err
	}
	t, err := d.DecodeTime()
	if err != nil {
		return err
	}
	location := time.UTC
	if zoned {
		location, err = decodeLocation(d, t)
		if err != nil {
			return err
		}
	}
	*v.Addr().Interface().(*time.Time) = t.In(location)
	return nil
}

// decodeLocation reads a zone and offset. Like time.Parse, it returns the local
// location if that agrees with them at t, and otherwise a fixed one.
func decodeLocation(d *decoder, t time.Time) (*time.Location, error) {
	zone, err := d.payload(familyString)
	if err != nil {
		return nil, err
	}
	var offset int
	if err := decodeInteger(d, reflect.ValueOf(&offset).Elem()); err != nil {
		return nil, err
	}
	if localZone, localOffset := t.Local().Zone(); localZone == string(zone) && localOffset == offset {
		return time.Local, nil
	}
	return time.FixedZone(string(zone), offset), nil
}
