package runtime

import "github.com/kgen/kgen"

// Delete implements the method of [kgen.Cache].
func (c *Core[K, V]) Delete(key K) bool {
	o := c.newOp(key)
	o.lock()
	defer o.end()
	found := o.find()
	o.invalidate()
	o.drop(kgen.Deleted)
	return found
}

// DeleteMany implements the method of [kgen.Cache].
func (c *Core[K, V]) DeleteMany(keys []K) (deleted int) {
	for _, key := range keys {
		if c.Delete(key) {
			deleted++
		}
	}
	return deleted
}

// DeleteFunc implements the method of [kgen.Cache].
func (c *Core[K, V]) DeleteFunc(match func(K, V) bool) (deleted int) {
	if match == nil {
		return 0
	}
	// A value that is still being loaded cannot be judged, so none is stored.
	c.eachPart((*Part[K, V]).invalidateAll)
	for item := range c.items() {
		if c.deleteIf(item.Key, match) {
			deleted++
		}
	}
	return deleted
}

// DeleteKeysFunc implements the method of generated caches.
//
// The keys in flight come first. A load that ends before they are listed has
// left an entry, which the iteration then finds.
func (c *Core[K, V]) DeleteKeysFunc(match func(K) bool) (deleted int) {
	if match == nil {
		return 0
	}
	var unstored []K
	c.eachPart(func(p *Part[K, V]) {
		for n := range p.flights.current.all() {
			unstored = append(unstored, n.key)
		}
		for n := range p.absences.all() {
			unstored = append(unstored, n.key)
		}
	})
	judge := func(key K) {
		if match(c.keys.Clone(key)) && c.Delete(key) {
			deleted++
		}
	}
	for _, key := range unstored {
		judge(key)
	}
	for item := range c.items() {
		judge(item.Key)
	}
	return deleted
}

// deleteIf deletes key if its value matches and is still there afterwards.
// Within one slab, slot and version tell that; if the slab has been replaced in
// the meantime, it starts again.
func (c *Core[K, V]) deleteIf(key K, match func(K, V) bool) (deleted bool) {
	for retry := true; retry; {
		var seen Item[K, V]
		var part *Part[K, V]
		var generation uint64
		present := c.withEntry(key, func(o *op[K, V]) { seen, part, generation = o.item, o.Part, o.generation })
		if !present || !match(c.keys.Clone(key), seen.Value) {
			return false
		}
		retry = false
		c.withEntry(key, func(o *op[K, V]) {
			retry = o.Part != part || o.generation != generation
			deleted = !retry && o.item.Slot == seen.Slot && o.item.Version|pinned == seen.Version|pinned
			if deleted {
				o.invalidate()
				o.drop(kgen.Deleted)
			}
		})
	}
	return deleted
}
