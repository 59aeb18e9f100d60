package wire

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"

	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

// maxPrealloc is the most bytes set aside for elements that are not decoded yet.
// Scan vouches for one byte of each, but in memory they may be far larger.
const maxPrealloc = 4096

// initialCap returns how many of n elements to allocate before decoding them.
func initialCap(n int, size uintptr) int { return min(n, maxPrealloc/int(max(size, 1))) }

// nilable extends a plan to the nil value of its type.
func nilable(p *plan) *plan {
	return &plan{
		shape: p.shape,
		encode: func(e *encoder, v reflect.Value) error {
			if v.IsNil() {
				return e.EncodeNil()
			}
			return p.encode(e, v)
		},
		decode: func(d *decoder, v reflect.Value) error {
			if d.next() == familyNil {
				return d.DecodeNil()
			}
			return p.decode(d, v)
		},
	}
}

func encodeBytes(e *encoder, v reflect.Value) error { return e.binary(v.Bytes()) }

func decodeByteSlice(d *decoder, v reflect.Value) error {
	b, err := d.binary()
	v.SetBytes(bytes.Clone(b))
	return err
}

func decodeByteArray(d *decoder, v reflect.Value) error {
	b, err := d.binary()
	if err == nil && len(b) != v.Len() {
		return fmt.Errorf("found %d bytes in place of %d", len(b), v.Len())
	}
	copy(v.Bytes(), b)
	return err
}

// encodeEach writes an array or slice whose elements have this plan.
func (p *plan) encodeEach(e *encoder, v reflect.Value) error {
	return e.nest(familyArray, v.Len(), func() error {
		for i := range v.Len() {
			if err := p.encode(e, v.Index(i)); err != nil {
				return err
			}
		}
		return nil
	})
}

func (p *planner) array(t reflect.Type, at place) (*plan, error) {
	length := fmt.Sprintf("[%d]", t.Len())
	if t.Elem().Kind() == reflect.Uint8 {
		return &plan{length + "uint8", encodeBytes, decodeByteArray}, nil
	}
	elem, err := p.plan(t.Elem(), at.child("[]"))
	if err != nil {
		return nil, err
	}
	decode := func(d *decoder, v reflect.Value) error {
		err := d.openExactly(familyArray, v.Len())
		for i := 0; i < v.Len() && err == nil; i++ {
			err = elem.decode(d, v.Index(i))
		}
		return err
	}
	return &plan{length + elem.shape, elem.encodeEach, decode}, nil
}

func (p *planner) slice(t reflect.Type, at place) (*plan, error) {
	if t.Elem().Kind() == reflect.Uint8 {
		binary := &plan{"[]uint8", encodeBytes, decodeByteSlice}
		if at.inKey {
			return binary, nil // nil and empty are the same key
		}
		return nilable(binary), nil
	}
	if at.inKey {
		return nil, at.refuse("has type %v, which is not comparable", t)
	}
	elem, err := p.plan(t.Elem(), at.child("[]"))
	if err != nil {
		return nil, err
	}
	decode := func(d *decoder, v reflect.Value) error {
		n, err := d.open(familyArray)
		v.Set(reflect.MakeSlice(t, 0, initialCap(n, t.Elem().Size())))
		for i := 0; i < n && err == nil; i++ {
			v.Grow(1)
			v.SetLen(i + 1)
			err = elem.decode(d, v.Index(i))
		}
		return err
	}
	return nilable(&plan{"[]" + elem.shape, elem.encodeEach, decode}), nil
}

func (p *planner) mapping(t reflect.Type, at place) (*plan, error) {
	if at.inKey {
		return nil, at.refuse("has type %v, which is not comparable", t)
	}
	key, err := p.plan(t.Key(), place{path: at.path + "[key]", inKey: true})
	if err != nil {
		return nil, err
	}
	elem, err := p.plan(t.Elem(), at.child("[]"))
	if err != nil {
		return nil, err
	}
	m := mapPlan{key, elem}
	return nilable(&plan{"map[" + key.shape + "]" + elem.shape, m.encode, m.decode}), nil
}

type mapPlan struct{ key, elem *plan }

// newPair returns variables for a key and an element of the map m.
func newPair(m reflect.Value) (key, elem reflect.Value) {
	return reflect.New(m.Type().Key()).Elem(), reflect.New(m.Type().Elem()).Elem()
}

func (m mapPlan) encode(e *encoder, v reflect.Value) error {
	return e.nest(familyMap, v.Len(), func() error {
		key, elem := newPair(v)
		for pair := v.MapRange(); pair.Next(); {
			key.SetIterKey(pair)
			if err := m.key.encode(e, key); err != nil {
				return err
			}
			elem.SetIterValue(pair)
			if err := m.elem.encode(e, elem); err != nil {
				return err
			}
		}
		return nil
	})
}

func (m mapPlan) decode(d *decoder, v reflect.Value) error {
	n, err := d.open(familyMap)
	if err != nil {
		return err
	}
	t := v.Type()
	v.Set(reflect.MakeMapWithSize(t, initialCap(n, t.Key().Size()+t.Elem().Size())))
	if n == 0 {
		return nil
	}
	key, elem := newPair(v)
	for range n {
		if err := m.key.decode(d, key); err != nil {
			return err
		}
		if err := m.elem.decode(d, elem); err != nil {
			return err
		}
		v.SetMapIndex(key, elem)
		key.SetZero()
		elem.SetZero()
	}
	if v.Len() != n {
		return errors.New("found a map with a repeated key")
	}
	return nil
}

func (p *planner) pointer(t reflect.Type, at place) (*plan, error) {
	if at.inKey {
		return nil, at.refuse("is a pointer, so as a key it would never be equal to its copy")
	}
	if t.Elem().Kind() == reflect.Pointer {
		return nil, at.refuse("is a pointer to a pointer, and msgpack has only one nil")
	}
	elem, err := p.plan(t.Elem(), at)
	if err != nil {
		return nil, err
	}
	encode := func(e *encoder, v reflect.Value) error {
		start := e.out.Len()
		err := elem.encode(e, v.Elem())
		if err == nil && e.out.Bytes()[start] == msgpcode.Nil {
			return fmt.Errorf("a %v that points to nil would come back as a nil pointer", t)
		}
		return err
	}
	decode := func(d *decoder, v reflect.Value) error {
		v.Set(reflect.New(t.Elem()))
		return elem.decode(d, v.Elem())
	}
	return nilable(&plan{"*" + elem.shape, encode, decode}), nil
}
