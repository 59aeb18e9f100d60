package suite

import (
	"context"
	"iter"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/testgen/shape"
)

// A codec turns numbers into a shape's type and back, in sight of a spy.
type codec[T any] struct {
	shape *shape.Shape[T]
	spy   func(specimen) // may be nil
}

func (c codec[T]) in(n int) T {
	if n < 0 {
		return c.shape.Invalid[-n-1]
	}
	return c.show(c.shape.Make(n))
}

func (c codec[T]) out(x T) int { return c.shape.Number(c.show(x)) }

func (c codec[T]) show(x T) T {
	if c.spy != nil {
		c.spy(specimen{func() shape.Watcher { return c.shape.Watch(x) }, func() { c.shape.Spoil(x) }})
	}
	return x
}

func convert[A, B any](from []A, f func(A) B) []B {
	to := make([]B, len(from))
	for i, a := range from {
		to[i] = f(a)
	}
	return to
}

// A mapping translates all that holds keys and values. Nil functions stay nil.
type mapping[K, V any] struct {
	key   codec[K]
	value codec[V]
}

func (m *mapping[K, V]) entry(e kgen.Entry[K, V]) entry {
	return entry{Key: m.key.out(e.Key), Value: m.value.out(e.Value), TTL: e.TTL}
}

func (m *mapping[K, V]) info(i kgen.Info[K, V]) info {
	return info{
		Key: m.key.out(i.Key), Value: m.value.out(i.Value),
		TTL: i.TTL, Cost: i.Cost, LastAccess: i.LastAccess, AccessCount: i.AccessCount,
	}
}

func (m *mapping[K, V]) options(opts []option) (mapped []kgen.Option[K, V]) {
	for _, opt := range opts {
		given := effect(opt)
		for _, f := range given.OnRemove {
			mapped = append(mapped, kgen.OnRemove(func(k K, v V, why kgen.Cause) { f(m.key.out(k), m.value.out(v), why) }))
		}
		if f := given.Weigher; f != nil {
			mapped = append(mapped, kgen.Weigher(func(k K, v V) int64 { return f(m.key.out(k), m.value.out(v)) }))
		}
	}
	return mapped
}

// effect returns what an option sets.
func effect[T any](opt func(*T)) (set T) {
	opt(&set)
	return set
}

// An adapter presents a cache of any types as a cache of ints. The methods that
// take neither keys nor values are those of the embedded cache.
type adapter[K, V any] struct {
	mapping[K, V]
	kgen.Cache[K, V]
}

func (a *adapter[K, V]) Get(key int) (int, bool) {
	v, ok := a.Cache.Get(a.key.in(key))
	return a.value.out(v), ok
}

func (a *adapter[K, V]) GetWithTTL(key int) (int, time.Duration, bool) {
	v, ttl, ok := a.Cache.GetWithTTL(a.key.in(key))
	return a.value.out(v), ttl, ok
}

func (a *adapter[K, V]) GetWithInfo(key int) (info, bool) {
	i, ok := a.Cache.GetWithInfo(a.key.in(key))
	return a.info(i), ok
}

func (a *adapter[K, V]) GetMany(keys []int) []entry {
	return convert(a.Cache.GetMany(convert(keys, a.key.in)), a.entry)
}

func (a *adapter[K, V]) Peek(key int) (int, bool) {
	v, ok := a.Cache.Peek(a.key.in(key))
	return a.value.out(v), ok
}

func (a *adapter[K, V]) Exists(key int) bool { return a.Cache.Exists(a.key.in(key)) }

func (a *adapter[K, V]) Set(key, value int, ttl time.Duration) error {
	return a.Cache.Set(a.key.in(key), a.value.in(value), ttl)
}

func (a *adapter[K, V]) SetWithCallback(key, value int, ttl time.Duration, onExpire func(int, int)) error {
	var mapped func(K, V)
	if onExpire != nil {
		m := a.mapping // not a, which would keep the cache alive
		mapped = func(k K, v V) { onExpire(m.key.out(k), m.value.out(v)) }
	}
	return a.Cache.SetWithCallback(a.key.in(key), a.value.in(value), ttl, mapped)
}

func (a *adapter[K, V]) GetOrSet(key, value int, ttl time.Duration) (int, bool, error) {
	v, found, err := a.Cache.GetOrSet(a.key.in(key), a.value.in(value), ttl)
	return a.value.out(v), found, err
}

func (a *adapter[K, V]) Compute(key int, update func(int, bool) (int, time.Duration, kgen.Action)) (int, bool, error) {
	var mapped func(V, bool) (V, time.Duration, kgen.Action)
	if update != nil {
		mapped = func(old V, found bool) (V, time.Duration, kgen.Action) {
			n, ttl, action := update(a.value.out(old), found)
			return a.value.in(n), ttl, action
		}
	}
	v, ok, err := a.Cache.Compute(a.key.in(key), mapped)
	return a.value.out(v), ok, err
}

func (a *adapter[K, V]) Touch(key int, ttl time.Duration) bool {
	return a.Cache.Touch(a.key.in(key), ttl)
}

func (a *adapter[K, V]) GetOrLoad(ctx context.Context, key int, load loader) (int, error) {
	var mapped func(context.Context, K) (V, time.Duration, error)
	if load != nil {
		mapped = func(ctx context.Context, k K) (V, time.Duration, error) {
			n, ttl, err := load(ctx, a.key.out(k))
			return a.value.in(n), ttl, err
		}
	}
	v, err := a.Cache.GetOrLoad(ctx, a.key.in(key), mapped)
	return a.value.out(v), err
}

func (a *adapter[K, V]) GetOrLoadMany(ctx context.Context, keys []int, load bulkLoader) ([]entry, error) {
	var mapped func(context.Context, []K) ([]kgen.Entry[K, V], error)
	if load != nil {
		mapped = func(ctx context.Context, keys []K) ([]kgen.Entry[K, V], error) {
			entries, err := load(ctx, convert(keys, a.key.out))
			return convert(entries, func(e entry) kgen.Entry[K, V] {
				return kgen.Entry[K, V]{Key: a.key.in(e.Key), Value: a.value.in(e.Value), TTL: e.TTL}
			}), err
		}
	}
	entries, err := a.Cache.GetOrLoadMany(ctx, convert(keys, a.key.in), mapped)
	return convert(entries, a.entry), err
}

func (a *adapter[K, V]) Delete(key int) bool { return a.Cache.Delete(a.key.in(key)) }

func (a *adapter[K, V]) DeleteMany(keys []int) int {
	return a.Cache.DeleteMany(convert(keys, a.key.in))
}

func (a *adapter[K, V]) DeleteFunc(match func(int, int) bool) int {
	return a.Cache.DeleteFunc(func(k K, v V) bool { return match(a.key.out(k), a.value.out(v)) })
}

// laterMethods are methods of generated caches that [kgen.Cache] lacks.
type laterMethods[K any] interface {
	DeleteKeysFunc(match func(K) bool) int
	SetMaxBytes(n int64) error
}

func (a *adapter[K, V]) SetMaxBytes(n int64) error { return a.Cache.(laterMethods[K]).SetMaxBytes(n) }

func (a *adapter[K, V]) DeleteKeysFunc(match func(int) bool) int {
	var mapped func(K) bool
	if match != nil {
		mapped = func(k K) bool { return match(a.key.out(k)) }
	}
	return a.Cache.(laterMethods[K]).DeleteKeysFunc(mapped)
}

func (a *adapter[K, V]) Keys() []int { return convert(a.Cache.Keys(), a.key.out) }

func (a *adapter[K, V]) All() iter.Seq2[int, int] {
	all := a.Cache.All()
	return func(yield func(int, int) bool) {
		all(func(k K, v V) bool { return yield(a.key.out(k), a.value.out(v)) })
	}
}

func (a *adapter[K, V]) Entries() iter.Seq[entry] {
	entries := a.Cache.Entries()
	return func(yield func(entry) bool) {
		entries(func(e kgen.Entry[K, V]) bool { return yield(a.entry(e)) })
	}
}

func (a *adapter[K, V]) List(filter func(info) bool, order func(a, b info) int, limit int) []info {
	var mappedFilter func(kgen.Info[K, V]) bool
	if filter != nil {
		mappedFilter = func(i kgen.Info[K, V]) bool { return filter(a.info(i)) }
	}
	var mappedOrder func(x, y kgen.Info[K, V]) int
	if order != nil {
		mappedOrder = func(x, y kgen.Info[K, V]) int { return order(a.info(x), a.info(y)) }
	}
	return convert(a.Cache.List(mappedFilter, mappedOrder, limit), a.info)
}
