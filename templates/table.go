package templates

import (
	"sync/atomic"

	"github.com/kgen/kgen/runtime"
)

// table is a slab of entries, with its index and its columns. None changes its length.
type table struct {
	index   runtime.Index
	entries []entry
	columns runtime.Columns
	seed    *runtime.Seed // the cache's
	epoch   atomic.Uint32 // the policy's time, for hits to read
}

// entry is one slot of a slab. Its seq guards the deadline, the key and the value.
// The key changes only under the shard's mutex as well.
type entry struct {
	seq      runtime.Seq
	mark     atomic.Uint32 // the policy's; a hit may write it at any time
	deadline atomic.Int64
	key      keyCell
	value    valueCell
	hash     uint32 // guarded by the shard's mutex
}

// find returns the entry that held key at the version returned, or nil and
// [runtime.NoSlot]. It takes no lock.
func (t *table) find(key Key, hash uint32) (*entry, uint32, runtime.Version) {
	home := t.index.Home(hash)
	for at := home; ; {
		candidates := t.index.Search(at, hash)
		for candidates.Any() {
			slot := candidates.Slot()
			e := &t.entries[slot]
			version := e.seq.Version()
			stored := e.key.load()
			if !e.seq.Is(version) {
				continue
			}
			if version.Live() && equalKeys(stored, key) {
				return e, slot, version
			}
			candidates = candidates.Rest()
		}
		at = t.index.After(at)
		if candidates.Last() || at == home {
			return nil, runtime.NoSlot, 0
		}
	}
}

// lookUp returns a copy of the entry of key, expired or not. It takes no lock.
func (t *table) lookUp(key Key, hash uint32) (runtime.Item[Key, Value], bool) {
	for {
		e, slot, version := t.find(key, hash)
		if e == nil {
			return runtime.Item[Key, Value]{}, false
		}
		if item := e.item(slot, version); e.seq.Is(version) {
			return item, true
		}
	}
}

// hashOf returns the hash under which slot is filed. The caller holds the mutex.
func (t *table) hashOf(slot uint32) uint32 {
	e := &t.entries[slot]
	if storesHash {
		return e.hash
	}
	return uint32(hashKey(t.seed, e.key.load()))
}

// put fills a slot that was claimed at the given version, and releases it.
//
// The index comes first. Otherwise a reader that still has the slot's number
// from an earlier entry could find the key, and a later reader then miss it.
func (t *table) put(slot uint32, version runtime.Version, key Key, hash uint32, value Value, deadline int64, pin bool) {
	e := &t.entries[slot]
	if storesHash {
		e.hash = hash
	}
	e.key.store(key)
	e.fill(value, deadline)
	t.index.Insert(hash, slot)
	e.seq.Release(version, pin)
}

// refill overwrites the entry in slot, which is claimed.
func (t *table) refill(slot uint32, value Value, terms *runtime.Terms) {
	e := &t.entries[slot]
	sooner := terms.Deadline < e.deadline.Load()
	e.fill(value, terms.Deadline)
	if sooner {
		t.columns.Expect(slot, terms.Deadline)
	}
	if t.columns.Any() {
		t.columns.Record(slot, terms)
	}
}

// fill stores a value and its deadline in an entry that is claimed.
func (e *entry) fill(value Value, deadline int64) {
	e.value.store(value)
	runtime.StoreClaimed(&e.deadline, deadline)
}

// item copies e. The copy is sound if e is claimed, pinned or still at version.
func (e *entry) item(slot uint32, version runtime.Version) runtime.Item[Key, Value] {
	return runtime.Item[Key, Value]{
		Key:      e.key.load(),
		Value:    e.value.load(),
		Deadline: e.deadline.Load(),
		Slot:     slot,
		Version:  version,
	}
}

// snapshot returns a sound copy of e, live or not. It takes no lock.
func (e *entry) snapshot(slot uint32) runtime.Item[Key, Value] {
	for {
		version := e.seq.Version()
		if item := e.item(slot, version); e.seq.Is(version) {
			return item
		}
	}
}
