package runtime

import (
	"math"
	"sync"
	"sync/atomic"

	"github.com/kgen/kgen"
)

// Ledger holds the size and cost of a whole cache, and their bounds. Bounds are
// not divided among shards, so no entry is evicted while there is room anywhere.
//
// A full cache swaps one entry for another within a shard, and only reads the
// ledger. Any other write adds to it first, and trims the cache afterwards.
type Ledger struct {
	// bound is what the user asked for, and inline is where writers start to
	// evict: the same, or twice that with background eviction.
	bound, inline limits
	// leastShare is the size below which a shard of a full cache grows at the
	// expense of others, instead of evicting its own entries.
	leastShare atomic.Int64
	// due is a time before which no entry expires, if tracksDue. Otherwise it is Never.
	due    atomic.Int64
	shards atomic.Uint64
	// mergeBelow is the size below which a cache that is full by cost has too many shards.
	mergeBelow atomic.Uint64

	tracksDue bool
	inBytes   bool // the costs are bytes of heap, and their bound is MaxBytes
	costAware bool
	slack     uint64     // inline / bound
	mu        sync.Mutex // orders changes of the bounds and of shards

	_ [CacheLine]byte
	// The totals change under the mutex of the shard concerned. They are
	// unsigned so that the largest cost on top of the largest bound still fits.
	size, cost atomic.Uint64
	_          [CacheLine]byte
}

type limits struct {
	size, cost atomic.Uint64
}

// unbounded is the inline limit without a bound: what an int64 can report.
const unbounded = math.MaxInt64

// Full reports whether one more entry would have to displace another.
func (l *Ledger) Full() bool { return l.size.Load() >= l.inline.size.Load() }

// Exceeded reports whether the cache holds too much for a writer to leave.
func (l *Ledger) Exceeded() bool { return l.exceeds(&l.inline) }

// Prefetch hints that the totals are about to change.
func (l *Ledger) Prefetch() { Prefetch(&l.cost) }

func (l *Ledger) init(cfg *kgen.Config) {
	l.slack, l.inBytes, l.costAware = 1, cfg.MaxBytes > 0, cfg.CostAware
	if cfg.EvictionInterval > 0 {
		l.slack = 2
	}
	l.due.Store(Never)
	l.set(&l.bound.size, &l.inline.size, cfg.MaxSize)
	l.set(&l.bound.cost, &l.inline.cost, max(cfg.MaxCost, cfg.MaxBytes))
}

func (l *Ledger) setShards(n int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.shards.Store(uint64(n))
	l.share()
}

func (l *Ledger) setMaxSize(n int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.set(&l.bound.size, &l.inline.size, n)
	l.share()
}

func (l *Ledger) share() {
	share := l.inline.size.Load() / l.shards.Load()
	l.leastShare.Store(int64(max(share-share/8, 1)))
}

func (l *Ledger) setMaxCost(n int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.set(&l.bound.cost, &l.inline.cost, n)
}

// set stores one pair of limits.
func (l *Ledger) set(bound, inline *atomic.Uint64, n int64) {
	if n == 0 {
		bound.Store(math.MaxUint64)
		inline.Store(unbounded)
	} else {
		bound.Store(uint64(n))
		inline.Store(min(uint64(n)*l.slack, unbounded))
	}
}

// asked returns a bound as the user gave it.
func asked(bound *atomic.Uint64) int64 { return max(int64(bound.Load()), 0) }

// exceeds reports whether a total is over its limit.
func (l *Ledger) exceeds(lim *limits) bool {
	return l.size.Load() > lim.size.Load() || l.cost.Load() > lim.cost.Load()
}

// add counts entries and cost in, or out if they are negative.
func (l *Ledger) add(entries, cost int64) {
	if entries != 0 {
		l.size.Add(uint64(entries))
	}
	if cost != 0 {
		l.cost.Add(uint64(cost))
	}
}

// shed counts out one entry of the given cost, but only while a total is over
// its limit. Of two writers that see one entry too many, only one evicts.
func (l *Ledger) shed(lim *limits, cost int64) bool {
	switch {
	case subtractAbove(&l.size, lim.size.Load(), 1):
		l.add(0, -cost)
	case subtractAbove(&l.cost, lim.cost.Load(), uint64(cost)):
		l.add(-1, 0)
	default:
		return false
	}
	return true
}

func subtractAbove(total *atomic.Uint64, limit, amount uint64) bool {
	for n := total.Load(); n > limit; n = total.Load() {
		if total.CompareAndSwap(n, n-amount) {
			return true
		}
	}
	return false
}
