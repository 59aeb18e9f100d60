package sim

import (
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/sim/generated"
	"github.com/kgen/kgen/internal/sim/trace"
)

const (
	// tick is the time between two accesses, for the policies that read the clock.
	tick = time.Millisecond
	// longTTL outlasts any trace.
	longTTL = 1 << 32 * tick
)

// A replay gets each key from a cache of one shard, and sets it on a miss. It
// needs only its policy and size to start with.
type replay struct {
	policy policy
	size   int64
	// With the size of each key's object, the replay's own size is in bytes.
	objects   []int64
	costAware bool

	cache    cache // made on first use
	position int   // the number of accesses done
	score    score
	err      error

	// During a preview, the fields above belong to the background.
	pieces     chan []uint32
	background sync.WaitGroup
}

// Now is the cache's clock. Only the goroutine that replays reads it, as the
// cache is given no background work.
func (r *replay) Now() time.Time { return time.UnixMilli(int64(r.position) * tick.Milliseconds()) }

// startEarly returns a function that takes the first keys, piece by piece, to be
// replayed in the background until finish or close.
func (r *replay) startEarly() (preview func(keys []uint32)) {
	pieces := make(chan []uint32, 1<<10) // the reader is mostly the faster, and should not wait
	r.pieces = pieces
	r.background.Go(func() {
		for keys := range pieces {
			r.advance(keys)
		}
	})
	return func(keys []uint32) { pieces <- keys }
}

// finish replays what is left of t, and closes r.
func (r *replay) finish(t trace.Trace) (score, error) {
	defer r.close()
	r.catchUp()
	r.advance(t.Keys[r.position:])
	return r.score, r.err
}

// catchUp ends any preview, and waits until its keys have been replayed.
func (r *replay) catchUp() {
	if r.pieces != nil {
		close(r.pieces)
		r.background.Wait()
		r.pieces = nil
	}
}

func (r *replay) close() {
	r.catchUp()
	if r.cache.Cache != nil {
		r.cache.Close()
		r.cache = cache{}
	}
}

// advance replays the next keys, unless there has been an error.
func (r *replay) advance(keys []uint32) {
	if r.cache.Cache == nil && r.err == nil {
		r.cache, r.err = r.newCache()
	}
	ttl := kgen.NoExpiration
	if r.policy.needsTTL {
		ttl = longTTL
	}
	for batch := range slices.Chunk(keys, generated.WarmBatch) {
		if r.err != nil {
			return
		}
		r.cache.warm(batch)
		for _, key := range batch {
			if _, ok := r.cache.Get(key); ok {
				r.score.hits++
				if r.objects != nil {
					r.score.bytes += float64(r.objects[key])
				}
			} else if err := r.cache.Set(key, struct{}{}, ttl); err != nil && !errors.Is(err, kgen.ErrTooLarge) {
				r.err = err
			}
			r.position++
		}
	}
}

func (r *replay) newCache() (cache, error) {
	config := kgen.Config{ShardCount: 1, Clock: r}
	if r.objects == nil {
		config.MaxSize = r.size
		return r.policy.newCache(config)
	}
	// MaxBytes would add the simulator's own keys and tables, which are not the user's.
	config.MaxCost, config.CostAware = r.size, r.costAware
	return r.policy.newCache(config, kgen.Weigher(func(key uint32, _ struct{}) int64 { return r.objects[key] }))
}
