package templates

import (
	"github.com/kgen/kgen"
	"github.com/kgen/kgen/runtime"
)

const (
	sieveLocksOnHit       = false
	sieveWatchesDeadlines = false
)

// sievePolicy is SIEVE (Zhang et al., NSDI 2024). Entries stay in the order of
// their insertion. A hand goes from old to new, unmarks the entries that were
// hit, and evicts the first that was not.
type sievePolicy struct {
	order runtime.Queue // oldest first
	hand  uint32        // in order, unless that is empty
	links runtime.Links
	table *table
}

func (p *sievePolicy) resize(t *table, _ *kgen.Config, _ *runtime.Clock) {
	p.table = t
	p.links.Resize(len(t.entries))
}

// slotBytes counts links.
func (*sievePolicy) slotBytes() int64 { return 8 }

func (p *sievePolicy) move(from, to uint32) {
	p.links.Move(from, to, &p.order)
	if p.hand == from {
		p.hand = to
	}
}

func (p *sievePolicy) add(slot, _ uint32) {
	runtime.SetMark(&p.table.entries[slot].mark, 0)
	if p.order.Len() == 0 {
		p.hand = slot
	}
	p.links.PushBack(&p.order, slot)
}

func (p *sievePolicy) hit(t *table, slot uint32) { runtime.SetMark(&t.entries[slot].mark, 1) }

func (p *sievePolicy) remove(slot uint32) {
	if p.hand == slot {
		p.hand = p.links.Next(slot)
	}
	p.links.Remove(&p.order, slot)
}

// victim stops after one lap, since hits may mark entries again behind the hand.
func (p *sievePolicy) victim(uint32) uint32 {
	for range p.order.Len() {
		if !runtime.SetMark(&p.table.entries[p.hand].mark, 0) {
			break
		}
		p.hand = p.links.Next(p.hand)
	}
	return p.hand
}

func (p *sievePolicy) evict(slot, _ uint32) { p.remove(slot) }
