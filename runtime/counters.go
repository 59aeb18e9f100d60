package runtime

import (
	"math/bits"
	goruntime "runtime"
	"sync/atomic"
	"time"

	"github.com/kgen/kgen"
)

// Counters are a cache's statistics. They are striped by goroutine, not by key,
// so that readers of one hot key do not fight over a cache line.
type Counters struct {
	stripes []stripe // none when statistics are off
	rare    *[rareCounters]atomic.Int64
}

// stripe fills one cache line.
type stripe [CacheLine / 8]atomic.Int64

type counter int

const (
	hits counter = iota
	misses
	evictions
	expirations
	loadsStarted
	loads
	loadTime
	notFoundHits
)

// A rareCounter counts what happens too seldom to need stripes.
type rareCounter int

const (
	loadFailures rareCounter = iota
	overdueLoads
	loadTimeouts
	refreshFailures
	rareCounters
)

func newCounters() Counters {
	const stripesPerProc, most = 32, 1024
	return Counters{make([]stripe, min(1<<bits.Len(uint(stripesPerProc*goruntime.GOMAXPROCS(0)-1)), most)), new([rareCounters]atomic.Int64)}
}

// Hit counts a read that found its key.
func (c *Counters) Hit() { c.add(hits, 1) }

// Miss counts a read that did not.
func (c *Counters) Miss() { c.add(misses, 1) }

func (c *Counters) add(which counter, n int64) {
	if len(c.stripes) != 0 {
		c.stripes[int(goroutineHint()*(golden>>32)>>20)&(len(c.stripes)-1)][which].Add(n)
	}
}

func (c *Counters) addRare(which rareCounter) {
	if c.rare != nil {
		c.rare[which].Add(1)
	}
}

func (c *Counters) countLoad(took int64, failed bool) {
	c.add(loads, 1)
	c.add(loadTime, took)
	if failed {
		c.addRare(loadFailures)
	}
}

func (c *Counters) readRare(which rareCounter) int64 {
	if c.rare == nil {
		return 0
	}
	return c.rare[which].Load()
}

func (c *Counters) sum(which counter) (total int64) {
	for i := range c.stripes {
		total += c.stripes[i][which].Load()
	}
	return total
}

// Stats implements the method of [kgen.Cache].
func (c *Core[K, V]) Stats() kgen.Stats {
	s := kgen.Stats{
		Hits:            c.Counters.sum(hits),
		Misses:          c.Counters.sum(misses),
		Evictions:       c.Counters.sum(evictions),
		Expirations:     c.Counters.sum(expirations),
		LoadFailures:    c.Counters.readRare(loadFailures), // before Loads, so as never to exceed it
		Loads:           c.Counters.sum(loads),
		LoadTime:        time.Duration(c.Counters.sum(loadTime)),
		OverdueLoads:    c.Counters.readRare(overdueLoads),
		LoadTimeouts:    c.Counters.readRare(loadTimeouts),
		RefreshFailures: c.Counters.readRare(refreshFailures),
		NotFoundHits:    c.Counters.sum(notFoundHits),
		Size:            c.Size(),
		Capacity:        c.Capacity(),
		Cost:            c.Cost(),
		MaxCost:         asked(&c.Ledger.bound.cost),
		Shards:          len(c.parts),
	}
	s.LoadsInFlight = c.Counters.sum(loadsStarted) - s.Loads
	if reads := s.Hits + s.Misses; reads > 0 {
		s.HitRatio = float64(s.Hits) / float64(reads)
	}
	return s
}
