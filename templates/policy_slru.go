package templates

import (
	"github.com/kgen/kgen"
	"github.com/kgen/kgen/runtime"
)

const (
	slruLocksOnHit       = true
	slruWatchesDeadlines = false
)

// The segments of slruPolicy, each least recent first.
const (
	slruProbation = iota
	slruProtected
)

// slruPolicy is a segmented LRU. An entry starts on probation, and a hit protects
// it. Four fifths of the entries can be protected; the least recent go back.
type slruPolicy struct {
	segments runtime.Segments
}

func (p *slruPolicy) resize(t *table, _ *kgen.Config, _ *runtime.Clock) {
	p.segments.Resize(len(t.entries))
}

// slotBytes counts the segments.
func (*slruPolicy) slotBytes() int64 { return 9 }

func (p *slruPolicy) move(from, to uint32) { p.segments.Move(from, to) }

func (p *slruPolicy) add(slot, _ uint32) { p.segments.PushBack(slruProbation, slot) }

func (p *slruPolicy) hit(_ *table, slot uint32) { p.segments.MoveToBack(slruProtected, slot) }

func (p *slruPolicy) remove(slot uint32) { p.segments.Remove(slot) }

// victim is where entries go back on probation, which therefore has one. Only now
// is the number of entries known to be the capacity.
func (p *slruPolicy) victim(uint32) uint32 {
	p.segments.Spill(slruProtected, slruProbation, p.segments.Total()*4/5)
	return p.segments.Front(slruProbation)
}

func (p *slruPolicy) evict(slot, _ uint32) { p.remove(slot) }
