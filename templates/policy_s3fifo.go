package templates

import (
	"github.com/kgen/kgen"
	"github.com/kgen/kgen/runtime"
)

const (
	s3fifoLocksOnHit       = false
	s3fifoWatchesDeadlines = false
)

// The queues of s3fifoPolicy, each oldest first.
const (
	s3fifoSmall = iota
	s3fifoMain
)

// s3fifoMostHits is where the count of hits in an entry's mark stops.
const s3fifoMostHits = 3

// s3fifoPolicy is S3-FIFO (Yang et al., SOSP 2023). A new entry joins a small
// queue, a tenth of the whole. It goes on to the main queue if it is hit twice
// there, or if its key returns while its ghost lasts. In the main queue each hit
// buys another lap.
type s3fifoPolicy struct {
	queues runtime.Segments
	ghosts runtime.History // of the small queue
	table  *table
}

func (p *s3fifoPolicy) resize(t *table, _ *kgen.Config, _ *runtime.Clock) {
	p.table = t
	p.queues.Resize(len(t.entries))
	p.ghosts.Resize(len(t.entries) + 1) // one more during evict
}

// slotBytes counts the queues and the ghosts.
func (*s3fifoPolicy) slotBytes() int64 { return 9 + 21 }

func (p *s3fifoPolicy) move(from, to uint32) { p.queues.Move(from, to) }

func (p *s3fifoPolicy) add(slot, hash uint32) {
	runtime.SetMark(&p.table.entries[slot].mark, 0)
	if p.ghosts.Forget(hash) {
		p.queues.PushBack(s3fifoMain, slot)
	} else {
		p.queues.PushBack(s3fifoSmall, slot)
	}
}

func (p *s3fifoPolicy) hit(t *table, slot uint32) {
	runtime.RaiseMark(&t.entries[slot].mark, s3fifoMostHits)
}

func (p *s3fifoPolicy) remove(slot uint32) {
	p.ghosts.Trim(s3fifoSmall, p.queues.Total()*9/10)
	p.queues.Remove(slot)
}

func (p *s3fifoPolicy) victim(uint32) uint32 {
	for 10*p.queues.Len(s3fifoSmall) >= p.queues.Total() {
		slot := p.queues.Front(s3fifoSmall)
		e := &p.table.entries[slot]
		if e.mark.Load() < 2 {
			return slot
		}
		e.mark.Store(0)
		p.queues.MoveToBack(s3fifoMain, slot)
	}
	// So many laps use up every count, unless hits keep raising them.
	for range s3fifoMostHits * p.queues.Len(s3fifoMain) {
		slot := p.queues.Front(s3fifoMain)
		e := &p.table.entries[slot]
		hits := e.mark.Load()
		if hits == 0 {
			break
		}
		e.mark.Store(hits - 1)
		p.queues.MoveToBack(s3fifoMain, slot)
	}
	return p.queues.Front(s3fifoMain)
}

func (p *s3fifoPolicy) evict(slot, hash uint32) {
	if p.queues.Of(slot) == s3fifoSmall {
		p.ghosts.Add(s3fifoSmall, hash)
	}
	p.remove(slot)
}
