package snapshot

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/kgen/kgen"
)

// Load reads a snapshot from r, to its end, and adds its entries to cache with
// the time that they have left. It passes over an entry that has expired, that
// costs more than the cache's MaxCost, or whose key the cache already holds.
//
// Bad input is [ErrDamaged], [ErrVersion] or [ErrTypes]. The cache then keeps
// the entries that came before the fault, each of which passed its checksum.
func Load[K, V any](r io.Reader, cache kgen.Cache[K, V]) error {
	return failed("load", load(r, cache))
}

func load[K, V any](r io.Reader, cache kgen.Cache[K, V]) error {
	f, err := newFormat[K, V]()
	if err != nil {
		return err
	}
	in, err := newBlockReader(r)
	if err != nil {
		return err
	}
	block, err := in.read()
	if err != nil {
		return err
	}
	saved, err := f.decodeHeader(block)
	if err != nil {
		return err
	}

	restore := restorer(cache, saved)
	for n := 1; ; {
		block, err = in.read()
		if err != nil {
			return err
		}
		if len(block) == 0 {
			return in.end()
		}
		for ; len(block) > 0; n++ {
			rec, err := f.nextRecord(&block)
			if err == nil {
				err = restore(rec)
			}
			if err != nil {
				return fmt.Errorf("entry %d: %w", n, err)
			}
		}
	}
}

// restorer returns a function that adds the records of one snapshot to cache.
func restorer[K, V any](cache kgen.Cache[K, V], saved time.Time) func(record[K, V]) error {
	// Move to the monotonic clock. A wall clock that was set back must not
	// lengthen TTLs.
	now := time.Now()
	saved = now.Add(-max(now.Sub(saved), 0))

	// Compute, unlike GetOrSet, counts no miss in the statistics.
	var current record[K, V]
	add := func(_ V, found bool) (V, time.Duration, kgen.Action) {
		ttl, live := current.ttl(time.Since(saved))
		if found || !live {
			return current.value, 0, kgen.Keep
		}
		return current.value, ttl, kgen.Put
	}
	return func(r record[K, V]) error {
		current = r
		if _, _, err := cache.Compute(r.key, add); !errors.Is(err, kgen.ErrTooLarge) {
			return err
		}
		return nil
	}
}
