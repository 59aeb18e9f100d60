// Package roundtrip tells whether a value is the same after it has been encoded
// and decoded.
//
// [reflect.DeepEqual] is too strict for that, since one meaning may have many
// representations: a time has a monotonic reading, a decimal trailing zeros.
// Comparing two encodings is too lax, since what a marshaler drops is missing
// from both. So [Compare] walks the two values as DeepEqual does, and allows the
// differences that docs/snapshots.md lists.
package roundtrip

import (
	"bytes"
	"encoding"
	"fmt"
	"math"
	"reflect"
	"slices"
	"time"
)

// Compare returns nil if back, which was decoded from the encoding of value,
// means the same. Otherwise its error names a part that differs, and never that
// part's contents. Both must be addressable and of one type.
//
// Tag is the key of the struct tags, such as "json", whose "-" leaves a field out.
// Compare calls methods of the values, and does not recover from their panics.
func Compare(value, back reflect.Value, tag string) error {
	c := comparison{tag: tag}
	if c.same(value, back) {
		return nil
	}
	return fmt.Errorf("%v%.200s would come back changed", value.Type(), c.path)
}

// Check is [Compare] for a value that has just been through its marshaler. That
// may have cached something in the value, so before Check gives up it calls
// marshalBack, which does the same to the copy.
func Check(value, back reflect.Value, tag string, marshalBack func() error) error {
	err := Compare(value, back, tag)
	if err != nil && marshalBack() == nil && Compare(value, back, tag) == nil {
		return nil
	}
	return err
}

// A comparison is one call of Compare. Its methods take a part of the original
// and then that part of the copy.
type comparison struct {
	tag  string
	path string // to the difference, built from its end as the walk unwinds

	followed int                // references so far
	visited  map[reference]bool // those after the first maxUntracked
}

// A reference is a pair of pointers, maps or slices under comparison. What they
// refer to is on the heap, and stays alive as a part of the two values.
type reference struct {
	a, b   uintptr
	length int
	t      reflect.Type
}

// maxUntracked spares small values the map that ends cycles.
const maxUntracked = 256

func (c *comparison) same(a, b reflect.Value) bool {
	if a.Kind() == reflect.Struct {
		return c.sameStruct(a, b)
	}
	return c.sameByKind(a, b) || c.sameByMethod(rulesFor(a.Type()), a, b)
}

func (c *comparison) sameByKind(a, b reflect.Value) bool {
	switch a.Kind() {
	case reflect.Float32, reflect.Float64:
		return sameFloat(a.Float(), b.Float())
	case reflect.Complex64, reflect.Complex128:
		x, y := a.Complex(), b.Complex()
		return sameFloat(real(x), real(y)) && sameFloat(imag(x), imag(y))
	case reflect.Func, reflect.Chan, reflect.UnsafePointer:
		return a.IsNil() == b.IsNil() // there is no more to see
	case reflect.Array:
		return c.sameElements(a, b)
	case reflect.Slice, reflect.Map:
		return a.Len() == b.Len() && (a.Len() == 0 || c.follow(a, b, a.Len()))
	case reflect.Pointer:
		return a.IsNil() == b.IsNil() && c.follow(a, b, 0)
	case reflect.Interface:
		if a.IsNil() || b.IsNil() {
			return a.IsNil() == b.IsNil()
		}
		return a.Elem().Type() == b.Elem().Type() && c.same(addressable(a.Elem()), addressable(b.Elem()))
	}
	return a.Equal(b)
}

func sameFloat(x, y float64) bool { return x == y || math.IsNaN(x) && math.IsNaN(y) }

// sameByMethod asks a type that has an equality of its own.
func (c *comparison) sameByMethod(r *rules, a, b reflect.Value) bool {
	if r.equal == nil {
		return false
	}
	c.path = "" // its parts are its own business
	return r.equal(a, b)
}

// follow compares what two pointers, maps or slices refer to. A pair that is met
// again counts as the same: if it is not, its first visit will say so.
func (c *comparison) follow(a, b reflect.Value, length int) bool {
	ref := reference{a.Pointer(), b.Pointer(), length, a.Type()}
	if ref.a == ref.b || c.visited != nil && c.visited[ref] {
		return true
	}
	c.followed++
	if c.followed == maxUntracked {
		c.visited = map[reference]bool{}
	}
	if c.visited != nil {
		c.visited[ref] = true
	}
	var same bool
	switch a.Kind() {
	case reflect.Pointer:
		same = c.same(a.Elem(), b.Elem())
	case reflect.Map:
		same = c.sameEntries(a, b)
	default:
		same = c.sameElements(a, b)
	}
	if !same {
		delete(c.visited, ref)
	}
	return same
}

// differs adds a step to the front of the path, and returns false.
func (c *comparison) differs(step string) bool {
	c.path = fmt.Sprintf("%s%.200s", step, c.path)
	return false
}

func (c *comparison) sameStruct(a, b reflect.Value) bool {
	r := rulesFor(a.Type())
	if r.equalDecides {
		return c.sameByMethod(r, a, b)
	}
	return r.flat && a.Equal(b) || c.sameFields(r, a, b) || c.sameByMethod(r, a, b)
}

func (c *comparison) sameFields(r *rules, a, b reflect.Value) bool {
	for _, f := range r.fields {
		x, y := field(a, f.Index[0]), field(b, f.Index[0])
		// A marshaler may write an exported field in spite of its tag.
		if f.Tag.Get(c.tag) == "-" && (!f.IsExported() || y.IsZero()) {
			continue
		}
		if !c.same(x, y) {
			return c.differs("." + f.Name)
		}
	}
	return true
}

func (c *comparison) sameElements(a, b reflect.Value) bool {
	if a.Type().Elem() == reflect.TypeFor[byte]() {
		return bytes.Equal(a.Bytes(), b.Bytes())
	}
	for i := range a.Len() {
		if !c.same(a.Index(i), b.Index(i)) {
			return c.differs("[]")
		}
	}
	return true
}

// An entry is a key and its element, copied out of a map.
type entry struct{ key, elem reflect.Value }

// sameEntries compares maps of one length.
func (c *comparison) sameEntries(a, b reflect.Value) bool {
	var unmatched []entry
	for key, elem := range a.Seq2() {
		if other := b.MapIndex(key); !other.IsValid() {
			unmatched = append(unmatched, entry{addressable(key), addressable(elem)})
		} else if !c.same(addressable(elem), addressable(other)) {
			return c.differs("[]")
		}
	}
	return len(unmatched) == 0 || c.matchByMeaning(unmatched, a, b)
}

// matchByMeaning pairs the entries of a whose keys are not in b, such as times
// and pointers, with those of b whose keys are not in a.
func (c *comparison) matchByMeaning(unmatched []entry, a, b reflect.Value) bool {
	candidates := map[string][]entry{}
	for key, elem := range b.Seq2() {
		if !a.MapIndex(key).IsValid() {
			bucket := bucketOf(key)
			candidates[bucket] = append(candidates[bucket], entry{addressable(key), addressable(elem)})
		}
	}
	for _, e := range unmatched {
		bucket := bucketOf(e.key)
		i := slices.IndexFunc(candidates[bucket], func(other entry) bool {
			return c.same(e.key, other.key) && c.same(e.elem, other.elem)
		})
		c.path = ""
		if i < 0 {
			return c.differs("[key]")
		}
		candidates[bucket] = slices.Delete(candidates[bucket], i, i+1)
	}
	return true
}

// bucketOf narrows the search for a key, which would take quadratic time.
func bucketOf(key reflect.Value) string {
	switch key := key.Interface().(type) {
	case time.Time:
		return key.UTC().String()
	case encoding.TextMarshaler:
		text, _ := key.MarshalText() // keys that fail share a bucket
		return string(text)
	}
	return ""
}

func addressable(v reflect.Value) reflect.Value {
	variable := reflect.New(v.Type()).Elem()
	variable.Set(v)
	return variable
}
