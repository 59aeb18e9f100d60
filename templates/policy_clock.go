package templates

import (
	"github.com/kgen/kgen"
	"github.com/kgen/kgen/runtime"
)

const (
	clockLocksOnHit       = false
	clockWatchesDeadlines = false
)

// clockPolicy evicts the oldest entry, but gives one that was hit a second chance:
// it loses its mark and counts as the newest.
type clockPolicy struct {
	order runtime.Queue // from the hand onwards
	links runtime.Links
	table *table
}

func (p *clockPolicy) resize(t *table, _ *kgen.Config, _ *runtime.Clock) {
	p.table = t
	p.links.Resize(len(t.entries))
}

// slotBytes counts links.
func (*clockPolicy) slotBytes() int64 { return 8 }

func (p *clockPolicy) move(from, to uint32) { p.links.Move(from, to, &p.order) }

func (p *clockPolicy) add(slot, _ uint32) {
	runtime.SetMark(&p.table.entries[slot].mark, 0)
	p.links.PushBack(&p.order, slot)
}

func (p *clockPolicy) hit(t *table, slot uint32) { runtime.SetMark(&t.entries[slot].mark, 1) }

func (p *clockPolicy) remove(slot uint32) { p.links.Remove(&p.order, slot) }

// victim stops after one lap, since hits may mark entries again behind the hand.
func (p *clockPolicy) victim(uint32) uint32 {
	for range p.order.Len() {
		if !runtime.SetMark(&p.table.entries[p.order.Front()].mark, 0) {
			break
		}
		p.links.MoveToBack(&p.order, p.order.Front())
	}
	return p.order.Front()
}

func (p *clockPolicy) evict(slot, _ uint32) { p.remove(slot) }
