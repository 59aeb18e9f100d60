package rediscache

import (
	"hash/maphash"
	"strings"
	"sync/atomic"
	"time"

	"github.com/redis/rueidis"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/generated/stringany"
	"github.com/kgen/kgen/runtime"
)

// near keeps a cache in this process in step with Redis. The nil *near is a
// store's without one: it holds nothing.
//
// Only a read fills it, since Redis tracks only keys that were read. It then
// sends one invalidation for the next change, on the connection of the read.
// Four races remain.
//
// 1. The invalidation overtakes the reply that it outdates:
//
//	reader               connection
//	GET k
//	                     delivers "old"
//	                     invalidates k, which is absent
//	stores "old"         (no other invalidation will come)
//
// So a reader takes a token before it asks, and stores only if no invalidation
// has revoked that. Our own writes and lost connections revoke tokens too.
//
// 2. The invalidation falls between that check and the store. So the check runs
// within Compute, under the key's lock, and a token is revoked before its key is
// deleted: either the check fails, or the deletion comes after the store.
//
// 3. The reply to our own write arrives before the invalidation that it causes,
// and the writer reads its old value. So a write drops the key itself before it
// returns. It does so after the reply, or a read that reached Redis just before
// the write could fill the key again.
//
// 4. An invalidation has arrived but is not applied yet. The connection's
// goroutine only queues it, since a deletion runs the user's OnRemove, which may
// wait for that very connection. So the cache answers nothing while any are due.
//
// An invalidation may also never come, as from a frozen server. That is what the
// cap is for. It runs from before the read, however late the reply was.
type near[K, V any] struct {
	cache kgen.Cache[K, V]
	names namespace[K]
	cap   time.Duration

	// deadlines has, by name, when the entries that bulk reads have filled expire in
	// Redis: a time.Time, which is zero for never. It is kept in step like cache.
	deadlines *stringany.Cache

	// A token is intact while its name's stripe and the epoch stand still.
	// Names that share a stripe cost each other a fill now and then.
	seed    maphash.Seed
	stripes [4096]atomic.Uint64
	epoch   atomic.Uint64

	// due counts what is in the two queues or is being applied. It rises before
	// a send, and falls once the cache has changed.
	due     atomic.Int64
	deletes chan string
	flushes chan struct{}
	stop    chan struct{}
}

// maxQueued is the most invalidations that wait one by one. More become a flush.
const maxQueued = 4096

func newNear[K, V any](cache kgen.Cache[K, V], names namespace[K], limit time.Duration) *near[K, V] {
	return &near[K, V]{
		cache: cache, names: names, cap: limit, seed: maphash.MakeSeed(),
		deletes: make(chan string, maxQueued), flushes: make(chan struct{}, 1), stop: make(chan struct{}),
	}
}

// start takes the cache over.
func (n *near[K, V]) start() {
	if n == nil {
		return
	}
	n.deadlines = newDeadlines()
	n.cache.Clear()
	// A panic on this goroutine would end the process.
	const callback = "the near cache's OnRemove or key codec"
	go func() {
		for {
			select {
			case name := <-n.deletes:
				runtime.Contain(callback, func() { n.applyDelete(name) })
			case <-n.flushes:
				runtime.Contain(callback, n.applyFlush)
			case <-n.stop:
				return
			}
		}
	}()
}

func (n *near[K, V]) close() error {
	if n == nil {
		return nil
	}
	close(n.stop)
	_ = n.deadlines.Close() // it cannot fail
	return n.cache.Close()
}

func (n *near[K, V]) get(key K) (value V, found bool) {
	if n == nil || n.due.Load() != 0 && !n.catchUp() {
		return value, false
	}
	return n.cache.Get(key)
}

// A token is the right to store what a read returns.
type token struct {
	stripe         *atomic.Uint64
	version, epoch uint64
	taken          time.Time
}

func (n *near[K, V]) stripe(name string) *atomic.Uint64 {
	return &n.stripes[maphash.String(n.seed, name)%uint64(len(n.stripes))]
}

func (n *near[K, V]) token(name string) token {
	stripe := n.stripe(name)
	return token{stripe, stripe.Load(), n.epoch.Load(), time.Now()}
}

// fill stores an entry that was read after t was taken, unless t is revoked.
func (n *near[K, V]) fill(t token, e kgen.Entry[K, V]) {
	// An entry that the cache refuses is read from Redis again.
	_, _, _ = n.cache.Compute(e.Key, func(V, bool) (V, time.Duration, kgen.Action) {
		left, action := n.admit(t, e.TTL)
		return e.Value, left, action
	})
}

// admit tells Compute what to do with an entry that had ttl left after t was taken.
func (n *near[K, V]) admit(t token, ttl time.Duration) (time.Duration, kgen.Action) {
	life := n.cap
	if ttl != kgen.NoExpiration {
		life = min(life, ttl)
	}
	left := life - time.Since(t.taken)
	if left <= 0 || t.stripe.Load() != t.version || n.epoch.Load() != t.epoch {
		return 0, kgen.Keep
	}
	return left, kgen.Put
}

// drop removes a key that this store has written, or may have.
func (n *near[K, V]) drop(key K, name string) {
	if n != nil {
		n.stripe(name).Add(1)
		n.deadlines.Delete(name)
		n.cache.Delete(key)
	}
}

func (n *near[K, V]) dropAll() {
	if n != nil {
		n.epoch.Add(1)
		n.deadlines.Clear()
		n.cache.Clear()
	}
}

// invalidate takes the names of keys that have changed, or nil after a flush or
// the loss of a connection. It runs on the connections' goroutines, and never blocks.
func (n *near[K, V]) invalidate(names []rueidis.RedisMessage) {
	if names == nil {
		n.queueFlush()
	}
	for i := range names {
		if name, err := names[i].ToString(); err == nil && strings.HasPrefix(name, n.names.prefix) && !isLease(name) {
			n.queueDelete(name)
		}
	}
}

func (n *near[K, V]) queueDelete(name string) {
	n.stripe(name).Add(1)
	n.due.Add(1)
	select {
	case n.deletes <- name:
	default:
		n.queueFlush()
		n.due.Add(-1)
	}
}

func (n *near[K, V]) queueFlush() {
	n.epoch.Add(1)
	n.due.Add(1)
	select {
	case n.flushes <- struct{}{}:
	default: // one is queued and has not begun, so it does for both
		n.due.Add(-1)
	}
}

// catchUp applies some queued deletions, which is far quicker than asking Redis,
// and reports whether nothing is due any more.
func (n *near[K, V]) catchUp() bool {
	for range 64 {
		select {
		case name := <-n.deletes:
			n.applyDelete(name)
		default:
			return n.due.Load() == 0
		}
	}
	return false
}

func (n *near[K, V]) applyDelete(name string) {
	defer n.due.Add(-1)
	n.deadlines.Delete(name)
	// A name that is no key's was never filled.
	if key, err := n.names.keyOf(name); err == nil {
		n.cache.Delete(key)
	}
}

func (n *near[K, V]) applyFlush() {
	defer n.due.Add(-1)
	n.deadlines.Clear()
	n.cache.Clear()
}
