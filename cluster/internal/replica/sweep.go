package replica

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/cluster/internal/placement"
	"github.com/kgen/kgen/cluster/internal/protocol"
)

// Sweep drops the records of evicted values, expired tombstones and cleared
// entries. No answer depends on it, only memory.
func (s *Store) Sweep() {
	s.dropEvicted()
	s.dropTombstones(s.elapsed())
	if !s.marks.fresh.Swap(false) {
		return
	}
	for number := range placement.Partitions {
		p := s.lock(number)
		for key := range p.records {
			s.find(p, key)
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
		if r := p.records[key]; r.state == protocol.Live && !s.values.Exists(key) {
			s.drop(p, key, r)
		}
		p.mu.Unlock()
	}
}

// A tombstoneQueue bounds the tombstones, which the generated cache never sees.
type tombstoneQueue struct {
	limit       int
	held, swept atomic.Int64
	full        atomic.Bool

	mu       sync.Mutex
	queue    []tombstone // oldest first, with those that have been overwritten
	keyBytes int64
}

type tombstone struct {
	key string
	record
}

// meanKeyBytes is the mean size of key up to which the limit is reached by count.
const meanKeyBytes = 256

func (q *tombstoneQueue) add(t tombstone) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.queue = append(q.queue, t)
	q.weigh(len(t.key))
}

func (q *tombstoneQueue) weigh(added int) {
	q.keyBytes += int64(added)
	q.full.Store(len(q.queue) > q.limit || q.keyBytes/meanKeyBytes > int64(q.limit))
}

// take removes the oldest tombstone, if it is due by now or there are too many.
func (q *tombstoneQueue) take(now time.Duration) (t tombstone, ok bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.queue) == 0 || q.queue[0].deadline > now && !q.full.Load() {
		return t, false
	}
	t, q.queue[0] = q.queue[0], tombstone{}
	q.queue = q.queue[1:]
	q.weigh(-len(t.key))
	return t, true
}

func (s *Store) dropTombstones(now time.Duration) {
	for t, ok := s.tombstones.take(now); ok; t, ok = s.tombstones.take(now) {
		p := s.lock(placement.Of(t.key))
		if p.records[t.key] == t.record {
			s.drop(p, t.key, t.record)
			s.tombstones.swept.Add(1)
		}
		p.mu.Unlock()
	}
}

// Tombstones returns how many the store holds, and how many it has swept away.
func (s *Store) Tombstones() (held, swept int64) {
	return s.tombstones.held.Load(), s.tombstones.swept.Load()
}
