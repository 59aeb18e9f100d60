// Package generic is kgen's default cache written with type parameters, to
// measure what generating it buys.
//
// The algorithm is derived from the templates, so it cannot fall behind them.
// This file takes the place of their placeholder.go: it holds all that a
// generator would decide from the types, as it is written without one.
package generic

//go:generate go run ./derive cache_gen.go

import (
	"errors"
	"hash/maphash"

	"github.com/kgen/kgen/runtime"
)

type policy[K comparable, V any] = adaptivePolicy[K, V]

const (
	locksOnHit       = adaptiveLocksOnHit
	watchesDeadlines = adaptiveWatchesDeadlines

	// storesHash is true because some keys are slow to hash, and a field cannot
	// be left out for the others.
	storesHash = true
)

// traits is what a cache learns of its types when it is made. Go has no variable
// for each instance of a generic type, so it is passed to all that needs it.
type traits[K comparable, V any] struct {
	seed  maphash.Seed
	key   runtime.Layout[K]
	value runtime.Layout[V]
}

func newTraits[K comparable, V any]() traits[K, V] {
	return traits[K, V]{maphash.MakeSeed(), runtime.LayoutOf[K](), runtime.LayoutOf[V]()}
}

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
	return maphash.Comparable(t.seed, key)
}

func equalKeys[K comparable, V any](a, b K) bool { return a == b }
func validKey[K comparable, V any](key K) bool   { return equalKeys[K, V](key, key) }
func cloneKey[K comparable, V any](key K) K      { return key }

// No benchmark bounds this cache in bytes, so it refuses to measure, and heapBytes is never called.

func checkMeasurable() error {
	return errors.New("generic: Config.MaxBytes needs a kgen.Weigher")
}

func heapBytes[K comparable, V any](K, V) int64 { panic(checkMeasurable()) }
func boxedBytes() int64                         { return 0 }
