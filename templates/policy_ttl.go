package templates

import (
	"github.com/kgen/kgen"
	"github.com/kgen/kgen/runtime"
)

const (
	ttlLocksOnHit       = false
	ttlWatchesDeadlines = true
)

// ttlPolicy evicts the entry with the nearest deadline, and those without one last.
// Of several, it evicts the one that was given its deadline first.
type ttlPolicy struct {
	heap  runtime.Heap
	table *table
}

func (p *ttlPolicy) resize(t *table, _ *kgen.Config, _ *runtime.Clock) {
	p.table = t
	p.heap.Resize(len(t.entries))
}

// slotBytes counts the heap.
func (*ttlPolicy) slotBytes() int64 { return 20 }

func (p *ttlPolicy) move(from, to uint32) { p.heap.Move(from, to) }

func (p *ttlPolicy) add(slot, _ uint32) { p.heap.Push(slot, p.table.entries[slot].deadline.Load()) }

func (p *ttlPolicy) hit(*table, uint32) {}

func (p *ttlPolicy) remove(slot uint32) { p.heap.Remove(slot) }

func (p *ttlPolicy) victim(uint32) uint32 { return p.heap.Min() }

func (p *ttlPolicy) evict(slot, _ uint32) { p.remove(slot) }
