package runtime

import (
	"context"
	"errors"
	"log"
	"sync"
	"time"

	"github.com/kgen/kgen"
)

// stale reports whether the entry found is due a refresh, and has none pending.
func (o *op[K, V]) stale() bool {
	return o.columns.refresh && o.columns.refreshAt[o.item.Slot] <= o.now()
}

// Refresh has key reloaded in the background, after a read that was Stale.
func (c *Core[K, V]) Refresh(ctx context.Context, key K, loader func(context.Context, K) (V, time.Duration, error)) {
	c.withEntry(key, func(o *op[K, V]) {
		if o.stale() && c.refresher.submit(func() { c.reload(ctx, key, loader) }) {
			o.columns.refreshAt[o.item.Slot] = Never
		}
	})
}

// reload refreshes key unless it has been written since that was asked for.
//
// The flight is made only now, not while the request is queued: a caller that
// misses must never wait for a worker, since it may be a loader that holds one.
func (c *Core[K, V]) reload(ctx context.Context, key K, loader func(context.Context, K) (V, time.Duration, error)) {
	var f *flight[K, V]
	c.withEntry(key, func(o *op[K, V]) {
		if o.columns.refreshAt[o.item.Slot] == Never && o.flights.find(key, o.hash, c.keys.Equal) == nil {
			f = o.newFlight(newLoad(ctx))
			f.load.refreshing.Store(true)
		}
	})
	if f == nil {
		return
	}
	limit := time.AfterFunc(longestRefresh, f.load.detach)
	defer func() {
		limit.Stop()
		if errors.Is(f.load.err, kgen.ErrLoadAborted) {
			log.Printf("%v (in a refresh)", f.load.err)
		}
		// If nothing was stored, the next hit tries again.
		c.withEntry(key, func(o *op[K, V]) {
			if at := &o.columns.refreshAt[o.item.Slot]; *at == Never {
				*at = o.now()
			}
		})
	}()
	c.runLoad(f.load, []*flight[K, V]{f}, c.fetchOne(loader))
}

const (
	// longestRefresh is when a refresh that nobody waits for is cancelled.
	longestRefresh = 10 * time.Minute
	defaultWorkers = 16
	// mostQueued is the most refreshes that wait for a worker. An entry that
	// finds the queue full asks again on its next hit.
	mostQueued = 1 << 16
)

// pool runs tasks on a bounded number of goroutines, which end when idle.
type pool struct {
	mu     sync.Mutex
	idle   int // goroutines that may yet be started
	queue  []func()
	closed bool
}

func (p *pool) init(workers int) {
	p.idle = workers
	if workers == 0 {
		p.idle = defaultWorkers
	}
}

// submit reports whether the task was accepted.
func (p *pool) submit(task func()) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed || len(p.queue) == mostQueued {
		return false
	}
	p.queue = append(p.queue, task)
	if p.idle > 0 {
		p.idle--
		go p.work()
	}
	return true
}

func (p *pool) work() {
	finished := false
	defer func() {
		if !finished { // a task called runtime.Goexit
			go p.work()
		}
	}()
	for task := p.next(); task != nil; task = p.next() {
		Contain("a refresh", task)
	}
	finished = true
}

// next returns a task, or nil if the caller is to end.
func (p *pool) next() func() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.queue) == 0 {
		p.queue = nil
		p.idle++
		return nil
	}
	task := p.queue[0]
	p.queue[0], p.queue = nil, p.queue[1:]
	return task
}

// close drops the tasks that have not started.
func (p *pool) close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.queue, p.closed = nil, true
}
