package runtime

// Recency orders a shard's slots by their last use, exactly. The zero value has
// room for no slots.
//
// To move a slot in a list writes five links, on lines that other cores may have
// written last. So a use is only noted, on the line of the shard's mutex, and the
// notes are applied together, when their links can be fetched at the same time.
type Recency struct {
	order Queue // least recent first, but for the notes
	noted uint32
	notes [9]uint32 // used slots, in order; as many as fill the line
	links Links
}

// Resize makes room for the given number of slots. None beyond is in the order.
func (r *Recency) Resize(slots int) { r.links.Resize(slots) }

// Move gives the place of slot from to slot to.
func (r *Recency) Move(from, to uint32) {
	r.settle()
	r.links.Move(from, to, &r.order)
}

// Add makes a new slot the most recent.
func (r *Recency) Add(slot uint32) {
	r.settle()
	r.links.PushBack(&r.order, slot)
}

// Use makes slot the most recent.
func (r *Recency) Use(slot uint32) {
	if r.noted > 0 && r.notes[r.noted-1] == slot {
		return
	}
	r.notes[r.noted] = slot
	r.noted++
	if int(r.noted) == len(r.notes) {
		r.settle()
	}
}

// Remove takes slot out of the order.
func (r *Recency) Remove(slot uint32) {
	r.settle()
	r.links.Remove(&r.order, slot)
}

// Least returns the least recent slot. There must be one.
func (r *Recency) Least() uint32 {
	r.settle()
	return r.order.Front()
}

// settle applies the notes.
func (r *Recency) settle() {
	if r.noted == 0 {
		return
	}
	notes := r.notes[:r.noted]
	r.links.Prefetch(r.order.Front())
	for _, slot := range notes {
		r.links.Prefetch(slot)
	}
	r.links.Prefetch(r.links.Prev(r.order.Front()))
	for _, slot := range notes {
		r.links.Prefetch(r.links.Prev(slot))
		r.links.Prefetch(r.links.Next(slot))
	}
	for _, slot := range notes {
		r.links.MoveToBack(&r.order, slot)
	}
	r.noted = 0
}
