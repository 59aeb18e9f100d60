package soak

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/kgen/kgen"
)

const (
	// All workers use the keys numbered below sharedKeys. Above that, each has
	// ownKeys to itself, and so knows what they must hold.
	sharedKeys = 8 * capacity
	ownKeys    = 64
)

// errSource is how loaders fail.
var errSource = errors.New("the source is down")

// A worker calls a subject's cache from one goroutine.
type worker[K comparable, V any] struct {
	*subject[K, V]
	*rand.Rand
	number int
	serial uint64
	own    [ownKeys]stamp // what each was last given; 0 if it is absent
}

// pick returns a shared key and its number. Low numbers come much more often.
func (w *worker[K, V]) pick() (K, uint16) {
	n := uint16(w.IntN(sharedKeys >> w.IntN(12)))
	return w.types.key(n), n
}

func (w *worker[K, V]) pickMany() []K {
	keys := make([]K, w.IntN(16))
	for i := range keys {
		keys[i], _ = w.pick()
	}
	return keys
}

func (w *worker[K, V]) newValue(key uint16, from origin) (V, stamp) {
	w.serial++
	made := newStamp(key, from, w.serial*workers+uint64(w.number))
	return w.types.value(made), made
}

func (w *worker[K, V]) ttl() time.Duration {
	const passed = -time.Second
	if w.IntN(64) == 0 {
		return passed
	}
	return [...]time.Duration{kgen.DefaultExpiration, kgen.NoExpiration, 10 * time.Millisecond, time.Second, time.Hour}[w.IntN(5)]
}

// succeeded reports whether err is nil, and takes any other for a fault.
func (w *worker[K, V]) succeeded(method string, err error) bool {
	if err != nil {
		w.failf("%s: %w", method, err)
	}
	return err == nil
}

func (w *worker[K, V]) verifyEntry(e kgen.Entry[K, V]) {
	w.verify(e.Key, e.Value)
	if e.TTL <= 0 && e.TTL != kgen.NoExpiration {
		w.failf("key %v has a TTL of %v", e.Key, e.TTL)
	}
}

func (w *worker[K, V]) get() {
	key, _ := w.pick()
	if value, ok := w.cache.Get(key); ok {
		w.verify(key, value)
	}
}

func (w *worker[K, V]) readOtherwise() {
	key, _ := w.pick()
	if value, ok := w.cache.Peek(key); ok {
		w.verify(key, value)
	}
	if value, ttl, ok := w.cache.GetWithTTL(key); ok {
		w.verifyEntry(kgen.Entry[K, V]{Key: key, Value: value, TTL: ttl})
	}
	if info, ok := w.cache.GetWithInfo(key); ok {
		w.verifyEntry(kgen.Entry[K, V]{Key: key, Value: info.Value, TTL: info.TTL})
	}
}

func (w *worker[K, V]) getMany() {
	for _, e := range w.cache.GetMany(w.pickMany()) {
		w.verifyEntry(e)
	}
}

func (w *worker[K, V]) set() {
	_, n := w.pick()
	w.store(n, w.ttl())
}

func (w *worker[K, V]) store(n uint16, ttl time.Duration) stamp {
	value, made := w.newValue(n, written)
	if w.succeeded("Set", w.cache.Set(w.types.key(n), value, ttl)) {
		w.stored[written].add(made)
	}
	return made
}

// useOwnKey checks that a key has its latest value or none, and changes it.
func (w *worker[K, V]) useOwnKey() {
	i := w.IntN(ownKeys)
	n := uint16(sharedKeys + w.number*ownKeys + i)
	key := w.types.key(n)
	if w.own[i] == 0 && w.cache.Exists(key) {
		w.failf("key %v is back after it was deleted or missed", key)
	}
	value, ok := w.cache.Get(key)
	if ok && w.verify(key, value) != w.own[i] {
		w.failf("key %v has the value %v, which is not its latest", key, value)
	}
	switch choice := w.IntN(4); {
	case choice == 0:
		w.cache.Delete(key)
		w.own[i] = 0
	case choice > 1:
		w.own[i] = w.store(n, w.ttl())
	case !ok:
		w.own[i] = 0
	}
}

func (w *worker[K, V]) setWithCallback() {
	key, n := w.pick()
	value, made := w.newValue(n, watched)
	onExpire := func(key K, value V) { w.callbacks.add(w.verify(key, value)) }
	if w.succeeded("SetWithCallback", w.cache.SetWithCallback(key, value, 10*time.Millisecond, onExpire)) {
		w.stored[watched].add(made)
	}
}

func (w *worker[K, V]) getOrSet() {
	key, n := w.pick()
	value, made := w.newValue(n, written)
	actual, found, err := w.cache.GetOrSet(key, value, w.ttl())
	if !w.succeeded("GetOrSet", err) {
		return
	}
	if (w.verify(key, actual) != made) != found {
		w.failf("GetOrSet of %v returned %v and %v", value, actual, found)
	}
	if !found {
		w.stored[written].add(made)
	}
}

func (w *worker[K, V]) compute() {
	key, n := w.pick()
	value, made := w.newValue(n, written)
	action := [...]kgen.Action{kgen.Keep, kgen.Put, kgen.Put, kgen.Remove}[w.IntN(4)]
	_, _, err := w.cache.Compute(key, func(old V, found bool) (V, time.Duration, kgen.Action) {
		if found {
			w.verify(key, old)
		}
		return value, w.ttl(), action
	})
	if w.succeeded("Compute", err) && action == kgen.Put {
		w.stored[written].add(made)
	}
}

func (w *worker[K, V]) touch() {
	key, _ := w.pick()
	w.cache.Touch(key, w.ttl())
}

func (w *worker[K, V]) delete() {
	key, _ := w.pick()
	w.cache.Delete(key)
}

func (w *worker[K, V]) deleteMany() { w.cache.DeleteMany(w.pickMany()) }

func (w *worker[K, V]) getOrLoad() {
	key, n := w.pick()
	value, err := w.cache.GetOrLoad(context.Background(), key, func(context.Context, K) (V, time.Duration, error) {
		value, err := w.load(n)
		return value, kgen.DefaultExpiration, err
	})
	if !errors.Is(err, errSource) && w.succeeded("GetOrLoad", err) {
		w.verify(key, value)
	}
}

// getOrLoadMany has some of its callers leave while their load runs.
func (w *worker[K, V]) getOrLoadMany() {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	leaves, keys, numberOf := w.IntN(4) == 0, make([]K, w.IntN(8)), make(map[K]uint16)
	for i := range keys {
		key, n := w.pick()
		keys[i], numberOf[key] = key, n
	}
	entries, err := w.cache.GetOrLoadMany(ctx, keys, func(_ context.Context, missing []K) (entries []kgen.Entry[K, V], _ error) {
		if leaves {
			cancel()
		}
		for _, key := range missing {
			if value, err := w.load(numberOf[key]); err == nil {
				entries = append(entries, kgen.Entry[K, V]{Key: key, Value: value})
			}
		}
		return entries, nil
	})
	if errors.Is(err, errSource) || leaves && errors.Is(err, context.Canceled) || !w.succeeded("GetOrLoadMany", err) {
		return
	}
	for _, e := range entries {
		w.verifyEntry(e)
	}
}

// load runs on the cache's goroutines, and so belongs to no worker.
func (s *subject[K, V]) load(key uint16) (value V, err error) {
	serial := s.loads.Add(1)
	if serial%16 == 0 {
		return value, errSource
	}
	made := newStamp(key, loaded, serial)
	s.stored[loaded].add(made)
	return s.types.value(made), nil
}

func (w *worker[K, V]) passTime() { w.clock.Advance(time.Duration(w.IntN(10)) * time.Millisecond) }

func (w *worker[K, V]) trigger() {
	[...]func(){w.cache.TriggerCleanup, w.cache.TriggerExpiration, w.cache.TriggerEviction}[w.IntN(3)]()
}

func (w *worker[K, V]) iterate() {
	switch w.IntN(4) {
	case 0:
		for key, value := range w.cache.All() {
			w.verify(key, value)
		}
	case 1:
		for e := range w.cache.Entries() {
			w.verifyEntry(e)
		}
	case 2:
		for _, info := range w.cache.List(nil, kgen.ByExpiry, 10) {
			w.verify(info.Key, info.Value)
		}
	default:
		w.cache.GetMany(w.cache.Keys())
	}
}

// removeMany makes one of the calls that remove many entries.
func (w *worker[K, V]) removeMany() {
	config := w.setting.config
	divisor := [...]int64{1, 1, 1, 2, 16}[w.IntN(5)]
	switch choice := w.IntN(5); {
	case choice == 0:
		w.cache.DeleteFunc(func(key K, value V) bool { return w.verify(key, value)%3 == 0 })
	case choice == 1:
		w.clock.Advance(time.Hour)
	case choice == 2 && w.setting.cleared:
		w.cache.Clear()
	case choice == 2 && config.MaxCost > 0:
		w.succeeded("SetMaxCost", w.cache.SetMaxCost(config.MaxCost/divisor))
	default:
		w.succeeded("SetCapacity", w.cache.SetCapacity(config.MaxSize/divisor))
	}
}

// refill restores the bounds and fills the cache to them.
func (w *worker[K, V]) refill() {
	config := w.setting.config
	w.succeeded("SetCapacity", w.cache.SetCapacity(config.MaxSize))
	if config.MaxCost > 0 {
		w.succeeded("SetMaxCost", w.cache.SetMaxCost(config.MaxCost))
	}
	for n := range uint16(config.MaxSize) {
		w.store(n, kgen.NoExpiration)
	}
}
