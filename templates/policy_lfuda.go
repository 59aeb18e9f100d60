package templates

import (
	"github.com/kgen/kgen"
	"github.com/kgen/kgen/runtime"
)

const (
	lfudaLocksOnHit       = true
	lfudaWatchesDeadlines = false
)

// lfudaPolicy is LFU with dynamic ageing (Arlitt et al., 2000). Each use gives an
// entry the priority of its count plus the age, so that one that is no longer used
// is overtaken. The lowest priority is evicted, and of several the least recent.
type lfudaPolicy struct {
	age    int64 // the highest priority that was evicted
	heap   runtime.Heap
	counts []int64 // by slot
}

func (p *lfudaPolicy) resize(t *table, _ *kgen.Config, _ *runtime.Clock) {
	p.heap.Resize(len(t.entries))
	p.counts = runtime.Resized(p.counts, len(t.entries))
}

// slotBytes counts the heap and the counts.
func (*lfudaPolicy) slotBytes() int64 { return 20 + 8 }

func (p *lfudaPolicy) move(from, to uint32) {
	p.heap.Move(from, to)
	p.counts[to] = p.counts[from]
}

func (p *lfudaPolicy) add(slot, _ uint32) {
	p.counts[slot] = 1
	p.heap.Push(slot, p.age+1)
}

func (p *lfudaPolicy) hit(_ *table, slot uint32) {
	p.counts[slot]++
	p.heap.Update(slot, p.age+p.counts[slot])
}

func (p *lfudaPolicy) remove(slot uint32) { p.heap.Remove(slot) }

func (p *lfudaPolicy) victim(uint32) uint32 { return p.heap.Min() }

func (p *lfudaPolicy) evict(slot, _ uint32) {
	p.age = max(p.age, p.heap.Priority(slot)) // an entry that was spared may be below it
	p.remove(slot)
}
