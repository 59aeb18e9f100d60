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
// alone exceeds the cache's MaxBytes or MaxCost, or whose key the cache already
// holds. In a [kgen.SlidingCache], a sliding TTL keeps the span that each hit
// restarts.
//
// Bad input is [ErrDamaged], [ErrVersion] or [ErrTypes]. The cache then keeps
// the entries that came before the fault, each of which passed its checksum.
func Load[K, V any](r io.Reader, cache kgen.Cache[K, V]) error {
	return Codecs[K, V]{}.Load(r, cache)
}

// Load is the function [Load] with these codecs.
func (c Codecs[K, V]) Load(r io.Reader, cache kgen.Cache[K, V]) error {
	return failed("load", c.load(r, cache))
}

func (c Codecs[K, V]) load(r io.Reader, cache kgen.Cache[K, V]) error {
	f, err := newFormat(c)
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
	// Where it is needed, Restore keeps the span and leaves out the jitter.
	sliding, _ := cache.(kgen.SlidingCache[K, V])
	var cfg kgen.Config
	if sliding != nil {
		cfg = cache.Config()
	}
	return func(r record[K, V]) (err error) {
		if cfg.Jitter == 0 && (r.span == 0 || !cfg.ExpireAfterAccess) {
			current = r
			_, _, err = cache.Compute(r.key, add)
		} else if ttl, live := r.ttl(time.Since(saved)); live {
			entry := kgen.Entry[K, V]{Key: r.key, Value: r.value, TTL: ttl}
			err = sliding.Restore(kgen.SlidingEntry[K, V]{Entry: entry, Span: r.span})
		}
		if errors.Is(err, kgen.ErrTooLarge) {
			return nil
		}
		return err
	}
}
