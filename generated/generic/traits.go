package generic

import (
	"reflect"

	"github.com/kgen/kgen/runtime"
)

// This file takes the place of templates/placeholder.go. What the generator
// decides from the types is decided here when a cache is made.

type policy[K comparable, V any] = adaptivePolicy[K, V]

const (
	locksOnHit       = adaptiveLocksOnHit
	watchesDeadlines = adaptiveWatchesDeadlines

	// storesHash is true because some keys are slow to hash, and a field cannot
	// be left out for the others.
	storesHash = true
)

// A keyKind says how a key is hashed.
type keyKind uint8

const (
	otherKey keyKind = iota
	integerKey
	stringKey
)

func kindOf[K comparable]() keyKind {
	switch key := reflect.Zero(reflect.TypeFor[K]()); {
	case key.CanInt(), key.CanUint():
		return integerKey
	case key.Kind() == reflect.String:
		return stringKey
	}
	return otherKey
}

// traits is what a cache knows of its types. Go has no variable for each
// instance of a generic type, so it is passed to all that needs it.
type traits[K comparable, V any] struct {
	kind       keyKind
	seed       runtime.Seed
	key        runtime.Layout[K]
	value      runtime.Layout[V]
	keyMeter   *runtime.Meter[K]
	valueMeter *runtime.Meter[V]
}

func newTraits[K comparable, V any]() traits[K, V] {
	return traits[K, V]{
		kind: kindOf[K](), seed: runtime.NewSeed(),
		key: runtime.LayoutOf[K](), value: runtime.LayoutOf[V](),
		keyMeter: new(runtime.Meter[K]), valueMeter: new(runtime.Meter[V]),
	}
}

// needLayouts has nothing to mention, since each cache has its own.
func needLayouts() {}

type keyCell[K comparable, V any] struct{ cell runtime.WordsCell[K] }

func (c *keyCell[K, V]) load(t *traits[K, V]) K       { return t.key.Load(&c.cell) }
func (c *keyCell[K, V]) store(t *traits[K, V], key K) { t.key.Store(&c.cell, key) }
func (c *keyCell[K, V]) clear(t *traits[K, V])        { c.store(t, *new(K)) }

type valueCell[K comparable, V any] struct{ cell runtime.WordsCell[V] }

func (c *valueCell[K, V]) load(t *traits[K, V]) V         { return t.value.Load(&c.cell) }
func (c *valueCell[K, V]) store(t *traits[K, V], value V) { t.value.Store(&c.cell, value) }
func (c *valueCell[K, V]) clear(t *traits[K, V])          { c.store(t, *new(V)) }

func hashKey[K comparable, V any](t *traits[K, V], key K) uint64 {
	switch t.kind {
	case integerKey:
		return t.seed.Sum(t.seed.Word(0, asInteger(key)))
	case stringKey:
		return t.seed.Sum(t.seed.String(0, asString(key)))
	default:
		return t.seed.Sum(runtime.HashComparable(&t.seed, 0, key))
	}
}

func equalKeys[K comparable, V any](a, b K) bool { return a == b }
func cloneKey[K comparable, V any](key K) K      { return key }

func (t *traits[K, V]) validKey(key K) bool { return t.kind != otherKey || runtime.EqualsItself(key) }

func (t *traits[K, V]) heapBytes(key K, value V) int64 {
	switch t.kind {
	case integerKey:
		return t.valueMeter.Bytes(value)
	case stringKey:
		return runtime.AllocBytes(len(asString(key))) + t.valueMeter.Bytes(value)
	default:
		return t.keyMeter.Bytes(key) + t.valueMeter.Bytes(value)
	}
}

func (t *traits[K, V]) checkMeasurable() error {
	if err := t.keyMeter.Check("key"); err != nil {
		return err
	}
	return t.valueMeter.Check("value")
}

func boxedBytes() int64 { return 0 }
