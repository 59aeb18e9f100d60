package runtime

import "iter"

// Table is one shard's slab, index and policy, as generated code offers them to
// [Core]. The caller holds the shard's mutex for every method but Items. Slots
// are the caller's to choose, and those that it passes are live unless stated.
//
// Code that was generated long ago implements it, so it never gains a method.
type Table[K, V any] interface {
	// Find returns the slot of key, expired or not, or NoSlot.
	Find(key K, hash uint32) uint32
	// Pin keeps the entry from changing until the mutex is released, and returns it.
	Pin(slot uint32) Item[K, V]
	// Deadline returns the entry's deadline, or Never if the slot is vacant. It waits
	// out a claim, which [Shard.Expect] relies on.
	Deadline(slot uint32) int64
	// Prefetch hints that the entry is about to be removed.
	Prefetch(slot uint32)

	// Insert fills a vacant slot with a clone of key.
	Insert(slot uint32, key K, hash uint32, value V, deadline int64, pin bool)
	// Update overwrites the entry, which the policy takes as a hit.
	Update(slot uint32, value V, deadline int64, pin bool)
	// Reschedule changes the deadline of a pinned entry.
	Reschedule(slot uint32, deadline int64)
	// Hit tells the policy that the entry was read.
	Hit(slot uint32)
	// Victim returns the entry that the policy would evict, other than spare,
	// for the sake of a key with the hash incoming. There must be one.
	Victim(incoming, spare uint32) uint32
	// Remove vacates the slot. If evicted, Victim has just returned it.
	Remove(slot uint32, evicted bool)

	// Resize replaces the slab with one of the given length. Each entry that
	// lies beyond it moves to the slot that relocate returns.
	Resize(slots int, relocate func(from uint32) uint32)
	// Reset empties the table. The function that it returns needs no mutex, and
	// returns the former entries one by one.
	Reset() (next func() (Item[K, V], bool))
	// Items iterates over the entries, expired ones too, and takes no mutex.
	Items() iter.Seq[Item[K, V]]
	// Index returns the index, for checks of its structure.
	Index() *Index
}

// MovableTable is a [Table] whose entries can move to other shards. It too never
// gains a method.
type MovableTable[K, V any] interface {
	Table[K, V]
	// Forget takes the entry that Victim has just returned out of the policy,
	// and leaves it in the slab for readers.
	Forget(slot uint32)
}

// Item is a copy of an entry. Its key is the cache's own, not a clone.
type Item[K, V any] struct {
	Key      K
	Value    V
	Deadline int64
	Slot     uint32
	Version  Version
}

// Keys are the functions that generated code has for its key type.
type Keys[K any] struct {
	// Hash gives the shard in its high half, and a Table's hash in its low half.
	Hash func(K) uint64
	// Equal compares two keys, of which at least one is valid.
	Equal func(a, b K) bool
	// Valid reports whether a key is equal to itself.
	Valid func(K) bool
	// Clone returns a key that shares no mutable bytes with its argument.
	Clone func(K) K
}
