package wire

import (
	"fmt"
	"maps"
	"reflect"
	"time"
)

// A typeSet holds the types that an empty interface may have in it. They are
// stored as [name, value], and only types that every program has can be found
// again by name.
type typeSet struct {
	byType map[reflect.Type]*dynamicType
	byName map[string]*dynamicType
}

type dynamicType struct {
	name string
	t    reflect.Type
	plan *plan
}

// basicTypes may be in any interface. Outside keys, so may a slice or a
// map[string] of one of them, or of any.
var basicTypes = map[string]reflect.Type{
	"bool":     reflect.TypeFor[bool](),
	"string":   reflect.TypeFor[string](),
	"int":      reflect.TypeFor[int](),
	"int8":     reflect.TypeFor[int8](),
	"int16":    reflect.TypeFor[int16](),
	"int32":    reflect.TypeFor[int32](),
	"int64":    reflect.TypeFor[int64](),
	"uint":     reflect.TypeFor[uint](),
	"uint8":    reflect.TypeFor[uint8](),
	"uint16":   reflect.TypeFor[uint16](),
	"uint32":   reflect.TypeFor[uint32](),
	"uint64":   reflect.TypeFor[uint64](),
	"float32":  reflect.TypeFor[float32](),
	"float64":  reflect.TypeFor[float64](),
	"time":     reflect.TypeFor[time.Time](),
	"duration": reflect.TypeFor[time.Duration](),
}

// dynamic plans an empty interface.
func (p *planner) dynamic(t reflect.Type, at place) (*plan, error) {
	if t.NumMethod() > 0 {
		return nil, at.refuse("is the interface %v, whose dynamic type would be lost; use a concrete type", t)
	}
	types := maps.Clone(basicTypes)
	if !at.inKey {
		elems := maps.Clone(basicTypes)
		elems["any"] = reflect.TypeFor[any]()
		for name, elem := range elems {
			types["[]"+name] = reflect.SliceOf(elem)
			types["map[string]"+name] = reflect.MapOf(basicTypes["string"], elem)
		}
	}
	s := typeSet{map[reflect.Type]*dynamicType{}, map[string]*dynamicType{}}
	for name, t := range types {
		held, err := p.plan(t, at)
		if err != nil {
			return nil, err
		}
		s.byType[t] = &dynamicType{name, t, held}
		s.byName[name] = s.byType[t]
	}
	return nilable(&plan{"any", s.encode, s.decode}), nil
}

func (s typeSet) encode(e *encoder, v reflect.Value) error {
	dynamic := s.byType[v.Elem().Type()]
	if dynamic == nil {
		return fmt.Errorf("an interface holds a %v, which would come back as another type; "+
			"declare that type in place of the interface", v.Elem().Type())
	}
	held := reflect.New(dynamic.t).Elem()
	held.Set(v.Elem())
	return e.nest(familyArray, 2, func() error {
		if err := e.string(dynamic.name); err != nil {
			return err
		}
		return dynamic.plan.encode(e, held)
	})
}

func (s typeSet) decode(d *decoder, v reflect.Value) error {
	if err := d.openExactly(familyArray, 2); err != nil {
		return err
	}
	name, err := d.payload(familyString)
	if err != nil {
		return err
	}
	dynamic := s.byName[string(name)]
	if dynamic == nil {
		return fmt.Errorf("found the unknown type %.200q in an interface", name)
	}
	held := reflect.New(dynamic.t).Elem()
	err = dynamic.plan.decode(d, held)
	v.Set(held)
	return err
}
