package templates

import (
	"iter"
	"sync/atomic"
	"unsafe"

	"github.com/kgen/kgen/runtime"
)

// shard is an independently locked part of a cache. Its exported methods are
// those of [runtime.MovableTable], which describes them.
type shard struct {
	runtime.Shard
	policy policy // guarded by the mutex
	_      [runtime.CacheLine - (unsafe.Sizeof(runtime.Shard{})+unsafe.Sizeof(policy{}))%runtime.CacheLine]byte

	// These have a line to themselves, which insertions do not write.
	table atomic.Pointer[table] // replaced under the mutex; read without it
	cache *Cache
	_     [runtime.CacheLine - 2*unsafe.Sizeof(uintptr(0))]byte

	part runtime.Part[Key, Value]
	_    [runtime.CacheLine - unsafe.Sizeof(runtime.Part[int, int]{})%runtime.CacheLine]byte
}

// ordinary reports whether the key of a hash can be written or loaded without
// the core. The caller holds the mutex.
func (s *shard) ordinary(hash uint64) bool { return s.Plain() || s.part.Ordinary(hash) }

func (s *shard) newTable(slots int) *table {
	t := &table{index: runtime.NewIndex(slots), entries: make([]entry, slots), seed: &s.cache.seed}
	s.part.UseColumns(&t.columns, slots)
	return t
}

func (s *shard) Find(key Key, hash uint32) uint32 {
	_, slot, _ := s.table.Load().find(key, hash)
	return slot
}

func (s *shard) Pin(slot uint32) runtime.Item[Key, Value] {
	e := &s.table.Load().entries[slot]
	return e.item(slot, e.seq.Pin())
}

func (s *shard) Deadline(slot uint32) int64 {
	if e := &s.table.Load().entries[slot]; e.seq.Version().Live() {
		return e.deadline.Load()
	}
	return runtime.Never
}

func (s *shard) Prefetch(slot uint32) {
	t := s.table.Load()
	t.index.Prefetch(t.hashOf(slot))
}

func (s *shard) Insert(slot uint32, key Key, hash uint32, value Value, deadline int64, pin bool) {
	t := s.table.Load()
	t.put(slot, t.entries[slot].seq.Claim(), cloneKey(key), hash, value, deadline, pin)
	s.policy.add(slot, hash)
}

func (s *shard) Update(slot uint32, value Value, deadline int64, pin bool) {
	t := s.table.Load()
	e := &t.entries[slot]
	version := e.seq.Claim()
	e.fill(value, deadline)
	e.seq.Release(version, pin)
	s.policy.hit(t, slot)
	if watchesDeadlines {
		s.reorder(t, slot)
	}
}

func (s *shard) Reschedule(slot uint32, deadline int64) {
	t := s.table.Load()
	t.entries[slot].deadline.Store(deadline)
	if watchesDeadlines {
		s.reorder(t, slot)
	}
}

// reorder shows the policy that an entry's deadline has changed.
func (s *shard) reorder(t *table, slot uint32) {
	s.policy.remove(slot)
	s.policy.add(slot, t.hashOf(slot))
}

func (s *shard) Hit(slot uint32) { s.policy.hit(s.table.Load(), slot) }

func (s *shard) Victim(incoming, spare uint32) uint32 {
	slot := s.policy.victim(incoming)
	if slot == spare {
		s.policy.remove(spare)
		slot = s.policy.victim(incoming)
		s.policy.add(spare, s.table.Load().hashOf(spare))
	}
	return slot
}

func (s *shard) Remove(slot uint32, evicted bool) {
	t := s.table.Load()
	e := &t.entries[slot]
	hash := t.hashOf(slot)
	if evicted {
		s.policy.evict(slot, hash)
	} else {
		s.policy.remove(slot)
	}
	version := e.seq.Claim()
	t.index.Remove(hash, slot)
	e.key.clear()
	e.value.clear()
	e.seq.Vacate(version)
}

func (s *shard) Forget(slot uint32) { s.policy.evict(slot, s.table.Load().hashOf(slot)) }

// Resize pins each entry as it copies it. Readers go on using the old table until
// the new one is published; an overwrite waits for the mutex and finds the new.
func (s *shard) Resize(slots int, relocate func(from uint32) uint32) {
	old, t := s.table.Load(), s.newTable(slots)
	for from := range uint32(len(old.entries)) {
		e := &old.entries[from]
		version := e.seq.Pin()
		if !version.Live() {
			continue
		}
		to := from
		if int(from) >= slots {
			to = relocate(from)
			s.policy.move(from, to)
		}
		t.put(to, 0, e.key.load(), old.hashOf(from), e.value.load(), e.deadline.Load(), version.Pinned())
		t.columns.Copy(to, &old.columns, from)
		t.columns.Expect(to, e.deadline.Load())
		if !locksOnHit {
			t.entries[to].mark.Store(e.mark.Load())
		}
	}
	s.publish(t)
}

func (s *shard) Reset() func() (runtime.Item[Key, Value], bool) {
	old := s.table.Load()
	s.policy = policy{}
	s.publish(s.newTable(0))

	var next uint32
	return func() (runtime.Item[Key, Value], bool) {
		for int(next) < len(old.entries) {
			e, slot := &old.entries[next], next
			next++
			// An overwrite that found the entry before the reset may still complete.
			if version := e.seq.Pin(); version.Live() {
				return e.item(slot, version), true
			}
		}
		return runtime.Item[Key, Value]{}, false
	}
}

func (s *shard) publish(t *table) {
	s.policy.resize(t, &s.cache.core.Config, &s.cache.core.Clock)
	s.table.Store(t)
}

// Items walks the table that the shard has at the start, where no entry moves.
// If that table is replaced meanwhile, it still supplies the keys, and the new
// one says what has become of them.
func (s *shard) Items() iter.Seq[runtime.Item[Key, Value]] {
	return func(yield func(runtime.Item[Key, Value]) bool) {
		t := s.table.Load()
		for slot := range uint32(len(t.entries)) {
			item := t.entries[slot].snapshot(slot)
			ok := item.Version.Live()
			if current := s.table.Load(); ok && current != t {
				item, ok = current.lookUp(item.Key, uint32(hashKey(&s.cache.seed, item.Key)))
			}
			if ok && !yield(item) {
				return
			}
		}
	}
}

func (s *shard) Index() *runtime.Index { return &s.table.Load().index }
