package templates

import (
	"github.com/kgen/kgen"
	"github.com/kgen/kgen/runtime"
)

const (
	fifoLocksOnHit       = false
	fifoWatchesDeadlines = false
)

// fifoPolicy evicts the oldest insertion. Hits and overwrites do not reorder.
type fifoPolicy struct {
	order runtime.Queue // oldest first
	links runtime.Links
}

func (p *fifoPolicy) resize(t *table, _ *kgen.Config, _ *runtime.Clock) {
	p.links.Resize(len(t.entries))
}

// slotBytes counts links.
func (*fifoPolicy) slotBytes() int64 { return 8 }

func (p *fifoPolicy) move(from, to uint32) { p.links.Move(from, to, &p.order) }

func (p *fifoPolicy) add(slot, _ uint32) { p.links.PushBack(&p.order, slot) }

func (p *fifoPolicy) hit(*table, uint32) {}

func (p *fifoPolicy) remove(slot uint32) { p.links.Remove(&p.order, slot) }

func (p *fifoPolicy) victim(uint32) uint32 { return p.order.Front() }

func (p *fifoPolicy) evict(slot, _ uint32) { p.remove(slot) }
