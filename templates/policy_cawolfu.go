package templates

import (
	"github.com/kgen/kgen"
	"github.com/kgen/kgen/runtime"
)

const (
	cawolfuLocksOnHit       = false
	cawolfuWatchesDeadlines = false
)

// cawolfuMostHits is where the count of hits in an entry's mark stops.
const cawolfuMostHits = 63

// cawolfuPolicy is a write-optimised LFU: a hit only counts in the entry's mark.
// Each entry waits in the queue for the count that it had when victim last saw it.
// Counts only rise, so the first entry found in the right queue has the least.
type cawolfuPolicy struct {
	queues [cawolfuMostHits + 1]runtime.Queue // by count, oldest first
	links  runtime.Links
	filed  []uint8 // by slot, the count of its queue
	table  *table
}

func (p *cawolfuPolicy) resize(t *table, _ *kgen.Config, _ *runtime.Clock) {
	p.table = t
	p.links.Resize(len(t.entries))
	p.filed = runtime.Resized(p.filed, len(t.entries))
}

// slotBytes counts links and counts.
func (*cawolfuPolicy) slotBytes() int64 { return 8 + 1 }

func (p *cawolfuPolicy) move(from, to uint32) {
	p.filed[to] = p.filed[from]
	p.links.Move(from, to, &p.queues[p.filed[to]])
}

func (p *cawolfuPolicy) add(slot, _ uint32) {
	runtime.SetMark(&p.table.entries[slot].mark, 0)
	p.file(slot, 0)
}

func (p *cawolfuPolicy) hit(t *table, slot uint32) {
	runtime.RaiseMark(&t.entries[slot].mark, cawolfuMostHits)
}

func (p *cawolfuPolicy) remove(slot uint32) { p.links.Remove(&p.queues[p.filed[slot]], slot) }

// victim ends however many hits come meanwhile, since entries only move up.
func (p *cawolfuPolicy) victim(uint32) uint32 {
	for count := uint32(0); ; count++ {
		for q := &p.queues[count]; q.Len() > 0; {
			slot := q.Front()
			hits := p.table.entries[slot].mark.Load()
			if hits <= count {
				return slot
			}
			p.remove(slot)
			p.file(slot, hits)
		}
	}
}

func (p *cawolfuPolicy) evict(slot, _ uint32) { p.remove(slot) }

func (p *cawolfuPolicy) file(slot, count uint32) {
	p.filed[slot] = uint8(count)
	p.links.PushBack(&p.queues[count], slot)
}
