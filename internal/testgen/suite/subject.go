package suite

import (
	"context"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/testgen/shape"
)

// The tests see every cache as one of ints.
type (
	cache  = kgen.Cache[int, int]
	option = kgen.Option[int, int]
	entry  = kgen.Entry[int, int]
	info   = kgen.Info[int, int]
)

// Quirks are what the tests must allow for in a cache.
type Quirks struct {
	// Colliding says that all keys have one hash, so that an operation takes
	// time in proportion to the cache's size. Tests then keep to few keys.
	Colliding bool
	// Custom says that the policy is a [shape.Recency]. Its numbers for entries take
	// memory in proportion to the most that the cache has held.
	Custom bool
}

// A Subject is a cache type under test.
type Subject struct {
	Quirks
	keys, values traits
	// current is false for code of the first release. That has no laterMethods, keeps
	// its shards, and may evict a live entry before an expired one.
	current bool
	// build makes a cache. Key -1, -2 and so on are the shape's invalid keys.
	build func(cfg kgen.Config, spies spies, opts ...option) (cache, error)
	// probe makes a cache, and operations on n keys that are made beforehand.
	probe func(cfg kgen.Config, n int) (probe, error)
	// early is what a cache with the default Config did during Adapt.
	early struct {
		value int
		stats kgen.Stats
	}
}

// traits is what the tests know of a shape without knowing its type.
type traits struct {
	invalid              int               // the number of invalid keys
	bytes                func(n int) int64 // nil if the size is not plain
	blank, copied, boxed bool
	spoils, watches      bool
}

// spies are shown each key and each value that passes into or out of a cache.
type spies struct {
	key, value func(specimen)
}

// A specimen is one key or value, with the functions of its shape bound to it.
type specimen struct {
	watch func() shape.Watcher
	spoil func()
}

// A probe calls a cache with no work of its own, so that every allocation is the cache's.
type probe struct {
	// getOrLoad fails on a miss, and load on a hit.
	get, set, getOrLoad, load, delete func(i int) (ok bool)
	close                             func() error
}

// Adapt returns the subject that has the given constructors. It uses a cache at
// once: called in the initialiser of a package-level variable, it shows that a
// cache works before its package is fully initialised.
func Adapt[K, V any, C kgen.Cache[K, V]](
	newCache func(kgen.Config, ...kgen.Option[K, V]) (C, error), withDefaults func(...kgen.Option[K, V]) C,
	keys shape.Shape[K], values shape.Shape[V], quirks Quirks,
) Subject {
	s := Subject{Quirks: quirks, keys: traitsOf(keys), values: traitsOf(values)}
	s.build = func(cfg kgen.Config, spies spies, opts ...option) (cache, error) {
		m := mapping[K, V]{codec[K]{&keys, spies.key}, codec[V]{&values, spies.value}}
		c, err := newCache(cfg, m.options(opts)...)
		if err != nil {
			return nil, err
		}
		return &adapter[K, V]{m, c}, nil
	}
	s.probe = func(cfg kgen.Config, n int) (probe, error) {
		c, err := newCache(cfg)
		if err != nil {
			return probe{}, err
		}
		return newProbe(kgen.Cache[K, V](c), makeAll(keys, n), makeAll(values, n)), nil
	}

	c := withDefaults()
	defer c.Close()
	_, s.current = kgen.Cache[K, V](c).(laterMethods[K])
	if err := c.Set(keys.Make(earlyKey), values.Make(earlyValue), kgen.DefaultExpiration); err == nil {
		value, _ := c.Get(keys.Make(earlyKey))
		s.early.value, s.early.stats = values.Number(value), c.Stats()
	}
	return s
}

const earlyKey, earlyValue = 21, 37

func traitsOf[T any](s shape.Shape[T]) traits {
	t := traits{
		invalid: len(s.Invalid),
		blank:   s.Number(s.Make(1)) == 0, copied: s.Copied, boxed: s.Boxed,
		spoils: s.Spoil != nil, watches: s.Watch != nil,
	}
	if s.Bytes != nil {
		t.bytes = func(n int) int64 { return s.Bytes(s.Make(n)) }
	}
	return t
}

func makeAll[T any](s shape.Shape[T], n int) []T {
	all := make([]T, n)
	for i := range all {
		all[i] = s.Make(i)
	}
	return all
}

func newProbe[K, V any](c kgen.Cache[K, V], keys []K, values []V) probe {
	load := func(context.Context, K) (none V, _ time.Duration, _ error) { return none, 0, errSource }
	var loading *V
	loadValue := func(context.Context, K) (V, time.Duration, error) {
		value := *loading
		loading = nil
		return value, kgen.DefaultExpiration, nil
	}
	return probe{
		get: func(i int) bool {
			_, ok := c.Get(keys[i])
			return ok
		},
		set: func(i int) bool { return c.Set(keys[i], values[i], kgen.DefaultExpiration) == nil },
		getOrLoad: func(i int) bool {
			_, err := c.GetOrLoad(context.Background(), keys[i], load)
			return err == nil
		},
		load: func(i int) bool {
			loading = &values[i]
			_, err := c.GetOrLoad(context.Background(), keys[i], loadValue)
			return err == nil && loading == nil
		},
		delete: func(i int) bool { return c.Delete(keys[i]) },
		close:  c.Close,
	}
}

// kept returns what the value n reads back as.
func (s Subject) kept(n int) int {
	if s.values.blank {
		return 0
	}
	return n
}

// many returns n, or as many keys as colliding hashes leave time for.
func (s Subject) many(n int) int {
	if s.Colliding {
		return min(n, 150)
	}
	return n
}
