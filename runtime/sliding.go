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
				sliding.Span = o.columns.span(o.item.Slot)
			})
			if present && !yield(sliding) {
				return
			}
		}
	}
}

// Restore implements the method of [kgen.SlidingCache].
func (c *Core[K, V]) Restore(entry kgen.SlidingEntry[K, V]) error {
	o := c.newOp(entry.Key)
	cost, err := o.prepare(entry.Value)
	if err != nil {
		return err
	}
	o.lock()
	defer o.end()
	if o.find() {
		return nil
	}
	return o.put(write[K, V]{value: entry.Value, ttl: entry.TTL, span: entry.Span, cost: cost, restores: true})
}
