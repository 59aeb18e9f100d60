package runtime

import (
	"fmt"
	"slices"
)

// verify panics if invariants are on and the shard breaks one. The caller holds
// the mutex.
func (p *Part[K, V]) verify(keys *Keys[K]) {
	if !invariants {
		return
	}
	if err := p.check(keys); err != nil {
		panic(fmt.Sprintf("kgen: shard %d (%d entries in %d slots): %v", p.number, p.count, p.slots, err))
	}
}

func (p *Part[K, V]) check(keys *Keys[K]) error {
	accounted := make([]bool, p.used)
	for _, slot := range p.free {
		if slot >= p.used || accounted[slot] {
			return fmt.Errorf("slot %d is wrongly on the free list", slot)
		}
		accounted[slot] = true
	}

	var count, callbacks int
	var cost uint64
	for item := range p.table.Items() {
		slot := item.Slot
		if slot >= p.used || accounted[slot] {
			return fmt.Errorf("slot %d is both live and vacant", slot)
		}
		accounted[slot] = true
		count++
		cost += uint64(p.columns.Cost(slot))
		if p.callbacks.get(slot) != nil {
			callbacks++
		}

		// Only a key whose bytes were changed behind our back is not found at all.
		hash := keys.Hash(item.Key)
		if found := p.table.Find(item.Key, uint32(hash)); found != slot && found != NoSlot {
			return fmt.Errorf("the key of slot %d is also in slot %d", slot, found)
		}
		if (p.pins || p.callbacks.get(slot) != nil) && !item.Version.Pinned() {
			return fmt.Errorf("slot %d has bookkeeping but is not pinned", slot)
		}
		if dues := p.columns.dues; dues != nil && item.Deadline < dues[slot/slotsPerBlock].Load() {
			return fmt.Errorf("slot %d expires at %d, before its block is due", slot, item.Deadline)
		}
		// An overwrite calls Expect before it releases the entry.
		if slot >= p.cursor && item.Deadline < p.due.Load() {
			return fmt.Errorf("slot %d expires at %d, before the shard is due", slot, item.Deadline)
		}
	}

	switch lost := slices.Index(accounted, false); {
	case lost >= 0:
		return fmt.Errorf("slot %d is neither live nor free", lost)
	case count != int(p.count):
		return fmt.Errorf("%d entries are live", count)
	case cost != p.cost:
		return fmt.Errorf("the entries cost %d, not %d", cost, p.cost)
	case callbacks != len(p.callbacks.byDeadline):
		return fmt.Errorf("%d of %d callbacks have an entry", callbacks, len(p.callbacks.byDeadline))
	}
	return p.table.Index().check(p.count)
}

// check returns an error unless the index files each of count slots once, and
// could have come by its counts of passing slots.
func (x *Index) check(count uint32) error {
	filed := make(map[uint32]bool, count)
	for i := range x.buckets {
		b := &x.buckets[i]
		control := b.control.Load()
		if passed := control >> passedShift; passed != passedLimit && passed > uint64(count) {
			return fmt.Errorf("bucket %d was passed by %d slots", i, passed)
		}
		for cell := range b.slots {
			if byte(control>>(8*cell)) == 0 {
				continue
			}
			slot := b.slots[cell].Load()
			if filed[slot] {
				return fmt.Errorf("slot %d is in the index twice", slot)
			}
			filed[slot] = true
		}
	}
	if len(filed) != int(count) {
		return fmt.Errorf("%d slots are in the index", len(filed))
	}
	return nil
}
