package wire

import (
	"fmt"
	"reflect"
	"time"
)

// A plan encodes and decodes one type. Both functions take an addressable
// value, which for decode is zero.
type plan struct {
	shape  string // the type without its names and fields, such as "[]*struct"
	encode func(*encoder, reflect.Value) error
	decode func(*decoder, reflect.Value) error
}

// A place is where a type occurs within a key or value.
type place struct {
	path  string // such as "value.Orders[].ID"
	inKey bool   // within the key of a cache or a map, where == must survive
}

func (at place) child(suffix string) place { return place{at.path + suffix, at.inKey} }

// refuse returns the error for a place whose data would be lost.
func (at place) refuse(format string, args ...any) error {
	return fmt.Errorf("%s %s", at.path, fmt.Sprintf(format, args...))
}

// A planner walks a type once, to check it, describe it and make its plan.
type planner struct {
	shape Shape
	// known holds a reference to the plan of each struct met so far, and of
	// each interface and other named type that the walk is within.
	known map[usage]*plan
}

type usage struct {
	t     reflect.Type
	inKey bool
}

func newPlanner() *planner { return &planner{shape: Shape{}, known: map[usage]*plan{}} }

// part plans a key, value or field: something that has an entry in the shape.
func (p *planner) part(t reflect.Type, at place) (*plan, error) {
	part, err := p.plan(t, at)
	if err == nil {
		p.shape[at.path] = part.shape
	}
	return part, err
}

func (p *planner) plan(t reflect.Type, at place) (*plan, error) {
	if leaf := opaquePlan(t, at); leaf != nil {
		return leaf, nil
	}

	if t.Name() == "" && t.Kind() != reflect.Struct && t.Kind() != reflect.Interface {
		return p.byKind(t, at) // any cycle through t passes a type that is recorded below
	}
	use := usage{t, at.inKey}
	if ref := p.known[use]; ref != nil {
		return ref, nil
	}
	ref := &plan{shape: "(" + at.path + ")"}
	p.known[use] = ref
	made, err := p.byKind(t, at)
	if err != nil {
		return nil, err
	}
	ref.encode, ref.decode = made.encode, made.decode
	if t.Kind() != reflect.Struct {
		delete(p.known, use)
	}
	return made, nil
}

// opaquePlan returns the plan of a type that is not taken apart, or nil.
func opaquePlan(t reflect.Type, at place) *plan {
	leaf, isTime := marshalerPlan(t), t == reflect.TypeFor[time.Time]()
	if isTime {
		leaf = &plan{"time", encodeTime, decodeTime}
	}
	switch {
	case leaf == nil:
		return nil
	case at.inKey:
		return verified(leaf, equalKey)
	case isTime:
		return leaf
	}
	return verified(leaf, sameValue)
}

func (p *planner) byKind(t reflect.Type, at place) (*plan, error) {
	switch kind := t.Kind(); kind {
	case reflect.Bool:
		return &plan{"bool", encodeBool, decodeBool}, nil
	case reflect.Int, reflect.Int8, reflect.Int16, reflect.Int32, reflect.Int64:
		return &plan{kind.String(), encodeInt, decodeInteger}, nil
	case reflect.Uint, reflect.Uint8, reflect.Uint16, reflect.Uint32, reflect.Uint64:
		return &plan{kind.String(), encodeUint, decodeInteger}, nil
	case reflect.Float32, reflect.Float64:
		if at.inKey {
			return &plan{kind.String(), encodeFloatKey, decodeFloat}, nil
		}
		return &plan{kind.String(), encodeFloat, decodeFloat}, nil
	case reflect.String:
		return &plan{"string", encodeString, decodeString}, nil
	case reflect.Array:
		return p.array(t, at)
	case reflect.Slice:
		return p.slice(t, at)
	case reflect.Map:
		return p.mapping(t, at)
	case reflect.Pointer:
		return p.pointer(t, at)
	case reflect.Struct:
		return p.structure(t, at)
	case reflect.Interface:
		return p.dynamic(t, at)
	}
	return nil, at.refuse(`has type %v, which msgpack cannot hold; as a field, tag it msgpack:"-" to leave it out`, t)
}
