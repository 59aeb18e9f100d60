package runtime

import (
	"iter"
	"math/bits"
)

// keyMap is a hash map whose keys need not be comparable. It keeps its nodes in
// the order of their insertion. The caller makes the nodes, so the map allocates
// only once it holds more than a few. The zero value is empty.
type keyMap[K, T any] struct {
	nodeList[K, T]
	buckets []*node[K, T] // nil while a search of the list will do
}

// node is in at most one keyMap or nodeList at a time.
type node[K, T any] struct {
	hash       uint64
	chain      *node[K, T] // the next in its bucket
	prev, next *node[K, T]
	key        K
	value      T
}

// mostUnhashed is the most nodes that a keyMap holds without buckets.
const mostUnhashed = 8

// find returns the node of key, or nil. It calls equal only if the hashes agree.
func (m *keyMap[K, T]) find(key K, hash uint64, equal func(a, b K) bool) *node[K, T] {
	if m.buckets == nil {
		for n := m.first; n != nil; n = n.next {
			if n.hash == hash && equal(n.key, key) {
				return n
			}
		}
		return nil
	}
	for n := *m.bucket(hash); n != nil; n = n.chain {
		if n.hash == hash && equal(n.key, key) {
			return n
		}
	}
	return nil
}

// holds reports whether the map has a key with the given hash.
func (m *keyMap[K, T]) holds(hash uint64) bool {
	var anyKey K
	return m.len > 0 && m.find(anyKey, hash, func(_, _ K) bool { return true }) != nil
}

// add inserts n, whose key the map does not hold.
func (m *keyMap[K, T]) add(n *node[K, T]) {
	m.push(n)
	if m.len > max(len(m.buckets), mostUnhashed) {
		m.rehash()
	} else if m.buckets != nil {
		m.file(n)
	}
}

func (m *keyMap[K, T]) remove(n *node[K, T]) {
	m.unlink(n)
	if m.buckets == nil {
		return
	}
	link := m.bucket(n.hash)
	for *link != n {
		link = &(*link).chain
	}
	*link, n.chain = n.chain, nil
	if m.len < len(m.buckets)/mostUnhashed {
		m.rehash()
	}
}

// rehash fits the buckets to the number of nodes.
func (m *keyMap[K, T]) rehash() {
	m.buckets = nil
	if m.len > mostUnhashed {
		m.buckets = make([]*node[K, T], 1<<bits.Len(uint(m.len)))
	}
	for n := m.first; n != nil; n = n.next {
		n.chain = nil
		if m.buckets != nil {
			m.file(n)
		}
	}
}

func (m *keyMap[K, T]) file(n *node[K, T]) {
	b := m.bucket(n.hash)
	n.chain, *b = *b, n
}

// bucket takes the hash's low bits, since the keys of a shard share high ones.
func (m *keyMap[K, T]) bucket(hash uint64) **node[K, T] {
	return &m.buckets[hash&uint64(len(m.buckets)-1)]
}

// nodeList is a doubly linked list. The zero value is empty.
type nodeList[K, T any] struct {
	first, last *node[K, T]
	len         int
}

func (l *nodeList[K, T]) push(n *node[K, T]) {
	if l.last == nil {
		l.first = n
	} else {
		l.last.next, n.prev = n, l.last
	}
	l.last = n
	l.len++
}

func (l *nodeList[K, T]) unlink(n *node[K, T]) {
	if n.prev == nil {
		l.first = n.next
	} else {
		n.prev.next = n.next
	}
	if n.next == nil {
		l.last = n.prev
	} else {
		n.next.prev = n.prev
	}
	n.prev, n.next = nil, nil
	l.len--
}

// all iterates from first to last. The loop's body may remove the node that it is given.
func (l *nodeList[K, T]) all() iter.Seq[*node[K, T]] {
	return func(yield func(*node[K, T]) bool) {
		for n := l.first; n != nil; {
			next := n.next
			if !yield(n) {
				return
			}
			n = next
		}
	}
}
