package runtime

import (
	"iter"

	"github.com/kgen/kgen"
)

// SlidingEntries implements the method of [kgen.SlidingCache].
func (c *Core[K, V]) SlidingEntries() iter.Seq[kgen.SlidingEntry[K, V]] {
	return func(yield func(kgen.SlidingEntry[K, V]) bool) {
		for entry := range c.Entries() {
			sliding := kgen.SlidingEntry[K, V]{Entry: entry}
			present := !c.features.slide || c.withEntry(entry.Key, func(o *op[K, V]) {
				sliding.Value, sliding.TTL = o.item.Value, o.remaining()
				sliding.Span = max(o.columns.ttls[o.item.Slot], 0)
			})
			if present && !yield(sliding) {
				return
			}
		}
	}
}

// SetSliding implements the method of [kgen.SlidingCache].
func (c *Core[K, V]) SetSliding(entry kgen.SlidingEntry[K, V]) error {
	o := c.newOp(entry.Key)
	cost, err := o.prepare(entry.Value)
	if err != nil {
		return err
	}
	o.Lock()
	defer o.end()
	o.find()
	err = o.put(entry.Value, entry.TTL, cost, nil)
	if o.found && o.columns.slide && entry.Span > 0 && entry.TTL > 0 {
		o.columns.ttls[o.table.Find(o.key, uint32(o.hash))] = entry.Span
	}
	return err
}
