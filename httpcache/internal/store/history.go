package store

import (
	"sync"
	"sync/atomic"
)

// LogicalTime orders the starts of handlers among invalidations. What a handler
// produces is outdated if it matches an invalidation that came after its start.
type LogicalTime uint64

// historySize is how many different queries the history remembers, at least.
const historySize = 1 << 12

// history remembers when the latest queries were last made, in bounded memory
// however long a handler takes. A start that is older than its memory counts as
// invalidated, which costs one more run of the handler.
type history struct {
	clock atomic.Uint64

	mu sync.RWMutex
	// When recent is full, it takes the place of older.
	recent, older generation
	forgotten     LogicalTime // the last moment in the generations that are gone
	lastPrefix    LogicalTime // the last moment of a query for a prefix
}

type generation struct {
	moments map[queryHash]LogicalTime
	last    LogicalTime
}

func (h *history) now() LogicalTime { return LogicalTime(h.clock.Add(1)) }

func (h *history) record(q query) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if len(h.recent.moments) == historySize {
		h.forgotten, h.older, h.recent = h.older.last, h.recent, generation{}
	}
	if h.recent.moments == nil {
		h.recent.moments = map[queryHash]LogicalTime{}
	}
	now := h.now()
	h.recent.moments[hashQuery(q)], h.recent.last = now, now
	if q.prefix {
		h.lastPrefix = now
	}
}

// invalidatedSince reports whether a query that selects l may have come since t.
func (h *history) invalidatedSince(t LogicalTime, l label) bool {
	h.mu.RLock()
	defer h.mu.RUnlock()
	since := func(hash queryHash) bool { return h.recent.moments[hash] > t || h.older.moments[hash] > t }
	if h.forgotten > t || since(hashQuery(query{label: l})) {
		return true
	}
	if h.lastPrefix <= t {
		return false
	}
	prefix := hashQuery(query{label{kind: l.kind}, true})
	for _, c := range []byte(l.text) {
		if since(prefix) {
			return true
		}
		prefix = prefix.add(c)
	}
	return since(prefix)
}

// queryHash stands for a query, whose text may be long. It is FNV-1a, which gives
// the hashes of all prefixes in one pass. A collision invalidates too much, never
// too little.
type queryHash uint64

func hashQuery(q query) queryHash {
	hash := queryHash(14695981039346656037).add(byte(q.kind))
	if q.prefix {
		hash = hash.add('*')
	}
	for _, c := range []byte(q.text) {
		hash = hash.add(c)
	}
	return hash
}

func (h queryHash) add(c byte) queryHash { return (h ^ queryHash(c)) * 1099511628211 }
