package runtime

import (
	"math/bits"
	goruntime "runtime"
	"sync/atomic"

	"github.com/kgen/kgen"
)

// Core is all of a cache but its tables. Generated code reads the exported
// fields on its fast paths, and calls the methods for everything else.
type Core[K, V any] struct {
	// LocksReads is set if every hit has to go through [Core.Read].
	LocksReads bool
	// Notifies is set if there is an OnRemove function.
	Notifies bool
	// Watches is set if an eviction has to be reported to [Core.Evicted].
	Watches  bool
	Counters Counters
	Clock    Clock
	Ledger   Ledger
	// Config is the cache's configuration, as it was created.
	Config kgen.Config

	keys     Keys[K]
	parts    []part[K, V]
	features features
	onRemove func(K, V, kgen.Cause) // or nil
	weigh    func(K, V) int64       // or nil, if costs are not kept

	closing    atomic.Bool  // Close has begun, though it may not have reached every shard
	reclaimers atomic.Int32 // writers that are reporting what they reclaimed

	sweeper, evictor, ticker *job
	callbackTimer            callbackTimer
	refresher                pool
}

// Init checks the configuration, and returns the number of shards, which is a
// power of two. The caller must [Core.Attach] each, and then call [Core.Start].
func (c *Core[K, V]) Init(cfg kgen.Config, opts []kgen.Option[K, V], keys Keys[K]) (shards int, err error) {
	if err := cfg.Validate(); err != nil {
		return 0, err
	}
	hooks := gather(opts)
	c.Config, c.keys = cfg, keys
	c.onRemove, c.weigh = chain(hooks.OnRemove), hooks.Weigher
	if c.weigh == nil && cfg.MaxCost > 0 {
		c.weigh, err = byteWeigher[K, V]()
		if err != nil {
			return 0, err
		}
	}

	c.features = features{
		cost:     c.weigh != nil,
		slide:    cfg.ExpireAfterAccess,
		refresh:  cfg.RefreshAfter > 0,
		track:    cfg.TrackAccess,
		lifetime: cfg.MaxLifetime > 0,
	}
	c.LocksReads = c.features.slide || c.features.refresh || c.features.track
	c.Notifies = c.onRemove != nil
	c.Watches = c.Notifies || cfg.StatsEnabled
	if cfg.StatsEnabled {
		c.Counters = newCounters()
	}
	c.Clock.init(&cfg)
	c.refresher.init(cfg.RefreshWorkers)

	shards = shardCount(&cfg)
	c.parts = make([]part[K, V], shards)
	c.Ledger.shards, c.Ledger.slack = uint64(shards), 1
	if cfg.EvictionInterval > 0 {
		c.Ledger.slack = 2
	}
	c.Ledger.setMaxSize(cfg.MaxSize)
	c.Ledger.setMaxCost(cfg.MaxCost)
	return shards, nil
}

// gather applies options to a zero T. That type is inferred, since package kgen
// does not export it.
func gather[O ~func(*T), T any](opts []O) (gathered T) {
	for _, opt := range opts {
		if opt != nil {
			opt(&gathered)
		}
	}
	return gathered
}

// Attach gives the core its shard of the given number, and resets the table.
func (c *Core[K, V]) Attach(number int, s *Shard, table Table[K, V]) {
	s.number = number
	p := &c.parts[number]
	p.Shard, p.table, p.columns.features = s, table, c.features
	p.reset()
}

// Start begins the background work that the configuration asks for.
func (c *Core[K, V]) Start() {
	c.sweeper = newJob(c, (*Core[K, V]).TriggerCleanup)
	c.evictor = newJob(c, (*Core[K, V]).evictInBackground)
	c.ticker = newJob(c, func(c *Core[K, V]) { c.Clock.tick() })
	c.callbackTimer.job = newTimedJob(c, (*Core[K, V]).runCallbacks)
	c.callbackTimer.due.Store(Never)
	c.sweeper.repeat(c.Config.CleanupInterval)
	c.evictor.repeat(c.Config.EvictionInterval)
	c.ticker.repeat(c.Config.ClockResolution)
}

// shardCount balances two needs. In many shards writers collide less, and wait
// less for a slab to be copied; a policy chooses better among many entries.
func shardCount(cfg *kgen.Config) int {
	if cfg.ShardCount > 0 {
		return 1 << bits.Len(uint(cfg.ShardCount-1))
	}
	const (
		shardsPerProc = 32
		mostShards    = 512
		leastEntries  = 512
		mostEntries   = 32 << 10 // or twice that, once n is rounded down
		leastCost     = 256 << 10
	)
	n := min(max(int64(shardsPerProc*goruntime.GOMAXPROCS(0)), cfg.MaxSize/mostEntries), mostShards)
	if cfg.MaxSize > 0 {
		n = min(n, cfg.MaxSize/leastEntries)
	}
	if cfg.MaxCost > 0 {
		n = min(n, cfg.MaxCost/leastCost)
	}
	return 1 << bits.Len(uint(n/2))
}

// partOf returns the shard of the keys with the given hash.
func (c *Core[K, V]) partOf(hash uint64) *part[K, V] {
	return &c.parts[int(hash>>32)&(len(c.parts)-1)]
}

// eachPart calls f for each shard in turn, under its mutex.
func (c *Core[K, V]) eachPart(f func(*part[K, V])) {
	for i := range c.parts {
		p := &c.parts[i]
		p.Lock()
		f(p)
		p.unlock()
	}
}

// Clear implements the method of [kgen.Cache].
func (c *Core[K, V]) Clear() { c.empty(false) }

// Close implements the method of [kgen.Cache].
func (c *Core[K, V]) Close() error {
	c.closing.Store(true)
	c.sweeper.stop()
	c.evictor.stop()
	c.ticker.stop()
	c.callbackTimer.job.stop()
	c.refresher.close()
	c.empty(true)
	return nil
}

// empty resets every shard, and then reports their former entries. It does not
// visit those that neither a callback nor a counter wants to hear of.
func (c *Core[K, V]) empty(closing bool) {
	now := c.Clock.Now()
	var cleared []func() (removal[K, V], bool)
	for i := range c.parts {
		p := &c.parts[i]
		p.Lock()
		p.verify(&c.keys)
		wanted := c.Notifies || p.callbacks.bySlot != nil || c.Config.StatsEnabled && p.MayHoldExpired(&c.Clock, now)
		c.Ledger.add(-int64(p.count), -int64(p.cost))
		if closing {
			p.closed = true
			p.flights.close()
		}
		if next := p.reset(); wanted {
			cleared = append(cleared, next)
		}
		p.Unlock()
	}
	c.reportAll(func() (removal[K, V], bool) {
		for ; len(cleared) > 0; cleared = cleared[1:] {
			if r, ok := cleared[0](); ok {
				return r.as(kgen.Cleared, now), true
			}
		}
		return removal[K, V]{}, false
	})
}
