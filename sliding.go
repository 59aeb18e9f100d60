package kgen

import (
	"iter"
	"time"
)

// SlidingEntry is an [Entry] with the TTL that each hit restarts.
type SlidingEntry[K, V any] struct {
	Entry[K, V]
	// Span is 0 if the entry does not slide: it has no TTL, or its cache has no
	// Config.ExpireAfterAccess.
	Span time.Duration
}

// SlidingCache is what it takes, beside [Cache], to copy entries with their
// sliding TTLs, as package snapshot does. Every generated cache has it, unless
// the first release generated it. The interface will never gain a method.
type SlidingCache[K, V any] interface {
	// SlidingEntries is Entries with the span of each.
	SlidingEntries() iter.Seq[SlidingEntry[K, V]]
	// Restore stores the entry for its TTL, without Config.Jitter, unless its key is present.
	// Under Config.ExpireAfterAccess each hit then restarts its Span, or its TTL if
	// that is longer.
	Restore(entry SlidingEntry[K, V]) error
}
