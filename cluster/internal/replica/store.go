// Package replica holds one node's copies of partitions.
//
// Quorums need a replica to remember what it has acknowledged, but a cache
// forgets. So each partition has a watermark, the highest version that it has
// dropped, and a replica's bound for a key is
//
//   - the version of its entry or tombstone, if it has one, or else
//   - the highest of the watermark, unknownBefore, and the mark that Clear has
//     left on the key's cache.
//
// A key that is being loaded has a watermark of its own: see [loadRecord].
//
// A copy that had to start without enough sources is reset: it knows nothing up
// to the time unknownBefore. Unlike a watermark that is no sign of a write, so a
// copy that has lost nothing need not take it on.
//
// All here serves one invariant: while a copy is whole, no key's bound ever
// falls. Eviction, expiry and the sweep of tombstones raise the watermark, and a
// write is stored only if it is above the bound.
//
// Values lie in a generated cache, which decides what to evict. It reports that
// only afterwards and outside its locks, too late for a reader in between. So
// versions lie beside it, in each partition's records, and a record goes only
// together with the rise of the watermark.
package replica

import (
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/cluster/internal/hlc"
	"github.com/kgen/kgen/cluster/internal/placement"
	"github.com/kgen/kgen/cluster/internal/protocol"
)

// Values is the generated cache of a [Store].
type Values = kgen.Cache[string, []byte]

// Config is what a [Store] needs.
type Config struct {
	// NewValues makes the generated cache, with the given options.
	NewValues func(...kgen.Option[string, []byte]) (Values, error)
	// MaxBytes is that of the generated cache, which is then to count the records too.
	MaxBytes      int64
	Now           func() time.Time
	MaxTombstones int
}

// A Store is safe for concurrent use. A partition's mutex comes before those of
// the generated cache and of the queues, and no two are held at once.
type Store struct {
	values Values
	now    func() time.Time
	start  time.Time

	partitions [placement.Partitions]partition
	unready    atomic.Int64 // partitions that are owned, but have no vote
	loadBytes  atomic.Int64 // in the partitions' load records

	evictions  evictions
	tombstones tombstoneQueue
	marks      marks
	origins    origins
}

type partition struct {
	mu            sync.Mutex
	records       recordTable
	loading       map[string]*loadRecord
	digest        uint64 // the sum of the records' hashes
	watermark     hlc.Time
	unknownBefore hlc.Time
	fence         hlc.Time // see [Store.Read]
	// highest is the highest version that the copy has taken, and highestBefore
	// what that was when its epoch began.
	highest, highestBefore hlc.Time

	Assignment
	copyState protocol.CopyState
}

// New returns a store that owns nothing.
func New(cfg Config) (*Store, error) {
	s := &Store{now: cfg.Now, start: cfg.Now()}
	s.tombstones.limit, s.tombstones.maxBytes = cfg.MaxTombstones, min(int64(cfg.MaxTombstones), 1<<40)*meanTombstoneBytes
	opts := []kgen.Option[string, []byte]{kgen.OnRemove(s.evictions.note)}
	if cfg.MaxBytes > 0 {
		s.tombstones.maxBytes = min(s.tombstones.maxBytes, cfg.MaxBytes/8)
		opts = append(opts, kgen.Weigher(func(key string, value []byte) int64 { return recordBytes + keyBytes(key) + int64(cap(value)) }))
	}
	for i := range s.partitions {
		s.partitions[i].copyState, s.partitions[i].records.origins = protocol.Partial, &s.origins
	}
	var err error
	s.values, err = cfg.NewValues(opts...)
	return s, err
}

// keyBytes returns about what the allocator takes for a key.
func keyBytes(key string) int64 { return int64(len(key)+15) &^ 15 }

// Values returns the generated cache, for its statistics and triggers.
func (s *Store) Values() Values { return s.values }

func (s *Store) elapsed() time.Duration { return s.now().Sub(s.start) }

// deadline returns when a TTL that starts now ends.
func (s *Store) deadline(ttl time.Duration) time.Duration {
	if ttl == kgen.NoExpiration {
		return never
	}
	now := s.elapsed()
	return now + min(ttl, never-2-max(now, 0))
}

func (s *Store) lock(number int) *partition {
	p := &s.partitions[number]
	p.mu.Lock()
	return p
}

// unlock also does the tidying that could not be done under the mutex.
func (s *Store) unlock(p *partition) {
	p.mu.Unlock()
	s.dropEvicted()
	if s.tombstones.full.Load() {
		s.dropTombstones(0)
	}
}

// Read is an owner's vote on the key of a Get, Peek or Fence.
//
// A Fence comes before a load. The loaded value will carry the fence's version,
// and must lose to every write that starts later, even on a slow clock. So from
// now on a write at or below that version is told to take a new one.
func (s *Store) Read(request *protocol.Message) (protocol.Kind, protocol.Entry) {
	key := request.Entry.Key
	p := s.lock(placement.Of(key))
	defer s.unlock(p)
	if kind := p.mayVote(request.Epoch); kind != protocol.OK {
		return kind, protocol.Entry{}
	}
	e := s.entry(p, key, request.Kind == protocol.Get)
	if request.Kind == protocol.Fence {
		p.fence = max(p.fence, request.Entry.Version.Time)
		if e.State != protocol.Live && request.Entry.TTL > 0 {
			s.beginLoad(p, request.Entry, e.Version.Time)
		}
	}
	return protocol.OK, e
}

// Write is an owner's vote on a Put.
//
// A copy without a vote takes no writes. If it did, their expiry could lift its
// watermark above the older entries that it has yet to fetch.
func (s *Store) Write(epoch uint64, e protocol.Entry) protocol.Kind {
	p := s.lock(placement.Of(e.Key))
	defer s.unlock(p)
	if kind := p.mayVote(epoch); kind != protocol.OK {
		return kind
	}
	kind := s.apply(p, e)
	if kind == protocol.OK && e.Version.Time <= p.fence {
		return protocol.Superseded
	}
	return kind
}

// find returns the record of key, unless it has expired or been cleared.
func (s *Store) find(p *partition, key string) (r record, ttl time.Duration, ok bool) {
	r, ok = p.records.get(key)
	if !ok {
		return r, 0, false
	}
	if r.version.Time <= s.marks.of(key) {
		s.remove(p, r)
		return r, 0, false
	}
	if r.deadline() == never {
		return r, kgen.NoExpiration, true
	}
	ttl = r.deadline() - s.elapsed()
	if ttl <= 0 {
		s.drop(p, r)
	}
	return r, ttl, ttl > 0
}

// floor returns the bound of a key that has no record.
func (s *Store) floor(p *partition, key string) hlc.Time {
	watermark := p.watermark
	if rec := p.loading[key]; rec != nil {
		watermark = rec.watermark
	}
	return max(watermark, p.unknownBefore, s.marks.of(key))
}

// entry returns all that the replica has for key, but for the key itself.
func (s *Store) entry(p *partition, key string, access bool) protocol.Entry {
	r, ttl, ok := s.find(p, key)
	var value []byte
	if ok && r.state() == protocol.Live {
		if access {
			value, ok = s.values.Get(key)
		} else {
			value, ok = s.values.Peek(key)
		}
		if !ok { // evicted, and not reported yet
			s.drop(p, r)
		}
	}
	if !ok {
		return protocol.Entry{Version: hlc.Version{Time: s.floor(p, key)}}
	}
	return protocol.Entry{State: r.state(), Version: r.version, TTL: ttl, Value: value}
}

// compare returns -1, 0 or +1 as e is below, at or above the bound of its key.
// It is at the bound only if the replica holds that very version.
func (s *Store) compare(p *partition, e protocol.Entry) int {
	if r, _, ok := s.find(p, e.Key); ok {
		return e.Version.Compare(r.version)
	}
	if e.Version.Time <= s.floor(p, e.Key) {
		return -1
	}
	return +1
}

// apply raises the bound of e's key to e's version, and keeps e if it can.
func (s *Store) apply(p *partition, e protocol.Entry) protocol.Kind {
	switch s.compare(p, e) {
	case -1:
		return protocol.Superseded
	case 0:
		return protocol.OK
	}

	if old, ok := p.records.get(e.Key); ok {
		s.uncount(p, old)
		e.Key = old.key // which the generated cache keeps too
	}
	r := newRecord(e, s.deadline(e.TTL))
	numbered := p.records.set(r)
	if !numbered {
		r.version.Origin = 0 // as the table has it
	}
	p.digest += r.hash()
	p.highest = max(p.highest, e.Version.Time)
	if e.State == protocol.Tombstone {
		s.tombstones.held.Add(1)
	}

	switch {
	case e.TTL == 0 || e.State == protocol.Absent || !numbered:
		s.drop(p, r)
	case e.State == protocol.Tombstone:
		s.values.Delete(e.Key)
		s.tombstones.add(r)
	default:
		err := s.values.Set(e.Key, e.Value, e.TTL)
		if err != nil {
			s.drop(p, r)
		}
		if errors.Is(err, kgen.ErrTooLarge) {
			return protocol.TooLarge
		}
	}
	return protocol.OK
}

// drop removes a record, and has the watermark stand in for it.
func (s *Store) drop(p *partition, r record) {
	p.watermark = max(p.watermark, r.version.Time)
	s.remove(p, r)
}

// remove removes a record that something else stands in for.
func (s *Store) remove(p *partition, r record) {
	if rec := p.loading[r.key]; rec != nil {
		rec.watermark = max(rec.watermark, r.version.Time)
	}
	s.uncount(p, r)
	s.values.Delete(r.key)
	p.records.delete(r.key)
}

func (s *Store) uncount(p *partition, r record) {
	p.digest -= r.hash()
	if r.state() == protocol.Tombstone {
		s.tombstones.held.Add(-1)
	}
}
