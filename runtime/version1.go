package runtime

import (
	"context"
	"errors"
	"time"

	"github.com/kgen/kgen"
)

// This file holds what only the first release's output calls. That code has
// shards of a fixed number, and leaves all columns to Core.

// Version1 is named by all generated code that needs the first version of this
// package, so that such code fails to compile against one that cannot serve it.
//
// Deprecated: Generated code now names [Version2].
const Version1 = true

// Init checks the configuration, and returns the number of shards, which is a
// power of two. The caller must [Core.Attach] each, and then call [Core.Start].
//
// Deprecated: Generated code now calls [Core.Open].
func (c *Core[K, V]) Init(cfg kgen.Config, opts []kgen.Option[K, V], keys Keys[K]) (shards int, err error) {
	if cfg.MaxBytes > 0 {
		return 0, errors.Join(cfg.Validate(),
			errors.New("kgen: this cache was generated before there was a Config.MaxBytes; regenerate it with go generate"))
	}
	if err := c.configure(cfg, opts, Setup[K, V]{Keys: keys}); err != nil {
		return 0, err
	}
	c.LocksReads = c.TimesHits
	c.Counters.Grow()
	parts := make([]*Part[K, V], fixedShards(&cfg))
	c.setParts(parts)
	return len(parts), nil
}

// fixedShards guesses, from the bounds alone, how many entries a cache will hold.
func fixedShards(cfg *kgen.Config) int {
	if cfg.ShardCount > 0 {
		return askedShards(cfg)
	}
	const usualCost = 512
	n := mostShards(cfg.MaxSize)
	if cfg.MaxSize > 0 {
		n = min(n, cfg.MaxSize/leastEntries)
	}
	if cfg.MaxCost > 0 {
		n = min(n, cfg.MaxCost/usualCost/leastEntries)
	}
	return powerOfTwoIn(n)
}

// Attach gives the core its shard of the given number, and resets the table.
//
// Deprecated: Generated code now calls [Core.Open].
func (c *Core[K, V]) Attach(number int, s *Shard, table Table[K, V]) {
	p := &Part[K, V]{pins: c.features.any()}
	c.bind(number, p, s, table)
	c.parts()[number] = p
}

// Start begins the background work that the configuration asks for.
//
// Deprecated: Generated code now calls [Core.Open].
func (c *Core[K, V]) Start() { c.start() }

func (c *Core[K, V]) resizeVersion1(p *Part[K, V], n uint32) {
	old := p.columns
	p.UseColumns(new(Columns), int(n))
	for slot := range min(p.used, n) {
		p.columns.Copy(slot, old, slot)
	}
	p.resizeTable(n, func(from, to uint32) { p.columns.Copy(to, old, from) })
}

// Read is [Core.ReadLocked], given the shard.
//
// Deprecated: Generated code now calls that.
func (c *Core[K, V]) Read(s *Shard, slot uint32) (value V, ttl time.Duration, outcome Outcome) {
	return c.ReadLocked(c.parts()[s.number], slot)
}

// GetOrLoadMany is [Core.LoadMany], given the cache's GetWithTTL.
//
// Deprecated: Generated code now calls that.
func (c *Core[K, V]) GetOrLoadMany(
	ctx context.Context, keys []K,
	loader func(context.Context, []K) ([]kgen.Entry[K, V], error),
	get func(K) (V, time.Duration, bool),
) ([]kgen.Entry[K, V], error) {
	return c.LoadMany(ctx, keys, loader, func(key K, _ Needs) (V, time.Duration, Outcome) {
		value, ttl, ok := get(key)
		switch {
		case !ok:
			return value, ttl, Miss
		case c.features.refresh:
			return value, ttl, Stale // which the refresh checks
		}
		return value, ttl, Fresh
	})
}

// Evicted reports an entry that generated code has displaced.
//
// Deprecated: Generated code now calls [Core.Report].
func (c *Core[K, V]) Evicted(item Item[K, V]) { c.report(c.asEvicted(removal[K, V]{item: item})) }

// Reclaim does a writer's share of sweeping s. The caller holds no lock.
//
// Deprecated: Generated code now calls [Core.Settle].
func (c *Core[K, V]) Reclaim(s *Shard) { c.reclaim(s.anyHash()) }

// Trim restores the bounds after a write to key, at the expense of other keys.
//
// Deprecated: Generated code now calls [Core.Settle].
func (c *Core[K, V]) Trim(key K) { c.restoreBounds(key) }

// Overfull reports whether the cache has too many entries for a writer to leave.
//
// Deprecated: Generated code now calls [Ledger.Exceeded].
func (l *Ledger) Overfull() bool { return l.size.Load() > l.inline.size.Load() }

// Hit counts a read that found its key.
//
// Deprecated: Generated code now calls [Counters.CountHit].
func (c *Counters) Hit() { c.add(hits, 1) }

// sweepSlots is [Core.sweep] for a shard without dues. It visits as many slots as
// the empty gone has room for.
func (p *Part[K, V]) sweepSlots(now int64, gone []removal[K, V]) []removal[K, V] {
	end := p.cursor
	p.cursor -= min(end, uint32(cap(gone)))
	gone, earliest := p.findExpired(p.cursor, end, now, gone)
	p.Expect(earliest)
	return gone
}
