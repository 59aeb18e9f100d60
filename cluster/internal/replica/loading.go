package replica

import (
	"slices"
	"time"

	"github.com/kgen/kgen/cluster/internal/hlc"
	"github.com/kgen/kgen/cluster/internal/placement"
	"github.com/kgen/kgen/cluster/internal/protocol"
	"github.com/kgen/kgen/internal/backend/overdue"
)

// A loadRecord stands in for the watermark, for one key that is being loaded.
//
// A loaded value has the version of its lease, which the watermark soon passes in a
// cache that evicts. Only a write to the key itself should keep the value out, so
// the key gets a watermark of its own. That starts at the key's bound, which thus
// does not fall, and the partition's takes over again at any time.
type loadRecord struct {
	watermark hlc.Time
	loads     []load // at most overdue.MostLoads, the oldest first
}

type load struct {
	lease    hlc.Version
	deadline time.Duration
}

// maxLoadBytes bounds the load records. A load beyond it is stored only if the
// partition's watermark stays below it.
const maxLoadBytes = 16 << 20

func loadBytes(key string) int64 { return int64(len(key)) + 128 }

// beginLoad notes a load under a lease, for the lease's TTL. The key is at bound.
func (s *Store) beginLoad(p *partition, lease protocol.Entry, bound hlc.Time) {
	rec := p.loading[lease.Key]
	if rec == nil {
		if s.loadBytes.Load() >= maxLoadBytes {
			return
		}
		if p.loading == nil {
			p.loading = map[string]*loadRecord{}
		}
		rec = &loadRecord{watermark: bound}
		p.loading[lease.Key] = rec
		s.loadBytes.Add(loadBytes(lease.Key))
	}
	if rec.find(lease.Version) < 0 {
		rec.loads = append(rec.loads, load{lease.Version, s.deadline(lease.TTL)})
		rec.loads = rec.loads[max(len(rec.loads)-overdue.MostLoads, 0):]
	}
}

func (r *loadRecord) find(lease hlc.Version) int {
	return slices.IndexFunc(r.loads, func(l load) bool { return l.lease == lease })
}

// RenewLoad gives the load under a lease the lease's TTL to run, or ends it if that
// is 0. It reports whether too many later loads of the key have displaced it.
func (s *Store) RenewLoad(lease protocol.Entry) (displaced bool) {
	p := s.lock(placement.Of(lease.Key))
	defer p.mu.Unlock()
	rec := p.loading[lease.Key]
	if rec == nil {
		return false
	}
	i := rec.find(lease.Version)
	if i < 0 {
		return len(rec.loads) == overdue.MostLoads
	}
	rec.loads[i].deadline = s.deadline(lease.TTL)
	s.endLoads(p, lease.Key, s.elapsed())
	return false
}

// Loads returns how many loads of key are under way that a write at seen has not defeated.
func (s *Store) Loads(key string, seen hlc.Time) (count int) {
	p := s.lock(placement.Of(key))
	defer p.mu.Unlock()
	if rec := p.loading[key]; rec != nil {
		now := s.elapsed()
		for _, l := range rec.loads {
			if l.lease.Time > seen && l.deadline > now {
				count++
			}
		}
	}
	return count
}

// endLoads forgets the loads of key whose deadlines are not after now.
func (s *Store) endLoads(p *partition, key string, now time.Duration) {
	rec := p.loading[key]
	rec.loads = slices.DeleteFunc(rec.loads, func(l load) bool { return l.deadline <= now })
	if len(rec.loads) > 0 {
		return
	}
	delete(p.loading, key)
	s.loadBytes.Add(-loadBytes(key))
	if len(p.loading) == 0 {
		p.loading = nil
	}
}

func (s *Store) sweepLoads() {
	now := s.elapsed()
	for number := 0; number < placement.Partitions && s.loadBytes.Load() > 0; number++ {
		p := s.lock(number)
		for key := range p.loading {
			s.endLoads(p, key, now)
		}
		p.mu.Unlock()
	}
}
