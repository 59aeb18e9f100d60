package templates

import (
	"log"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/runtime"
)

const (
	customLocksOnHit       = true
	customWatchesDeadlines = false
)

// customPolicy adapts the user's [kgen.Policy]. It gives each entry a number that
// survives a change of slot, and keeps the policy's faults from the cache.
type customPolicy struct {
	user  customType
	table *table
	order runtime.Queue // of insertion, for when the user's victim will not do
	links runtime.Links
	ids   []int    // by slot
	slots []uint32 // by id; NoSlot for one that is not in use
	free  []int    // the ids not in use
}

var _ kgen.Policy[Key] = (*customType)(nil)

func (p *customPolicy) resize(t *table, _ *kgen.Config, _ *runtime.Clock) {
	p.table = t
	p.links.Resize(len(t.entries))
	p.ids = runtime.Resized(p.ids, len(t.entries))
}

// slotBytes counts links, ids, and a guess at the user's own.
func (*customPolicy) slotBytes() int64 { return 8 + 12 + 16 }

func (p *customPolicy) move(from, to uint32) {
	p.links.Move(from, to, &p.order)
	p.ids[to], p.slots[p.ids[from]] = p.ids[from], to
}

func (p *customPolicy) add(slot, _ uint32) {
	id := len(p.slots)
	if last := len(p.free) - 1; last >= 0 {
		id, p.free = p.free[last], p.free[:last]
	} else {
		p.slots = append(p.slots, 0)
	}
	p.ids[slot], p.slots[id] = id, slot
	p.links.PushBack(&p.order, slot)
	runtime.Contain("a policy's Insert", func() { p.user.Insert(id, cloneKey(p.table.entries[slot].key.load())) })
}

func (p *customPolicy) hit(_ *table, slot uint32) {
	runtime.Contain("a policy's Access", func() { p.user.Access(p.ids[slot]) })
}

func (p *customPolicy) remove(slot uint32) {
	id := p.ids[slot]
	p.slots[id], p.free = runtime.NoSlot, append(p.free, id)
	p.links.Remove(&p.order, slot)
	runtime.Contain("a policy's Remove", func() { p.user.Remove(id) })
}

func (p *customPolicy) victim(uint32) uint32 {
	slot := p.order.Front()
	runtime.Contain("a policy's Victim", func() {
		if id := p.user.Victim(); id >= 0 && id < len(p.slots) && p.slots[id] != runtime.NoSlot {
			slot = p.slots[id]
		} else {
			log.Printf("kgen: %T.Victim returned %d, which is no current entry", &p.user, id)
		}
	})
	return slot
}

func (p *customPolicy) evict(slot, _ uint32) { p.remove(slot) }
