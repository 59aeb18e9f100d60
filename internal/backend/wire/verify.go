package wire

import (
	"fmt"
	"reflect"

	"github.com/kgen/kgen/internal/backend/roundtrip"
)

// verified makes a plan decode each value that it encodes, and refuse the value
// unless check accepts what came back.
func verified(leaf *plan, check func(leaf *plan, value, back reflect.Value) error) *plan {
	encode := func(e *encoder, v reflect.Value) error {
		start := e.out.Len()
		if err := leaf.encode(e, v); err != nil {
			return err
		}
		back := reflect.New(v.Type()).Elem()
		e.verifier.reset(e.out.Bytes()[start:])
		if err := leaf.decode(e.verifier, back); err != nil {
			return fmt.Errorf("this %v cannot read what its marshaler wrote: %w", v.Type(), err)
		}
		return check(leaf, v, back)
	}
	return &plan{leaf.shape, encode, leaf.decode}
}

func equalKey(_ *plan, key, back reflect.Value) error {
	if !back.Equal(key) {
		return fmt.Errorf("this %v would not come back equal, as a key must", key.Type())
	}
	return nil
}

func sameValue(leaf *plan, value, back reflect.Value) error {
	err := roundtrip.Check(value, back, "msgpack", func() error { return leaf.encode(newEncoder(), back) })
	if err != nil {
		return fmt.Errorf("%w from its marshaler; use another type, or a codec of your own", err)
	}
	return nil
}
