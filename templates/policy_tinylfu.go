package templates

import (
	"github.com/kgen/kgen"
	"github.com/kgen/kgen/runtime"
)

const (
	tinylfuLocksOnHit       = true
	tinylfuWatchesDeadlines = false
)

// The segments of tinylfuPolicy, each least recent first.
const (
	tinylfuWindow = iota
	tinylfuProbation
	tinylfuProtected
)

const (
	tinylfuCountersPerEntry = 16
	tinylfuUsesPerEntry     = 10 // between two halvings of the counts
)

// tinylfuPolicy is Window TinyLFU (Einziger, Friedman and Manes, 2017). A new entry
// joins an LRU window, a hundredth of the whole. When it leaves that, it enters a
// segmented LRU only if its key is used more often than that of the victim there.
type tinylfuPolicy struct {
	segments runtime.Segments
	sketch   runtime.Sketch
	hashes   []uint32 // by slot
}

func (p *tinylfuPolicy) resize(t *table, _ *kgen.Config, _ *runtime.Clock) {
	p.segments.Resize(len(t.entries))
	p.sketch.Resize(tinylfuCountersPerEntry*len(t.entries), p.hashes)
	p.hashes = runtime.Resized(p.hashes, len(t.entries))
}

// slotBytes counts the segments, the sketch and the hashes.
func (*tinylfuPolicy) slotBytes() int64 { return 9 + 8 + 4 }

func (p *tinylfuPolicy) move(from, to uint32) {
	p.segments.Move(from, to)
	p.hashes[to] = p.hashes[from]
}

// add leaves one entry too many in the window, for victim to judge: a cache that
// is bounded by cost inserts first and evicts afterwards.
func (p *tinylfuPolicy) add(slot, hash uint32) {
	p.hashes[slot] = hash
	p.sketch.Increment(hash)
	p.segments.PushBack(tinylfuWindow, slot)
	p.segments.Spill(tinylfuWindow, tinylfuProbation, p.windowSize()+1)
}

func (p *tinylfuPolicy) hit(_ *table, slot uint32) {
	p.sketch.Increment(p.hashes[slot])
	if p.segments.Of(slot) == tinylfuWindow {
		p.segments.MoveToBack(tinylfuWindow, slot)
	} else {
		p.segments.MoveToBack(tinylfuProtected, slot)
	}
}

func (p *tinylfuPolicy) remove(slot uint32) { p.segments.Remove(slot) }

func (p *tinylfuPolicy) victim(incoming uint32) uint32 {
	s := &p.segments
	p.sketch.Age(tinylfuUsesPerEntry * int64(s.Total()))

	room := p.windowSize() // for the entries that are in the window now
	if incoming != 0 {
		room--
	}
	s.Spill(tinylfuWindow, tinylfuProbation, room+1)
	s.Spill(tinylfuProtected, tinylfuProbation, (s.Total()-s.Len(tinylfuWindow))*4/5)

	candidate, victim := s.Front(tinylfuWindow), s.Front(tinylfuProbation)
	switch {
	case s.Len(tinylfuProbation) == 0:
		return candidate
	case s.Len(tinylfuWindow) <= room:
		return victim
	case p.sketch.Estimate(p.hashes[candidate]) <= p.sketch.Estimate(p.hashes[victim]):
		return candidate
	}
	s.MoveToBack(tinylfuProbation, candidate)
	return victim
}

func (p *tinylfuPolicy) evict(slot, _ uint32) { p.remove(slot) }

func (p *tinylfuPolicy) windowSize() int { return max(p.segments.Total()/100, 1) }
