package runtime

import (
	"fmt"
	"reflect"
	"sync"
)

// Meter measures the heap that values of a type keep alive. It reads the type in
// the running program, once, so it is right on every architecture, for unexported
// fields, and after T has changed. The zero value is ready for concurrent use.
//
// It keeps no record of what it has seen, so memory is counted once for each
// reference to it. A string or a pointer is taken to have an allocation to itself.
type Meter[T any] struct {
	once sync.Once
	plan plan
	box  int64
	err  error
}

func (m *Meter[T]) init() {
	t := reflect.TypeFor[T]()
	m.box = objectOf(t).bytes(1)
	m.plan, m.err = newPlanner().plan(t, "")
}

// Check returns an error that names the part of T that cannot be measured, if there
// is one. Role says what T is to the cache: "key" or "value".
func (m *Meter[T]) Check(role string) error {
	m.once.Do(m.init)
	if m.err == nil {
		return nil
	}
	return fmt.Errorf("kgen: Config.MaxBytes is set, but the %s type %v cannot be measured: %w; pass a kgen.Weigher",
		role, reflect.TypeFor[T](), m.err)
}

// Bytes returns the size of all that value points to. It panics if Check fails.
func (m *Meter[T]) Bytes(value T) int64 {
	m.once.Do(m.init)
	if m.err != nil {
		panic(m.err)
	}
	return measure(m.plan, &value)
}

// BoxBytes returns the size of the allocation in which a [BoxCell] keeps a T.
func (m *Meter[T]) BoxBytes() int64 {
	m.once.Do(m.init)
	return m.box
}
