package kgen

// Policy is the method set of an eviction policy that a directive names with
// policy=custom:MyType. The interface will never gain a method.
//
// Each shard of the cache has a MyType of its own, which starts as the zero
// value and is replaced by a new one on Clear. The methods are called under
// the shard's lock, so they need no locking and must not call the cache.
//
// Without a Config.ShardCount, a cache changes its number of shards as it fills
// or empties. It then takes every entry from its old policy by Victim and Remove,
// and gives it to a new one by Insert, though the entry stays in the cache.
//
// An entry is known by a number that is its own from Insert to Remove, and is
// then used again. Numbers stay below the most entries that the shard has held
// at once, so they can index a slice.
//
// A panic in a method is logged, and so is a victim that is not a current
// entry. The cache goes on, with a victim of its own choice if it needs one.
type Policy[K any] interface {
	// Insert announces an entry that is new to the shard.
	Insert(id int, key K)
	// Access announces a hit on an entry, or an overwrite of it.
	Access(id int)
	// Remove announces that an entry has left the shard.
	Remove(id int)
	// Victim names the entry to evict next, of which there is at least one.
	// The entry stays until Remove announces otherwise. It must name one even
	// if all that are left are entries that it would rather keep.
	Victim() (id int)
}
