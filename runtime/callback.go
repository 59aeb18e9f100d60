package runtime

import (
	"container/heap"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/kgen/kgen"
)

// callbackSet holds the functions that SetWithCallback was given for the entries
// of a shard, whose mutex guards it. Those entries are pinned, so every change
// of their deadlines passes through Core.
type callbackSet[K, V any] struct {
	bySlot     map[uint32]*callback[K, V] // nil when empty
	byDeadline callbackHeap[K, V]
}

type callback[K, V any] struct {
	onExpire func(K, V)
	deadline int64
	slot     uint32
	place    int // in the heap
}

func (s *callbackSet[K, V]) add(slot uint32, deadline int64, onExpire func(K, V)) {
	if s.bySlot == nil {
		s.bySlot = make(map[uint32]*callback[K, V])
	}
	s.bySlot[slot] = &callback[K, V]{onExpire: onExpire, deadline: deadline, slot: slot}
	heap.Push(&s.byDeadline, s.bySlot[slot])
}

// get returns the function of slot, or nil.
func (s *callbackSet[K, V]) get(slot uint32) func(K, V) {
	if c := s.bySlot[slot]; c != nil {
		return c.onExpire
	}
	return nil
}

// take is get, and forgets the function.
func (s *callbackSet[K, V]) take(slot uint32) func(K, V) {
	c := s.bySlot[slot]
	if c == nil {
		return nil
	}
	delete(s.bySlot, slot)
	heap.Remove(&s.byDeadline, c.place)
	if len(s.bySlot) == 0 {
		*s = callbackSet[K, V]{}
	}
	return c.onExpire
}

// reschedule reports whether slot has a function.
func (s *callbackSet[K, V]) reschedule(slot uint32, deadline int64) bool {
	c := s.bySlot[slot]
	if c != nil {
		c.deadline = deadline
		heap.Fix(&s.byDeadline, c.place)
	}
	return c != nil
}

func (s *callbackSet[K, V]) move(from, to uint32) {
	if c := s.bySlot[from]; c != nil {
		delete(s.bySlot, from)
		c.slot, s.bySlot[to] = to, c
	}
}

// compact gives back the room of the functions that have gone.
func (s *callbackSet[K, V]) compact() {
	if s.bySlot == nil {
		return
	}
	s.bySlot, s.byDeadline = make(map[uint32]*callback[K, V], len(s.byDeadline)), slices.Clone(s.byDeadline)
	for _, c := range s.byDeadline {
		s.bySlot[c.slot] = c
	}
}

// earliest returns the first deadline and its slot, or Never.
func (s *callbackSet[K, V]) earliest() (deadline int64, slot uint32) {
	if len(s.byDeadline) == 0 {
		return Never, NoSlot
	}
	return s.byDeadline[0].deadline, s.byDeadline[0].slot
}

// callbackHeap implements [heap.Interface].
type callbackHeap[K, V any] []*callback[K, V]

func (h callbackHeap[K, V]) Len() int           { return len(h) }
func (h callbackHeap[K, V]) Less(i, j int) bool { return h[i].deadline < h[j].deadline }

func (h callbackHeap[K, V]) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].place, h[j].place = i, j
}

func (h *callbackHeap[K, V]) Push(x any) {
	c := x.(*callback[K, V])
	c.place, *h = len(*h), append(*h, c)
}

func (h *callbackHeap[K, V]) Pop() any {
	last := len(*h) - 1
	c := (*h)[last]
	*h = slices.Delete(*h, last, last+1)
	return c
}

// callbackPeriod is the least time between two runs of the callback timer.
const callbackPeriod = 500 * time.Millisecond

// callbackTimer runs callbacks on time in a cache that nobody uses.
type callbackTimer struct {
	job *job
	mu  sync.Mutex   // orders the changes of due and of the job's timer
	due atomic.Int64 // the deadline for which the timer is set, or Never
}

// expectCallback has the timer go off by about deadline.
func (c *Core[K, V]) expectCallback(deadline, now int64) {
	t := &c.callbackTimer
	if deadline >= t.due.Load() {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if deadline >= t.due.Load() {
		return
	}
	wait := time.Duration(deadline - now)
	// There is no telling when a user's clock will move.
	if wait <= callbackPeriod || c.Config.Clock != nil {
		// Nothing can call for an earlier run, so nothing can put this one off.
		wait, deadline = callbackPeriod, Unread
	}
	t.due.Store(deadline)
	t.job.runAfter(wait)
}

// runCallbacks removes the expired entries that have callbacks, and sets the timer anew.
func (c *Core[K, V]) runCallbacks() {
	c.callbackTimer.mu.Lock()
	c.callbackTimer.due.Store(Never)
	c.callbackTimer.mu.Unlock()

	now, rounds, done := c.Clock.Now(), c.inTurns(), false
	// If a callback ends this goroutine, the next run finds what is left.
	defer func() {
		if !done {
			c.expectCallback(now, now)
		}
	}()
	c.reportAll(func() (r removal[K, V], found bool) {
		for !found && !done {
			done = !rounds.step(func(p *Part[K, V]) bool {
				r, found = c.expireCallback(p, now)
				return found
			})
		}
		return r, found
	})
}

// expireCallback removes one entry of p that has a callback and has expired by now.
func (c *Core[K, V]) expireCallback(p *Part[K, V], now int64) (removal[K, V], bool) {
	p.Lock()
	defer p.unlock()
	if p.retired {
		return removal[K, V]{}, false
	}
	deadline, slot := p.callbacks.earliest()
	if deadline > now {
		c.expectCallback(deadline, c.Clock.Now())
		return removal[K, V]{}, false
	}
	c.Ledger.add(-1, -p.columns.Cost(slot))
	r := p.remove(p.table.Pin(slot), false).as(kgen.Expired, now)
	c.shrink(p)
	return r, true
}
