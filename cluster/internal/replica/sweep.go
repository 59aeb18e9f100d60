package replica

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/cluster/internal/placement"
	"github.com/kgen/kgen/cluster/internal/protocol"
)

// Sweep drops the records of evicted values, expired tombstones, cleared entries and
// lapsed loads. No answer depends on it, only memory.
func (s *Store) Sweep() {
	s.dropEvicted()
	s.dropTombstones(s.elapsed())
	s.sweepLoads()
	if !s.marks.fresh.Swap(false) {
		return
	}
	for number := range placement.Partitions {
		p := s.lock(number)
		for r := range p.records.all() {
			s.find(p, r.key)
		}
		s.unlock(p)
	}
}

// evictions are the keys that the generated cache has evicted or expired. They
// wait here because it reports them to a caller that holds a partition's mutex.
type evictions struct {
	waiting atomic.Bool
	mu      sync.Mutex
	keys    []string
}

func (d *evictions) note(key string, _ []byte, why kgen.Cause) {
	if why == kgen.Evicted || why == kgen.Expired {
		d.mu.Lock()
		defer d.mu.Unlock()
		d.keys = append(d.keys, key)
		d.waiting.Store(true)
	}
}

func (s *Store) dropEvicted() {
	d := &s.evictions
	if !d.waiting.Load() {
		return
	}
	d.mu.Lock()
	keys := d.keys
	d.keys = nil
	d.waiting.Store(false)
	d.mu.Unlock()
	for _, key := range keys {
		p := s.lock(placement.Of(key))
		// The key may have been written again since.
		if r, ok := p.records.get(key); ok && r.state() == protocol.Live && !s.values.Exists(key) {
			s.drop(p, r)
		}
		p.mu.Unlock()
	}
}

// A tombstoneQueue bounds the tombstones, which the generated cache never sees.
type tombstoneQueue struct {
	limit       int
	maxBytes    int64
	held, swept atomic.Int64
	full        atomic.Bool

	mu    sync.Mutex
	queue []record // oldest first, with those that have been overwritten
	bytes int64
}

// meanTombstoneBytes is the mean size up to which the limit is reached by count:
// that of a tombstone whose key has 256 bytes.
const meanTombstoneBytes = 256 + tombstoneOverhead

// tombstoneOverhead counts the record in its table, and in the queue.
const tombstoneOverhead = recordBytes + 56

func tombstoneBytes(t record) int64 { return keyBytes(t.key) + tombstoneOverhead }

func (q *tombstoneQueue) add(t record) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.queue = append(q.queue, t)
	q.weigh(tombstoneBytes(t))
}

func (q *tombstoneQueue) weigh(added int64) {
	q.bytes += added
	q.full.Store(len(q.queue) > q.limit || q.bytes > q.maxBytes)
}

// take removes the oldest tombstone, if it is due by now or there are too many.
func (q *tombstoneQueue) take(now time.Duration) (t record, ok bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.queue) == 0 || q.queue[0].deadline() > now && !q.full.Load() {
		return t, false
	}
	t, q.queue[0] = q.queue[0], record{}
	q.queue = q.queue[1:]
	q.weigh(-tombstoneBytes(t))
	return t, true
}

func (s *Store) dropTombstones(now time.Duration) {
	for t, ok := s.tombstones.take(now); ok; t, ok = s.tombstones.take(now) {
		p := s.lock(placement.Of(t.key))
		if r, _ := p.records.get(t.key); r == t {
			s.drop(p, t)
			s.tombstones.swept.Add(1)
		}
		p.mu.Unlock()
	}
}

// Tombstones returns how many the store holds, and how many it has swept away.
func (s *Store) Tombstones() (held, swept int64) {
	return s.tombstones.held.Load(), s.tombstones.swept.Load()
}
