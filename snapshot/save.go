package snapshot

import (
	"fmt"
	"io"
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
	return failed("save", save(w, cache))
}

func save[K, V any](w io.Writer, cache kgen.Cache[K, V]) error {
	f, err := newFormat[K, V]()
	if err != nil {
		return err
	}
	start := time.Now()
	block, err := f.encodeHeader(start)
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
	for entry := range cache.Entries() {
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
