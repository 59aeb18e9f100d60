package runtime

// Links threads queues through a shard's slots, for its policy. A slot is in at
// most one queue at a time. The zero value has room for no slots.
type Links struct {
	links []link
}

type link struct {
	prev, next uint32
}

// Queue is a circular list of slots. The zero value is empty.
type Queue struct {
	front, len uint32
}

// Len returns the number of slots in q.
func (q *Queue) Len() int { return int(q.len) }

// Front returns the first slot of q, which must not be empty.
func (q *Queue) Front() uint32 { return q.front }

// Resize makes room for the given number of slots. None beyond is in a queue.
func (l *Links) Resize(slots int) { l.links = Resized(l.links, slots) }

// Next returns the slot after the given one; after the last comes the first.
func (l *Links) Next(slot uint32) uint32 { return l.links[slot].next }

// Prefetch hints that slot is about to be moved or removed.
func (l *Links) Prefetch(slot uint32) { Prefetch(&l.links[slot]) }

// PushBack appends slot to q.
func (l *Links) PushBack(q *Queue, slot uint32) {
	q.len++
	if q.len == 1 {
		q.front, l.links[slot] = slot, link{slot, slot}
		return
	}
	back := l.links[q.front].prev
	l.links[slot] = link{back, q.front}
	l.links[back].next, l.links[q.front].prev = slot, slot
}

// Remove takes slot out of q.
func (l *Links) Remove(q *Queue, slot uint32) {
	at := l.links[slot]
	l.links[at.prev].next, l.links[at.next].prev = at.next, at.prev
	q.len--
	if q.front == slot {
		q.front = at.next
	}
}

// MoveToBack makes slot, which is in q, its last.
func (l *Links) MoveToBack(q *Queue, slot uint32) {
	switch next := l.links[slot].next; {
	case slot == q.front:
		q.front = next
	case next != q.front:
		l.Remove(q, slot)
		l.PushBack(q, slot)
	}
}

// Move gives the place of slot from, which is in one of queues, to slot to.
func (l *Links) Move(from, to uint32, queues ...*Queue) {
	at := l.links[from]
	if at.next == from {
		at = link{to, to}
	}
	l.links[to] = at
	l.links[at.prev].next, l.links[at.next].prev = to, to
	for _, q := range queues {
		if q.len > 0 && q.front == from {
			q.front = to
		}
	}
}

// Prev returns the slot before the given one; before the first comes the last.
func (l *Links) Prev(slot uint32) uint32 { return l.links[slot].prev }

// PushFront makes slot the first of q.
func (l *Links) PushFront(q *Queue, slot uint32) {
	l.PushBack(q, slot)
	q.front = slot
}

// InsertAfter puts slot into q, right behind prev.
func (l *Links) InsertAfter(q *Queue, prev, slot uint32) {
	next := l.links[prev].next
	l.links[slot] = link{prev, next}
	l.links[prev].next, l.links[next].prev = slot, slot
	q.len++
}
