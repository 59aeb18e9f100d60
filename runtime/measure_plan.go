package runtime

import (
	"fmt"
	"reflect"
	"strings"
	"sync"
)

// A plan lists the places in a type that lead to more memory. Those of nested
// structs are in the same list, and a type without any has none.
type plan []step

// A step is one such place.
type step struct {
	kind   reflect.Kind // String, Pointer, Slice, Array or Map
	offset uintptr

	elem     object // what a pointer, a slice or an array has
	elemPlan plan   // for that, or for a map's element
	length   int    // of an array
	table    *mapPlan
}

// A mapPlan is what a map's step needs besides.
type mapPlan struct {
	mapModel
	keyPlan plan
	cursors sync.Pool // of *mapCursor
	strings bool      // it is a map[string]string, which is common enough to be walked without reflection
}

// A planner makes the plan of one type and of all that it leads to.
type planner struct {
	open map[reflect.Type]bool // the types that lead to the present one
	done map[reflect.Type]plan
}

func newPlanner() planner { return planner{map[reflect.Type]bool{}, map[reflect.Type]plan{}} }

// plan returns the plan of t. Path, such as ".Lines[].Product", is the way to it.
func (p planner) plan(t reflect.Type, path string) (plan, error) {
	if steps, ok := p.done[t]; ok || !hasPointers(t) || isShared(t) {
		return steps, nil
	}
	if p.open[t] {
		return nil, unmeasurable(path, "leads back to "+t.String()+", so it may form a cycle")
	}
	p.open[t] = true
	steps, err := p.steps(t, path)
	delete(p.open, t)
	p.done[t] = steps
	return steps, err
}

func (p planner) steps(t reflect.Type, path string) (plan, error) {
	s := step{kind: t.Kind()}
	switch t.Kind() {
	case reflect.String:
		return plan{s}, nil
	case reflect.Struct:
		return p.fields(t, path)
	case reflect.Pointer:
	case reflect.Slice:
		path += "[]"
	case reflect.Array:
		path += "[]"
		s.length = t.Len()
	case reflect.Map:
		keyPlan, err := p.plan(t.Key(), path+"[key]")
		if err != nil {
			return nil, err
		}
		path += "[]"
		s.table = &mapPlan{mapModel: mapModelOf(t), keyPlan: keyPlan, strings: t.ConvertibleTo(reflect.TypeFor[map[string]string]())}
		s.table.cursors.New = func() any { return newMapCursor(t) }
	case reflect.Interface:
		return nil, unmeasurable(path, "is an interface")
	case reflect.Chan:
		return nil, unmeasurable(path, "is a channel")
	case reflect.Func:
		return nil, unmeasurable(path, "is a function")
	default:
		return nil, unmeasurable(path, "is an unsafe.Pointer")
	}
	var err error
	s.elem = objectOf(t.Elem())
	s.elemPlan, err = p.plan(t.Elem(), path)
	return plan{s}, err
}

func (p planner) fields(t reflect.Type, path string) (plan, error) {
	name := declaredName(t)
	if name == "sync/atomic.Pointer" {
		return nil, unmeasurable(path, "is an atomic.Pointer, whose target may change")
	}
	var all plan
	for field := range t.Fields() {
		// A blank field holds nothing, and a strings.Builder points to itself.
		if field.Name == "_" || name == "strings.Builder" && field.Type == reflect.PointerTo(t) {
			continue
		}
		steps, err := p.plan(field.Type, path+"."+field.Name)
		if err != nil {
			return nil, err
		}
		for _, s := range steps {
			s.offset += field.Offset
			all = append(all, s)
		}
	}
	return all, nil
}

// isShared reports whether what t points to belongs to the whole program, so
// that no entry keeps it alive.
func isShared(t reflect.Type) bool {
	if t.Kind() == reflect.Pointer {
		return declaredName(t.Elem()) == "time.Location"
	}
	switch declaredName(t) {
	case "unique.Handle", "weak.Pointer", "google.golang.org/protobuf/internal/impl.MessageState":
		return true
	}
	return false
}

// declaredName returns t's package path and name, without any type arguments.
func declaredName(t reflect.Type) string {
	name, _, _ := strings.Cut(t.Name(), "[")
	return t.PkgPath() + "." + name
}

func unmeasurable(path, reason string) error {
	if field, ok := strings.CutPrefix(path, "."); ok {
		return fmt.Errorf("its field %s %s", field, reason)
	}
	if path != "" {
		return fmt.Errorf("its element %s %s", path, reason)
	}
	return fmt.Errorf("it %s", reason)
}
