package codec

import (
	"encoding"
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"unicode"
)

// A jsonCheck looks through a type for what encoding/json would drop.
type jsonCheck struct {
	// within holds the types met so far, as true while the walk is inside them.
	within map[reflect.Type]bool
	// mayChange is set if only some values survive, so that each has to be tried.
	mayChange bool
}

func (c *jsonCheck) value(t reflect.Type, path string) error {
	if recursive, met := c.within[t]; met {
		c.mayChangeIf(recursive) // Marshal nests deeper than Unmarshal does
		return nil
	}
	c.within[t] = true
	defer func() { c.within[t] = false }()

	if writes, reads := jsonMethods(t); writes != reads {
		return fmt.Errorf("%s has type %v, which has only one of a marshaler and an unmarshaler", path, t)
	} else if writes {
		c.mayChangeIf(t != timeType) // see oddOffsetSearch
		return checkNotPromoted(t, path)
	}
	switch t.Kind() {
	case reflect.Pointer:
		// A pointer to nil is written as null, too.
		elem := t.Elem().Kind()
		c.mayChangeIf(elem == reflect.Pointer || elem == reflect.Map || elem == reflect.Slice)
		return c.value(t.Elem(), path)
	case reflect.Map:
		key := reflect.Zero(t.Key())
		if !key.CanInt() && !key.CanUint() && key.Kind() != reflect.String && !t.Key().Implements(textMarshaler) {
			return fmt.Errorf("%s has keys of type %v, which JSON cannot hold", path, t.Key())
		}
		writes, reads := jsonMethods(t.Key())
		c.mayChangeIf(writes || reads)
		return c.value(t.Elem(), path+"[]")
	case reflect.Array, reflect.Slice:
		return c.value(t.Elem(), path+"[]")
	case reflect.Struct:
		return c.fields(t, path, map[string]bool{})
	case reflect.Interface:
		return fmt.Errorf("%s is an interface, whose dynamic type would be lost; use a concrete type or json.RawMessage", path)
	case reflect.Chan, reflect.Func, reflect.Complex64, reflect.Complex128, reflect.UnsafePointer:
		return fmt.Errorf(`%s has type %v, which JSON cannot hold; as a field, tag it json:"-" to leave it out`, path, t)
	}
	return nil
}

func (c *jsonCheck) mayChangeIf(condition bool) { c.mayChange = c.mayChange || condition }

// decidesZero reports whether omitzero may leave out a t that is not zero.
func decidesZero(t reflect.Type) bool {
	zeroer := reflect.TypeFor[interface{ IsZero() bool }]()
	return t != timeType && (t.Implements(zeroer) || reflect.PointerTo(t).Implements(zeroer))
}

func unusualInName(r rune) bool {
	return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("_-.$@", r)
}

// fields checks a struct. The fields of those that it embeds share its names.
func (c *jsonCheck) fields(t reflect.Type, path string, names map[string]bool) error {
	for f := range t.Fields() {
		if !holdsData(f) {
			// A field of no size is still written, perhaps by a marshaler.
			c.mayChangeIf(f.IsExported() && f.Tag.Get("json") != "-")
			continue
		}
		name, options, _ := strings.Cut(f.Tag.Get("json"), ",")
		c.mayChangeIf(strings.Contains(options, "omitzero") && decidesZero(f.Type))
		c.mayChangeIf(strings.Contains(options, "string"))       // which hides the mark of invalid UTF-8
		c.mayChangeIf(strings.ContainsFunc(name, unusualInName)) // so it may not be the name that is used
		inner := f.Type
		if inner.Kind() == reflect.Pointer && f.IsExported() {
			inner = inner.Elem()
		}
		flattened := f.Anonymous && name == "" && inner.Kind() == reflect.Struct
		if flattened {
			c.mayChangeIf(inner != f.Type) // a pointer is lost if all its fields are omitted
			name = "embedded " + inner.String()
		} else if name == "" {
			name = f.Name
		}
		if names[name] {
			return fmt.Errorf("%s has two fields named %q", path, name)
		}
		names[name] = true

		var err error
		switch path := path + "." + f.Name; {
		case flattened:
			err = c.fields(inner, path, names)
		case f.IsExported():
			err = c.value(f.Type, path)
		default:
			err = fmt.Errorf(`%s is unexported; export it, or tag it json:"-" to leave it out`, path)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// holdsData reports whether f has contents that its author has not given up.
func holdsData(f reflect.StructField) bool {
	return f.Name != "_" && f.Type.Size() > 0 && f.Tag.Get("json") != "-"
}

var textMarshaler = reflect.TypeFor[encoding.TextMarshaler]()

// jsonMethods reports whether t encodes itself, and whether it decodes itself.
func jsonMethods(t reflect.Type) (writes, reads bool) {
	p := reflect.PointerTo(t)
	return p.Implements(reflect.TypeFor[json.Marshaler]()) || p.Implements(textMarshaler),
		p.Implements(reflect.TypeFor[json.Unmarshaler]()) || p.Implements(reflect.TypeFor[encoding.TextUnmarshaler]())
}

// checkNotPromoted refuses a struct that may have its marshaler from a field
// that it embeds, such as a time.Time, which would write that field alone.
func checkNotPromoted(t reflect.Type, path string) error {
	if t.Kind() != reflect.Struct || t.NumField() == 1 {
		return nil
	}
	for f := range t.Fields() {
		embedded := f.Type
		if embedded.Kind() == reflect.Pointer {
			embedded = embedded.Elem()
		}
		if writes, _ := jsonMethods(embedded); f.Anonymous && writes {
			return fmt.Errorf("%s embeds %v, whose marshaler would drop the other fields; give that field a name", path, f.Type)
		}
	}
	return nil
}
