package templates

import (
	"github.com/kgen/kgen"
	"github.com/kgen/kgen/runtime"
)

const (
	lfuLocksOnHit       = true
	lfuWatchesDeadlines = false
)

// lfuPolicy evicts the entry that was least often used, and of several the least
// recent. One queue has the entries in that order. Those with the same count make
// up a bucket, so a hit finds an entry's new place without a search.
type lfuPolicy struct {
	order    runtime.Queue
	links    runtime.Links
	buckets  []lfuBucket
	free     []uint32 // the buckets not in use
	bucketOf []uint32 // by slot
}

type lfuBucket struct {
	count uint64
	last  uint32 // the slot of its most recent entry
}

// resize numbers the buckets afresh, to let go of those not in use.
func (p *lfuPolicy) resize(t *table, _ *kgen.Config, _ *runtime.Clock) {
	p.links.Resize(len(t.entries))
	old, oldOf := p.buckets, p.bucketOf
	p.buckets, p.free, p.bucketOf = nil, nil, make([]uint32, len(t.entries))
	slot := p.order.Front()
	for range p.order.Len() {
		p.join(slot, old[oldOf[slot]].count)
		slot = p.links.Next(slot)
	}
}

// slotBytes counts links and buckets.
func (*lfuPolicy) slotBytes() int64 { return 8 + 4 + 2 }

func (p *lfuPolicy) move(from, to uint32) {
	p.links.Move(from, to, &p.order)
	p.bucketOf[to] = p.bucketOf[from]
	if b := p.bucket(to); b.last == from {
		b.last = to
	}
}

func (p *lfuPolicy) add(slot, _ uint32) {
	if p.order.Len() > 0 && p.bucket(p.order.Front()).count == 1 {
		p.links.InsertAfter(&p.order, p.bucket(p.order.Front()).last, slot)
	} else {
		p.links.PushFront(&p.order, slot)
	}
	p.join(slot, 1)
}

func (p *lfuPolicy) hit(_ *table, slot uint32) {
	b := p.bucket(slot)
	count, prev := b.count+1, b.last
	if next := p.bucket(p.links.Next(prev)); next.count == count {
		prev = next.last
	}
	p.leave(slot)
	if prev != slot {
		p.links.Remove(&p.order, slot)
		p.links.InsertAfter(&p.order, prev, slot)
	}
	p.join(slot, count)
}

func (p *lfuPolicy) remove(slot uint32) {
	p.leave(slot)
	p.links.Remove(&p.order, slot)
}

func (p *lfuPolicy) victim(uint32) uint32 { return p.order.Front() }

func (p *lfuPolicy) evict(slot, _ uint32) { p.remove(slot) }

func (p *lfuPolicy) bucket(slot uint32) *lfuBucket { return &p.buckets[p.bucketOf[slot]] }

// join makes slot, which is at its place in the queue, the last of the bucket for count.
func (p *lfuPolicy) join(slot uint32, count uint64) {
	if prev := p.links.Prev(slot); slot != p.order.Front() && p.bucket(prev).count == count {
		p.bucketOf[slot] = p.bucketOf[prev]
	} else if last := len(p.free) - 1; last >= 0 {
		p.bucketOf[slot], p.free = p.free[last], p.free[:last]
	} else {
		p.bucketOf[slot], p.buckets = uint32(len(p.buckets)), append(p.buckets, lfuBucket{})
	}
	*p.bucket(slot) = lfuBucket{count, slot}
}

// leave takes slot out of its bucket, but not out of the queue.
func (p *lfuPolicy) leave(slot uint32) {
	b := p.bucket(slot)
	if b.last != slot {
		return
	}
	if prev := p.links.Prev(slot); slot != p.order.Front() && p.bucket(prev) == b {
		b.last = prev
	} else {
		p.free = append(p.free, p.bucketOf[slot])
	}
}
