package roundtrip

import (
	"bytes"
	"cmp"
	"encoding"
	"encoding/json"
	"math/big"
	"net/url"
	"reflect"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/vmihailenco/msgpack/v5"
)

// An equality compares two addressable values of one type.
type equality func(a, b reflect.Value) bool

// rules say how the values of one type are compared.
type rules struct {
	fields       []reflect.StructField // those of a struct that are compared
	equal        equality              // has the last word on values that differ, or is nil
	flat         bool                  // == is safe, and is a quick way to find two values the same
	equalDecides bool                  // the fields are not looked at first
}

var rulesByType sync.Map // from reflect.Type to *rules

func rulesFor(t reflect.Type) *rules {
	r, ok := rulesByType.Load(t)
	if !ok {
		r, _ = rulesByType.LoadOrStore(t, newRules(t))
	}
	return r.(*rules)
}

func newRules(t reflect.Type) *rules {
	if equal := standardEquality(t); equal != nil {
		return &rules{equal: equal, equalDecides: true}
	}
	r := rules{flat: isFlat(t)}
	// Only a type with a marshaler or private state is asked what equal means.
	// The Equal of a plain struct may well compare an ID alone.
	opaque := slices.ContainsFunc(unmarshalers, reflect.PointerTo(t).Implements)
	shared := t.Kind() == reflect.Struct && synchronizes(t)
	if t.Kind() == reflect.Struct {
		for f := range t.Fields() {
			if f.Name == "_" || f.Type.Size() == 0 || isSync(f.Type) {
				continue
			}
			// An embedded struct has rules of its own, and may have exported fields.
			private := !f.IsExported() && (!f.Anonymous || f.Type.Kind() != reflect.Struct)
			opaque = opaque || private && f.Tag.Get("json") != "-"
			if !private || !shared {
				r.fields = append(r.fields, f)
			}
		}
	}
	if opaque {
		r.equal = ownEquality(t)
		r.equalDecides = shared && r.equal != nil
	}
	return &r
}

var unmarshalers = []reflect.Type{
	reflect.TypeFor[encoding.BinaryUnmarshaler](),
	reflect.TypeFor[encoding.TextUnmarshaler](),
	reflect.TypeFor[json.Unmarshaler](),
	reflect.TypeFor[msgpack.Unmarshaler](),
	reflect.TypeFor[msgpack.CustomDecoder](),
}

// synchronizes reports whether the struct t is made for concurrent use, so that
// to read its unexported fields would be a data race. A protobuf message is:
// it keeps its size and type there, atomically, when it is first marshaled.
func synchronizes(t reflect.Type) bool {
	for f := range t.Fields() {
		if isSync(f.Type) {
			return true
		}
	}
	_, isMessage := reflect.PointerTo(t).MethodByName("ProtoReflect")
	return isMessage || isSync(t)
}

// isFlat reports whether == on a t neither panics nor reads what a lock guards.
func isFlat(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Array:
		return isFlat(t.Elem())
	case reflect.Struct:
		for f := range t.Fields() {
			if !isFlat(f.Type) {
				return false
			}
		}
		return !synchronizes(t)
	}
	return t.Kind() != reflect.Interface && t.Comparable()
}

// isSync reports whether t is, or points to, a type of sync or sync/atomic.
func isSync(t reflect.Type) bool {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return t.PkgPath() == "sync" || t.PkgPath() == "sync/atomic"
}

// ownEquality returns t's method for telling equal values, or nil. The names are
// constants so that the linker can still drop a program's other methods.
func ownEquality(t reflect.Type) equality {
	p := reflect.PointerTo(t)
	var methods [4]reflect.Method
	methods[0], _ = p.MethodByName("Equal")
	methods[1], _ = p.MethodByName("Equals")
	methods[2], _ = p.MethodByName("Cmp")
	methods[3], _ = p.MethodByName("Compare")
	for _, m := range methods {
		if m.Type == nil || m.Type.NumIn() != 2 || m.Type.NumOut() != 1 {
			continue
		}
		byValue, result := m.Type.In(1) == t, m.Type.Out(0).Kind()
		if !byValue && !p.AssignableTo(m.Type.In(1)) || result != reflect.Bool && result != reflect.Int {
			continue
		}
		return func(a, b reflect.Value) bool {
			if !byValue {
				b = b.Addr()
			}
			answer := m.Func.Call([]reflect.Value{a.Addr(), b})[0]
			if result == reflect.Bool {
				return answer.Bool()
			}
			return answer.Int() == 0
		}
	}
	return nil
}

// standardEquality returns the equality of a type of the standard library whose
// representation varies, or nil.
func standardEquality(t reflect.Type) equality {
	switch {
	case t == reflect.TypeFor[json.RawMessage]():
		return equalityAs(t, sameJSON)
	case t == reflect.TypeFor[json.Number]():
		return equalityAs(t, func(a, b *json.Number) bool { return cmp.Or(*a, "0") == cmp.Or(*b, "0") })
	case t.Kind() != reflect.Struct:
		return nil
	}
	for _, equal := range []equality{
		equalityAs(t, func(a, b *time.Time) bool { return a.Round(0).Equal(*b) }),
		equalityAs(t, func(a, b *time.Location) bool { return a.String() == b.String() }),
		equalityAs(t, func(a, b *big.Int) bool { return a.Cmp(b) == 0 }),
		equalityAs(t, func(a, b *big.Rat) bool { return a.Cmp(b) == 0 }),
		equalityAs(t, func(a, b *big.Float) bool { return a.Cmp(b) == 0 }),
		equalityAs(t, sameURL),
	} {
		if equal != nil {
			return equal
		}
	}
	return nil
}

// equalityAs returns equal as the equality of t, if that is T or is defined from
// it, as by "type Date time.Time". Otherwise it returns nil.
func equalityAs[T any](t reflect.Type, equal func(a, b *T) bool) equality {
	p := reflect.TypeFor[*T]()
	if !reflect.PointerTo(t).ConvertibleTo(p) {
		return nil
	}
	as := func(v reflect.Value) *T {
		if exact, ok := v.Addr().Interface().(*T); ok {
			return exact
		}
		return v.Addr().Convert(p).Interface().(*T)
	}
	return func(a, b reflect.Value) bool { return equal(as(a), as(b)) }
}

// sameURL allows for what url.Parse normalizes. The queries are compared too,
// since String does not escape a # in one.
func sameURL(a, b *url.URL) bool {
	if *a == *b {
		return true
	}
	lower := *a
	lower.Scheme = strings.ToLower(a.Scheme)
	return lower.String() == b.String() && a.RawQuery == b.RawQuery
}

// sameJSON allows for the spaces and escapes that json.Marshal rewrites.
func sameJSON(a, b *json.RawMessage) bool {
	x, errA := json.Marshal(a)
	y, errB := json.Marshal(b)
	return errA == nil && errB == nil && bytes.Equal(x, y)
}
