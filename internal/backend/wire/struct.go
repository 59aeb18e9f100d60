package wire

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// A structPlan holds the fields that are stored, sorted by name. A struct is
// a map of exactly those: a missing field would pass for a zero one.
type structPlan []field

type field struct {
	name  string
	index int
	plan  *plan
}

func (p *planner) structure(t reflect.Type, at place) (*plan, error) {
	fields, err := storedFields(t, at)
	if err != nil {
		return nil, err
	}
	for i := range fields {
		f := &fields[i]
		f.plan, err = p.field(t.Field(f.index), at.child("."+f.name))
		if err != nil {
			return nil, err
		}
	}
	return &plan{"struct", fields.encode, fields.decode}, nil
}

func (p *planner) field(f reflect.StructField, at place) (*plan, error) {
	if f.IsExported() {
		return p.part(f.Type, at)
	}
	if !f.Anonymous || f.Type.Kind() != reflect.Struct {
		return nil, at.refuse(`is unexported; export it, tag it msgpack:"-" to leave it out, ` +
			"give its struct MarshalBinary and UnmarshalBinary methods, or use a codec of your own (codec.Funcs, snapshot.Codecs)")
	}
	// Reflection reaches the exported fields of this struct, but not its methods.
	p.shape[at.path] = "struct"
	return p.structure(f.Type, at)
}

// storedFields names the fields of t. Of a msgpack tag only the name counts.
func storedFields(t reflect.Type, at place) (structPlan, error) {
	var fields structPlan
	for i := range t.NumField() {
		f := t.Field(i)
		name, _, _ := strings.Cut(f.Tag.Get("msgpack"), ",")
		switch {
		case f.Name == "_", !f.IsExported() && f.Type.Size() == 0:
			continue // holds nothing
		case name == "-" && at.inKey:
			return nil, at.child("." + f.Name).refuse(`is tagged msgpack:"-", so different keys would become one`)
		case name == "-":
			continue
		case name == "":
			name = f.Name
		}
		if slices.ContainsFunc(fields, func(other field) bool { return other.name == name }) {
			return nil, at.refuse("has two fields named %q", name)
		}
		fields = append(fields, field{name: name, index: i})
	}
	slices.SortFunc(fields, func(a, b field) int { return strings.Compare(a.name, b.name) })
	return fields, nil
}

func (s structPlan) encode(e *encoder, v reflect.Value) error {
	return e.nest(familyMap, len(s), func() error {
		for _, f := range s {
			if err := e.string(f.name); err != nil {
				return err
			}
			if err := f.plan.encode(e, v.Field(f.index)); err != nil {
				return f.annotate(err)
			}
		}
		return nil
	})
}

// decode takes the fields in any order, as another writer may have them.
func (s structPlan) decode(d *decoder, v reflect.Value) error {
	if err := d.openExactly(familyMap, len(s)); err != nil {
		return err
	}
	seen := make([]bool, len(s))
	for i := range s {
		name, err := d.payload(familyString)
		if err != nil {
			return err
		}
		if s[i].name != string(name) {
			i = slices.IndexFunc(s, func(f field) bool { return f.name == string(name) })
		}
		if i < 0 || seen[i] {
			return fmt.Errorf("found the unknown or repeated field %.200q", name)
		}
		seen[i] = true
		if err := s[i].plan.decode(d, v.Field(s[i].index)); err != nil {
			return s[i].annotate(err)
		}
	}
	return nil
}

// A fieldError names the innermost field in which an error arose.
type fieldError struct {
	name string
	err  error
}

func (e fieldError) Error() string { return "field " + e.name + ": " + e.err.Error() }
func (e fieldError) Unwrap() error { return e.err }

func (f field) annotate(err error) error {
	if errors.As(err, new(fieldError)) {
		return err
	}
	return fieldError{f.name, err}
}
