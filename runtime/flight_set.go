package runtime

import "github.com/kgen/kgen"

// flightSet holds the flights of a shard, whose mutex guards it.
type flightSet[K, V any] struct {
	current    keyMap[K, *flight[K, V]]
	superseded nodeList[K, *flight[K, V]] // kept only for Close
}

// find returns the current flight of key, or nil.
func (s *flightSet[K, V]) find(key K, hash uint64, equal func(a, b K) bool) *flight[K, V] {
	if n := s.current.find(key, hash, equal); n != nil {
		return n.value
	}
	return nil
}

// add makes f the current flight of key, which is the cache's own copy.
func (s *flightSet[K, V]) add(f *flight[K, V], key K, hash uint64) {
	f.key, f.hash, f.value, f.state = key, hash, f, current
	s.current.add(&f.node)
}

// supersede keeps the answer of a current flight from being stored.
func (s *flightSet[K, V]) supersede(f *flight[K, V]) {
	s.current.remove(&f.node)
	s.superseded.push(&f.node)
	f.state = superseded
}

func (s *flightSet[K, V]) supersedeAll() {
	for n := range s.current.all() {
		s.supersede(n.value)
	}
}

// retire takes out a flight that is not retired yet.
func (s *flightSet[K, V]) retire(f *flight[K, V]) {
	if f.state == current {
		s.current.remove(&f.node)
	} else {
		s.superseded.unlink(&f.node)
	}
	f.state = retired
}

// close frees every waiter, and cancels every load.
func (s *flightSet[K, V]) close() {
	s.supersedeAll()
	for n := range s.superseded.all() {
		s.retire(n.value)
		n.value.finish(result[V]{err: kgen.ErrClosed})
	}
}
