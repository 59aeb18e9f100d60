package runtime

import (
	"sync/atomic"
	"unsafe"
)

// An atomic store also keeps later loads from passing it, and on amd64 that is
// nearly all of its cost: it waits until every earlier store has reached the cache.
// A release store promises less: whoever sees it also sees all that the writer did
// before. That is enough for these:
//
//   - The end of a claim. The claim was a fence, and others wait until it ends.
//   - The index, whose writer goes on to unlock the shard.
//   - A mark, which may be lost in any case.
//
// Where plainCopies is set, a release store is an ordinary one. The processor keeps
// stores in order, and the atomic load in front makes the compiler do the same.
// The casts hold because the atomic types are their numbers and nothing else.

func storeRelease32(word *atomic.Uint32, n uint32) {
	if plainCopies {
		word.Load()
		*(*uint32)(unsafe.Pointer(word)) = n
	} else {
		word.Store(n)
	}
}

func storeRelease64(word *atomic.Uint64, n uint64) {
	if plainCopies {
		word.Load()
		*(*uint64)(unsafe.Pointer(word)) = n
	} else {
		word.Store(n)
	}
}

// StoreClaimed stores a number that belongs to an entry which the caller alone may
// write: it is claimed, pinned, vacant, or in a table that is not yet published.
// It skips an atomic store that would change nothing, which costs many times a load.
func StoreClaimed(word *atomic.Int64, n int64) {
	if plainCopies {
		*(*int64)(unsafe.Pointer(word)) = n
	} else if word.Load() != n {
		word.Store(n)
	}
}
