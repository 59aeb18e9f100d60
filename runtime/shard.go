package runtime

import (
	"math"
	"sync"
	"sync/atomic"
	"unsafe"
)

// Shard is the state of a shard that does not depend on its types: its mutex,
// which slots are taken, and when entries may expire.
//
// It ends with the fields that every insertion writes, at the start of a cache
// line. Generated code puts its policy next, so that both move between cores
// as one line. The allocator may put a word in front of the shards, which moves
// the last word of that line to the next.
type Shard struct {
	schedule
	_ [CacheLine - unsafe.Sizeof(schedule{})%CacheLine]byte
	vacancies
	_ [CacheLine - unsafe.Sizeof(vacancies{})%CacheLine]byte

	sync.Mutex
	count uint32 // live entries
	// special is set while a write may need bookkeeping that only Core does.
	special bool
	// retired is set once the cache has other shards. All entries are then pinned,
	// so a reader that is still here sees them as they were when the others took over.
	retired bool
}

// schedule is read by every writer without the mutex, and seldom written.
//
// No entry has a deadline before due, except in the slots below cursor, which
// the sweep in progress has yet to visit.
type schedule struct {
	due      atomic.Int64
	sweeping atomic.Bool // cursor > 0
	number   int         // of the shard in its cache
	ledger   *Ledger
}

// vacancies is guarded by the mutex.
type vacancies struct {
	cost   uint64   // of the live entries
	free   []uint32 // the vacant slots below used
	slots  uint32   // length of the slab
	used   uint32   // slots from here on have never been taken
	sparse uint32   // with fewer entries than this, the slab is to shrink
	cursor uint32   // see schedule
	credit uint32   // slots that insertions have paid to have swept
}

// NoSlot stands where a slot is optional.
const NoSlot = math.MaxUint32

// maxSlots is the most entries that one shard holds, whatever the bounds.
const maxSlots = 1 << 30

// LockToWrite locks s for a write on the given terms. After a wait it dates them
// anew: the wait would otherwise shorten the TTL, and hide what has expired meanwhile.
func (s *Shard) LockToWrite(clock *Clock, terms *Terms) {
	if !s.TryLock() {
		s.Lock()
		terms.Deadline, terms.Now = clock.Deadline(terms.TTL)
	}
}

// Plain reports whether generated code may write any key without Core. The caller
// holds the mutex, as for all the methods up to Expect.
func (s *Shard) Plain() bool { return !s.special }

// Retired reports whether the shard has been replaced, and must not be written.
func (s *Shard) Retired() bool { return s.retired }

// Displaces reports whether a new entry should take the place of one of this
// shard's own.
func (s *Shard) Displaces(l *Ledger) bool {
	return l.Full() && int64(s.count) >= l.leastShare.Load() || s.count == maxSlots
}

// Room says how a new entry gets its slot.
type Room uint8

// The answers of [Shard.Room].
const (
	NoRoom   Room = iota // Core has to grow the slab, or to reclaim expired entries
	Vacancy              // from Occupy
	Displace             // from the policy's victim
)

// Room says how a new entry gets its slot at the time now, which may be Unread.
// While any shard may hold an expired entry, it displaces no live one.
func (s *Shard) Room(clock *Clock, now int64) Room {
	displaces := s.Displaces(s.ledger)
	switch {
	case displaces && (!clock.Passed(s.ledger.due.Load(), now) || s.count == maxSlots):
		return Displace
	case !displaces && s.count < s.slots:
		return Vacancy
	}
	return NoRoom
}

// Occupy takes a vacant slot for a new entry and counts it in the ledger.
// It returns NoSlot if the slab has to grow first.
func (s *Shard) Occupy(l *Ledger) uint32 {
	if s.count == s.slots {
		return NoSlot
	}
	l.size.Add(1)
	return s.take()
}

// Charge counts a change of cost, in the shard and in the ledger.
func (s *Shard) Charge(cost int64) {
	s.cost += uint64(cost)
	s.ledger.add(0, cost)
}

// MustShed reports whether a writer should evict one of this shard's other entries.
func (s *Shard) MustShed(clock *Clock, now int64) bool {
	l := s.ledger
	return l.exceeds(&l.inline) && s.count > 1 && s.heavy(true) && !clock.Passed(l.due.Load(), now)
}

// Shed counts out a victim and frees its slot, unless another writer has
// restored the bounds meanwhile.
func (s *Shard) Shed(slot uint32, cost int64) bool {
	if !s.ledger.shed(&s.ledger.inline, cost) {
		return false
	}
	s.release(slot, cost)
	return true
}

// Sparse reports whether the slab is to shrink, or the cache to have fewer shards.
func (s *Shard) Sparse() bool {
	return s.count < s.sparse || s.ledger.size.Load() < s.ledger.mergeBelow.Load()
}

// heavy reports whether s holds its share of the entries. A writer's own shard is
// given some leeway, since its memory is at hand.
//
// Costs play no part. Keys fall evenly, so equal numbers give every key the same
// chance, whereas a costly entry would have its shard drained.
func (s *Shard) heavy(home bool) bool {
	size := s.ledger.size.Load()
	if home {
		size -= size / 8
	}
	return uint64(s.count)*s.ledger.shards.Load() >= size
}

// anyHash returns a hash that belongs to s.
func (s *Shard) anyHash() uint64 { return uint64(s.number) << 32 }

func (s *Shard) take() uint32 {
	s.count++
	if last := len(s.free) - 1; last >= 0 {
		slot := s.free[last]
		s.free = s.free[:last]
		return slot
	}
	s.used++
	return s.used - 1
}

func (s *Shard) release(slot uint32, cost int64) {
	s.count--
	s.cost -= uint64(cost)
	s.free = append(s.free, slot)
}

// Expect notes a deadline that has just been stored in an entry.
//
// The order matters for an overwrite, which holds no mutex. A sweep first resets
// due and then reads deadlines, waiting out claims; a writer first claims its entry
// and then reads due. So at least one of them sees what the other wrote. The same
// holds between a shard's due and the ledger's.
func (s *Shard) Expect(deadline int64) {
	if deadline < s.due.Load() {
		s.expect(deadline)
	}
}

func (s *Shard) expect(deadline int64) {
	if lower(&s.due, deadline) && s.ledger.tracksDue {
		lower(&s.ledger.due, deadline)
	}
}

// MayHoldExpired reports whether a writer should do its share of sweeping.
// The time now may be Unread.
func (s *Shard) MayHoldExpired(clock *Clock, now int64) bool {
	return s.sweeping.Load() || clock.Passed(s.due.Load(), now)
}
