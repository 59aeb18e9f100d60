package generated

import (
	"github.com/kgen/kgen"
	"github.com/kgen/kgen/runtime"
)

// A Cache is any cache of this package, given the type of its shards.
type Cache[S Shard] interface {
	kgen.Cache[uint32, struct{}]
	locate(hash uint64) S
}

// A Shard is the part of a cache that holds the entries.
type Shard = runtime.Table[uint32, struct{}]

// Warm has the processor fetch the memory in which c will look for keys. It
// changes nothing. The cache must have one shard, and no other user meanwhile.
//
// A replay through a large cache is a wait for memory, one access at a time.
// Here the waits of all the keys overlap.
func Warm[S Shard](c Cache[S], keys []uint32) {
	shard := c.locate(0)
	index := shard.Index()
	var buffer [WarmBatch]uint32
	hashes := buffer[:len(keys)]
	for i, key := range keys {
		hashes[i] = indexHash(key)
		index.Prefetch(hashes[i])
	}
	tinyLFU, counts := Shard(shard).(*tinyLFUShard) // which reads more for each access
	if counts {
		for _, hash := range hashes {
			tinyLFU.policy.sketch.Estimate(hash)
		}
	}
	slots := hashes[:0]
	for _, hash := range hashes {
		if slot := index.First(hash); slot != runtime.NoSlot {
			slots = append(slots, slot)
		}
	}
	for _, slot := range slots {
		shard.Deadline(slot) // which reads the entry
		if counts {
			runtime.Prefetch(&tinyLFU.policy.hashes[slot])
		}
	}
}

// WarmBatch is the most keys that [Warm] takes.
const WarmBatch = 64

// indexHash returns the hash under which the caches file key.
func indexHash(key uint32) uint32 { return uint32(runtime.Spread(mix(key))) }
