// Package runtime is the part of a cache that is not generated. Only generated
// code should call it.
//
// # Terms
//
//   - Shard: an independently locked share of the keys.
//   - Slab: a shard's array of entries. An entry's position in it is its slot,
//     which an [Index] finds by the key's hash.
//   - Cell: what holds an entry's key or value, so that it can be read during a write.
//   - Column: an array beside the slab, with one optional fact about each entry.
//   - Part: a shard as [Core] sees it, with all that only Core looks after.
//   - Pinned: said of an entry that changes only under its shard's mutex.
//   - Load: one call of a loader. Flight: the loading of one key, by one load or
//     several, for all its waiters. Attempt: one load's work on one flight.
//   - Horizon: a time that is known not to have come, without a look at the clock.
//
// # Division of work
//
// Generated code holds the slab, the look-up, the policy, and the ordinary case
// of each read, write and load, all with concrete types and direct calls.
// [Core] has every case in full, and reaches the slab through the [Table] interface.
//
// # Locks
//
// The shard's mutex guards the index, the policy and the choice of slots. An
// entry's [Seq] guards its contents: readers take neither, and an overwrite takes
// only the second. The order is Core.layoutMu, a shard's mutex, and then a Seq or
// a flight's mutex. Only the holder of the first may hold the mutexes of two shards.
package runtime

// Version2 is named by all generated code that needs the second version of this
// package, so that such code fails to compile against one that cannot serve it.
const Version2 = true

// CacheLine is the size to which data written by different cores is kept apart.
const CacheLine = 64

// Resized returns a copy of column that is n long.
func Resized[T any](column []T, n int) []T {
	resized := make([]T, n)
	copy(resized, column)
	return resized
}
