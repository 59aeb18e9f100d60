package snapshot

import (
	"fmt"
	"io"
	"iter"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/backend/probe"
)

// Save writes the entries of cache to w. The cache may be in use meanwhile:
// each key that stays throughout is saved once, with a value that it had. What
// a value points to must not change during the call.
//
// Save fails if a key or value would not come back as it is, and with
// [kgen.ErrClosed] if the cache has been closed. What it has written by then
// is not a whole snapshot, and [Load] says so.
func Save[K, V any](w io.Writer, cache kgen.Cache[K, V]) error {
	return Codecs[K, V]{}.Save(w, cache)
}

// Save is the function [Save] with these codecs.
func (c Codecs[K, V]) Save(w io.Writer, cache kgen.Cache[K, V]) error {
	return failed("save", c.save(w, cache))
}

func (c Codecs[K, V]) save(w io.Writer, cache kgen.Cache[K, V]) error {
	f, err := newFormat(c)
	if err != nil {
		return err
	}
	entries, version := entriesOf(cache)
	start := time.Now()
	block, err := f.encodeHeader(version, start)
	if err != nil {
		return err
	}
	out, err := newBlockWriter(w)
	if err != nil {
		return err
	}
	if err := out.write(block); err != nil {
		return err
	}

	block = block[:0]
	// Read before the cache works out a TTL, so that no deadline moves later.
	elapsed := time.Since(start)
	for entry := range entries {
		block, err = f.appendRecord(block, newRecord(entry, elapsed))
		if err != nil {
			return fmt.Errorf("key %.100q: %w", fmt.Sprint(entry.Key), err)
		}
		if len(block) >= blockSize {
			if err := out.write(block); err != nil {
				return err
			}
			block = block[:0]
		}
		elapsed = time.Since(start)
	}
	if probe.Closed(cache) {
		// It looks empty, and must not replace a good snapshot.
		return kgen.ErrClosed
	}
	if len(block) > 0 {
		if err := out.write(block); err != nil {
			return err
		}
	}
	return out.write(nil)
}

// entriesOf returns the entries of cache, and the earliest version that holds them.
func entriesOf[K, V any](cache kgen.Cache[K, V]) (entries iter.Seq[kgen.SlidingEntry[K, V]], version int64) {
	if sliding := asSliding(cache); sliding != nil {
		return sliding.SlidingEntries(), versionSliding
	}
	return func(yield func(kgen.SlidingEntry[K, V]) bool) {
		for entry := range cache.Entries() {
			if !yield(kgen.SlidingEntry[K, V]{Entry: entry}) {
				return
			}
		}
	}, versionPlain
}

// asSliding returns nil unless cache has sliding TTLs, and gives access to their spans.
func asSliding[K, V any](cache kgen.Cache[K, V]) kgen.SlidingCache[K, V] {
	if sliding, ok := cache.(kgen.SlidingCache[K, V]); ok && cache.Config().ExpireAfterAccess {
		return sliding
	}
	return nil
}
