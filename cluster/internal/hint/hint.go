// Package hint keeps the writes that could not reach an owner, until they can.
// Hints only hasten what anti-entropy would do, so any of them may be dropped.
package hint

import (
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/kgen/kgen/cluster/internal/protocol"
)

// Limits bound a [Queue]. A hint that would exceed one is dropped.
type Limits struct {
	TTL     time.Duration
	PerNode int
	Total   int
	Bytes   int64
}

// Stats counts a queue's hints.
type Stats struct{ Queued, Delivered, Dropped, Held int64 }

type hint struct {
	entry protocol.Entry
	since time.Time
}

// A Queue holds hints for each incarnation of a node, in the order they came.
// Add and Stats are safe beside any call; the other methods are for one goroutine.
type Queue struct {
	limits Limits

	mu    sync.Mutex
	hints map[uint64][]hint
	bytes int64
	stats Stats
}

// NewQueue returns an empty queue.
func NewQueue(limits Limits) *Queue { return &Queue{limits: limits, hints: map[uint64][]hint{}} }

// Add keeps a write for node. Its TTL was right at the time since.
func (q *Queue) Add(node uint64, e protocol.Entry, since time.Time) {
	q.mu.Lock()
	defer q.mu.Unlock()
	size := int64(e.Size())
	if len(q.hints[node]) >= q.limits.PerNode || q.stats.Held >= int64(q.limits.Total) || q.bytes+size > q.limits.Bytes {
		q.stats.Dropped++
		return
	}
	q.hints[node] = append(q.hints[node], hint{e, since})
	q.bytes += size
	q.stats.Held++
	q.stats.Queued++
}

// Prune drops the hints that are too old, and those of nodes that are not to be
// kept. It returns the nodes that still have some.
func (q *Queue) Prune(keep func(node uint64) bool) []uint64 {
	q.mu.Lock()
	defer q.mu.Unlock()
	for node, hints := range q.hints {
		n := slices.IndexFunc(hints, func(h hint) bool { return time.Since(h.since) < q.limits.TTL })
		if n < 0 || !keep(node) {
			n = len(hints)
		}
		q.remove(node, n)
		q.stats.Dropped += int64(n)
	}
	return slices.Collect(maps.Keys(q.hints))
}

// Next returns a batch of the oldest hints for node, with the TTLs they have left.
func (q *Queue) Next(node uint64) (batch []protocol.Entry) {
	q.mu.Lock()
	defer q.mu.Unlock()
	size := 0
	for _, h := range q.hints[node] {
		batch = append(batch, h.entry.Aged(time.Since(h.since)))
		size += h.entry.Size()
		if size >= protocol.BatchBytes {
			break
		}
	}
	return batch
}

// Done removes the first n hints for node, of which some were delivered.
func (q *Queue) Done(node uint64, n, delivered int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.remove(node, n)
	q.stats.Delivered += int64(delivered)
	q.stats.Dropped += int64(n - delivered)
}

func (q *Queue) remove(node uint64, n int) {
	hints := q.hints[node]
	for _, h := range hints[:n] {
		q.bytes -= int64(h.entry.Size())
	}
	q.stats.Held -= int64(n)
	clear(hints[:n])
	q.hints[node] = hints[n:]
	if n == len(hints) {
		delete(q.hints, node)
	}
}

// Stats returns the counts.
func (q *Queue) Stats() Stats {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.stats
}
