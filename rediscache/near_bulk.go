package rediscache

import (
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/generated/stringany"
)

// spareDeadlines is how many more deadlines than values a near cache may keep.
const spareDeadlines = 1024

func newDeadlines() *stringany.Cache {
	cache, err := stringany.New(kgen.Config{MaxSize: spareDeadlines})
	if err != nil {
		panic(err) // the Config is valid
	}
	return cache
}

// getEntry returns the entry of key with its TTL in Redis, or the zero one.
func (n *near[K, V]) getEntry(key K, name string) (none kgen.Entry[K, V]) {
	value, found := n.get(key)
	if !found {
		return none
	}
	known, found := n.deadlines.Get(name)
	if !found {
		return none
	}
	ttl := kgen.NoExpiration
	if deadline := known.(time.Time); !deadline.IsZero() {
		ttl = max(time.Until(deadline), 0)
	}
	return kgen.Entry[K, V]{Key: key, Value: value, TTL: ttl}
}

func (n *near[K, V]) tokens(names []string) []token {
	if n == nil {
		return nil
	}
	tokens := make([]token, len(names))
	for i, name := range names {
		tokens[i] = n.token(name)
	}
	return tokens
}

// fillEntries is fill for each of entries that is present, and keeps their deadlines.
func (n *near[K, V]) fillEntries(tokens []token, names []string, entries []kgen.Entry[K, V]) {
	if n == nil {
		return
	}
	// The bound follows the number of values, whatever bounds those.
	if size := n.cache.Size(); n.deadlines.Capacity() < size+batchSize || n.deadlines.Capacity() > 2*(size+spareDeadlines) {
		_ = n.deadlines.SetCapacity(size + size/4 + spareDeadlines) // it fails only once closed
	}
	for i, e := range entries {
		if !isPresent(e) {
			continue
		}
		var deadline time.Time
		if e.TTL != kgen.NoExpiration {
			deadline = tokens[i].taken.Add(e.TTL)
		}
		_, _, _ = n.deadlines.Compute(names[i], func(any, bool) (any, time.Duration, kgen.Action) {
			left, action := n.admit(tokens[i], e.TTL)
			return deadline, left, action
		})
		n.fill(tokens[i], e)
	}
}
