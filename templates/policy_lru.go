package templates

import (
	"github.com/kgen/kgen"
	"github.com/kgen/kgen/runtime"
)

const (
	lruLocksOnHit       = true
	lruWatchesDeadlines = false
)

// lruPolicy evicts the entry that was least recently read or written.
type lruPolicy struct {
	order runtime.Recency
}

func (p *lruPolicy) resize(t *table, _ *kgen.Config, _ *runtime.Clock) {
	p.order.Resize(len(t.entries))
}

// slotBytes counts links.
func (*lruPolicy) slotBytes() int64 { return 8 }

func (p *lruPolicy) move(from, to uint32) { p.order.Move(from, to) }

func (p *lruPolicy) add(slot, _ uint32) { p.order.Add(slot) }

func (p *lruPolicy) hit(_ *table, slot uint32) { p.order.Use(slot) }

func (p *lruPolicy) remove(slot uint32) { p.order.Remove(slot) }

func (p *lruPolicy) victim(uint32) uint32 { return p.order.Least() }

func (p *lruPolicy) evict(slot, _ uint32) { p.remove(slot) }
