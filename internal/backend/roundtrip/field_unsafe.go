package roundtrip

import "reflect"

// field returns a field of the addressable struct v, such that its methods can
// be called even if it is unexported.
//
// That is sound because the result has the field's own address and type, and
// this package never assigns to it.
func field(v reflect.Value, i int) reflect.Value {
	f := v.Field(i)
	if f.CanInterface() {
		return f
	}
	return reflect.NewAt(f.Type(), f.Addr().UnsafePointer()).Elem()
}
