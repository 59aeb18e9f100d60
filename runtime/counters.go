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
//
// They start with one stripe, and get the others once they have been kept busy.
type Counters struct {
	stripes atomic.Pointer[[]stripe] // nil when statistics are off
	first   *[]stripe                // those that there were at first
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

// busyCount is the count of hits or misses at which the stripes grow.
const busyCount = 1024

func (c *Counters) init() {
	c.first, c.rare = new(make([]stripe, 1)), new([rareCounters]atomic.Int64)
	c.stripes.Store(c.first)
}

// Grow gives the counters all their stripes, if they do not have them yet.
func (c *Counters) Grow() {
	const stripesPerProc, most = 32, 1024
	if c.first != nil && c.stripes.Load() == c.first {
		n := min(1<<bits.Len(uint(stripesPerProc*goruntime.GOMAXPROCS(0)-1)), most)
		c.stripes.CompareAndSwap(c.first, new(make([]stripe, n)))
	}
}

// CountHit counts a read that found its key, and reports whether to call Grow.
func (c *Counters) CountHit() (busy bool) { return c.add(hits, 1) == busyCount }

// Miss counts a read that did not find its key.
func (c *Counters) Miss() { c.count(misses) }

// CountEviction counts an eviction that is not reported.
func (c *Counters) CountEviction() { c.count(evictions) }

func (c *Counters) count(which counter) {
	if c.add(which, 1) == busyCount {
		c.Grow()
	}
}

// add returns the new count of its stripe.
func (c *Counters) add(which counter, n int64) int64 {
	stripes := c.stripes.Load()
	if stripes == nil {
		return 0
	}
	return (*stripes)[goroutineHint()&(len(*stripes)-1)][which].Add(n)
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
	stripes := c.stripes.Load()
	if stripes == nil {
		return 0
	}
	if stripes != c.first {
		total = (*c.first)[0][which].Load()
	}
	for i := range *stripes {
		total += (*stripes)[i][which].Load()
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
		Shards:          len(c.parts()),
	}
	if c.Ledger.inBytes {
		s.Bytes, s.MaxBytes, s.MaxCost = s.Cost, s.MaxCost, 0
	}
	s.LoadsInFlight = c.Counters.sum(loadsStarted) - s.Loads
	if reads := s.Hits + s.Misses; reads > 0 {
		s.HitRatio = float64(s.Hits) / float64(reads)
	}
	return s
}
