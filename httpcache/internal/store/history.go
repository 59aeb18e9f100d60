package store

import (
	"sync"
	"sync/atomic"
)

// Ticket marks the moment before a handler ran. What the handler then produces
// is void if it matches an invalidation that came after that moment.
type Ticket uint64

// historySize is how many different queries the history remembers, at least.
const historySize = 1 << 12

// history remembers when the latest queries were last made, in bounded memory
// however long a handler takes. A ticket that is older than its memory is void,
// which costs one more run of the handler.
type history struct {
	clock atomic.Uint64

	mu sync.RWMutex
	// When recent is full, it takes the place of older.
	recent, older generation
	forgotten     Ticket // the last moment in the generations that are gone
	lastPrefix    Ticket // the last moment of a query for a prefix
}

type generation struct {
	moments map[queryHash]Ticket
	last    Ticket
}

func (h *history) now() Ticket { return Ticket(h.clock.Add(1)) }

func (h *history) record(q query) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if len(h.recent.moments) == historySize {
		h.forgotten, h.older, h.recent = h.older.last, h.recent, generation{}
	}
	if h.recent.moments == nil {
		h.recent.moments = map[queryHash]Ticket{}
	}
	now := h.now()
	h.recent.moments[hashQuery(q)], h.recent.last = now, now
	if q.prefix {
		h.lastPrefix = now
	}
}

// voids reports whether a query that selects l may have been recorded since t.
func (h *history) voids(t Ticket, l label) bool {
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
// the hashes of all prefixes in one pass. A collision voids too much, never too little.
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
