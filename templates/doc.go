// Package templates is the source of every generated cache. It is an ordinary
// package, a cache from uint64 to uint64, so that editors, vet and the race
// detector work on it. Programs should use a generated cache instead.
//
// The generator joins the files of the core and of one policy, replaces what
// placeholder.go declares, folds the constants, and drops all that is then unused.
//
// # Policies
//
// A policy is one file, policy_name.go, that declares the type namePolicy with
// the methods of evictionPolicy, and two constants:
//
//   - nameLocksOnHit: hit needs the shard's mutex. Such a policy keeps all
//     its state by itself; any other may use each entry's mark.
//   - nameWatchesDeadlines: the policy orders entries by deadline, so an entry
//     whose deadline changes is removed from it and added again.
package templates

import (
	"github.com/kgen/kgen"
	"github.com/kgen/kgen/runtime"
)

// evictionPolicy is the method set of every policy. Generated code calls the
// concrete type; the interface only states and checks the set.
//
// Each shard has a policy of its own, which starts as the zero value and is
// first given a resize. The caller holds the shard's mutex, except as hit says.
type evictionPolicy interface {
	// resize announces a new table. No entry lies beyond its end.
	resize(t *table, cfg *kgen.Config, clock *runtime.Clock)
	// move announces, before the resize that shrinks the table, that an entry
	// has a new slot. Its mark goes with it.
	move(from, to uint32)

	// slotBytes returns the memory that the policy takes for each slot, at most.
	slotBytes() int64

	// add announces a new entry, whose key, value, deadline and cost are in place.
	// Its mark is whatever the slot's last entry left.
	add(slot, hash uint32)
	// hit announces a read or an overwrite. Unless the policy locks on hits, it
	// must use nothing but the atomic fields of t and of the entry; t may be
	// out of date, and the slot may have been given to another entry.
	hit(t *table, slot uint32)
	// remove announces that an entry is about to leave other than by eviction.
	remove(slot uint32)

	// victim chooses among the entries, of which there is at least one. It may
	// reorder them, but the victim stays until evict, which need not follow.
	// Incoming is the hash of the key that needs the room, or 0 if the shard
	// is being trimmed.
	victim(incoming uint32) uint32
	// evict announces that the last victim is about to leave. Another entry
	// may have been added in between.
	evict(slot, hash uint32)
}

var _ evictionPolicy = (*policy)(nil)
