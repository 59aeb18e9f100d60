package runtime

import (
	"errors"
	"sync"
	"sync/atomic"

	"github.com/kgen/kgen"
)

// Core is all of a cache but its tables. Generated code reads the exported
// fields on its fast paths, and calls the methods for everything else.
type Core[K, V any] struct {
	// TimesHits is set if a hit may have more to do with the time than not to
	// be too late: see [Columns.Pending].
	TimesHits bool
	// LocksReads is set if every hit has to go through [Core.Read].
	//
	// Deprecated: Generated code now reads TimesHits.
	LocksReads bool
	// Notifies is set if there is an OnRemove function.
	Notifies bool
	// Watches is set if an eviction has to be reported.
	Watches bool
	// Weigh returns the cost of an entry. It is nil if costs are not kept.
	Weigh    func(K, V) int64
	Counters Counters
	Clock    Clock
	Ledger   Ledger
	// Config is the cache's configuration, as it was created.
	Config kgen.Config

	setup    Setup[K, V]
	keys     Keys[K]
	features features
	onRemove func(K, V, kgen.Cause) // or nil

	// layoutMu keeps the shards from being replaced. It comes before their mutexes.
	layoutMu     sync.Mutex
	layout       atomic.Pointer[[]*Part[K, V]]
	reviewShards atomic.Bool // another number of them may suit the cache better
	merges       mergeCount  // guarded by layoutMu

	closing    atomic.Bool  // Close has begun, though it may not have reached every shard
	reclaimers atomic.Int32 // writers that are reporting what they reclaimed

	sweeper, evictor, ticker *job
	callbackTimer            callbackTimer
	refresher                pool
	spareLoads               sync.Pool // of inline Loads that nobody else has seen
}

// Setup is what generated code tells its Core.
type Setup[K, V any] struct {
	Keys Keys[K]
	// NewShards makes n empty shards, and calls bind for each in order. Once the
	// function that it returns is called, the cache uses those.
	NewShards func(n int, bind func(*Part[K, V], *Shard, MovableTable[K, V])) (publish func())

	// SlotBytes is the memory of a slot in the slab and the policy, and BoxedBytes
	// that of a key and a value which are too large for it.
	SlotBytes, BoxedBytes int64
	// HeapBytes returns what an entry keeps alive beyond its slot, unless
	// CheckMeasurable returns an error.
	HeapBytes       func(K, V) int64
	CheckMeasurable func() error
}

// Open checks the configuration, makes the first shards, and begins the
// background work that the configuration asks for.
func (c *Core[K, V]) Open(cfg kgen.Config, opts []kgen.Option[K, V], setup Setup[K, V]) error {
	if err := c.configure(cfg, opts, setup); err != nil {
		return err
	}
	c.Ledger.tracksDue = true
	parts, publish := c.newParts(askedShards(&cfg))
	c.setParts(parts)
	publish()
	c.start()
	return nil
}

func (c *Core[K, V]) configure(cfg kgen.Config, opts []kgen.Option[K, V], setup Setup[K, V]) (err error) {
	if err := cfg.Validate(); err != nil {
		return err
	}
	hooks := gather(opts)
	c.Config, c.setup, c.keys, c.onRemove = cfg, setup, setup.Keys, chain(hooks.OnRemove)
	c.features = features{
		cost:     cfg.MaxCost > 0 || cfg.MaxBytes > 0 || hooks.Weigher != nil,
		slide:    cfg.ExpireAfterAccess,
		refresh:  cfg.RefreshAfter > 0,
		track:    cfg.TrackAccess,
		lifetime: cfg.MaxLifetime > 0,
	}
	if cfg.CostAware && !c.features.cost {
		return errors.New("kgen: Config.CostAware needs entries that have costs; set MaxBytes or MaxCost too")
	}
	c.Weigh, err = c.weigher(hooks.Weigher)
	if err != nil {
		return err
	}

	c.TimesHits = c.features.slide || c.features.refresh || c.features.track
	c.Notifies = c.onRemove != nil
	c.Watches = c.Notifies || cfg.StatsEnabled
	if cfg.StatsEnabled {
		c.Counters.init()
	}
	c.Clock.init(&cfg)
	c.Ledger.init(&cfg)
	c.refresher.init(cfg.RefreshWorkers)
	return nil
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

// bind makes p the shard of the given number, and resets its table.
func (c *Core[K, V]) bind(number int, p *Part[K, V], s *Shard, table Table[K, V]) {
	s.number, s.ledger = number, &c.Ledger
	p.Shard, p.table, p.columns = s, table, &Columns{features: c.features, clock: &c.Clock}
	p.reset()
}

func (c *Core[K, V]) start() {
	c.sweeper = newJob(c, (*Core[K, V]).TriggerCleanup)
	c.evictor = newJob(c, (*Core[K, V]).evictInBackground)
	c.ticker = newJob(c, func(c *Core[K, V]) { c.Clock.tick() })
	c.callbackTimer.job = newTimedJob(c, (*Core[K, V]).runCallbacks)
	c.callbackTimer.due.Store(Never)
	c.sweeper.repeat(c.Config.CleanupInterval)
	c.evictor.repeat(c.Config.EvictionInterval)
	if c.Clock.coarse.Load() != Unread {
		c.ticker.repeat(c.Config.ClockResolution)
	}
}

// parts returns the shards. Unless the caller holds layoutMu or the mutex of a
// shard that is not retired, they may be retired at any time.
func (c *Core[K, V]) parts() []*Part[K, V] { return *c.layout.Load() }

// partOf returns the shard of the keys with the given hash.
func partOf[K, V any](parts []*Part[K, V], hash uint64) *Part[K, V] {
	return parts[int(hash>>32)&(len(parts)-1)]
}

// eachPart calls f for each shard in turn, under its mutex.
func (c *Core[K, V]) eachPart(f func(*Part[K, V])) {
	c.layoutMu.Lock()
	defer c.layoutMu.Unlock()
	for _, p := range c.parts() {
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
	c.eachPart(func(p *Part[K, V]) {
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
	})
	c.reshard()
	c.reportAll(func() (removal[K, V], bool) {
		for ; len(cleared) > 0; cleared = cleared[1:] {
			if r, ok := cleared[0](); ok {
				return r.as(kgen.Cleared, now), true
			}
		}
		return removal[K, V]{}, false
	})
}
