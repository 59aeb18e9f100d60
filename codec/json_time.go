package codec

import (
	"reflect"
	"time"
)

var timeType = reflect.TypeFor[time.Time]()

// A search reports whether a value holds what is being looked for.
type search func(reflect.Value) bool

// oddOffsetSearch returns the search of a t for a time whose zone offset is not
// whole minutes, or nil if t holds no times. JSON cuts such an offset short, which
// moves the instant. Other times survive, and to search for these is far cheaper
// than to decode every value that has a time. T must not be recursive.
func oddOffsetSearch(t reflect.Type) search {
	switch kind := t.Kind(); {
	case t == timeType:
		return func(v reflect.Value) bool {
			at, _ := reflect.TypeAssert[time.Time](v)
			_, offset := at.Zone()
			return offset%60 != 0
		}
	case kind == reflect.Struct:
		return searchFields(t)
	case kind == reflect.Pointer, kind == reflect.Array, kind == reflect.Slice, kind == reflect.Map:
		if elem := oddOffsetSearch(t.Elem()); elem != nil {
			return elem.inElements
		}
	}
	return nil
}

func searchFields(t reflect.Type) search {
	var all search
	for f := range t.Fields() {
		if !holdsData(f) {
			continue
		}
		if field, earlier := oddOffsetSearch(f.Type), all; field != nil {
			all = func(v reflect.Value) bool { return field(v.Field(f.Index[0])) || earlier != nil && earlier(v) }
		}
	}
	return all
}

// inElements searches what a pointer, array, slice or map holds.
func (s search) inElements(v reflect.Value) bool {
	if v.Kind() == reflect.Pointer {
		return !v.IsNil() && s(v.Elem())
	}
	for _, elem := range v.Seq2() {
		if s(elem) {
			return true
		}
	}
	return false
}
