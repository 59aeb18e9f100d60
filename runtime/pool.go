package runtime

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"github.com/kgen/kgen/internal/backend/overdue"
)

const (
	defaultWorkers = 16
	// mostQueued is the most refreshes that wait for a worker.
	mostQueued = 1 << 16
	// stallsAfter is how long a refresh may keep its worker.
	stallsAfter = 10 * time.Second
	// stalledPerWorker bounds the refreshes that run on without a worker.
	stalledPerWorker = overdue.MostLoads - 1
)

// A task is a refresh, whatever its types.
type task interface {
	run()
	// stalled announces that the task has lost its worker, and runs on without.
	stalled()
	// abandon asks run to return.
	abandon()
}

// pool runs a bounded number of tasks at once, and has no goroutine of its own.
//
// A task that stalls gives up its worker. The tasks behind it may well be about
// to stall too, so every other worker that is freed that way turns to the newest
// task. Refreshes from a sound origin then get by a run of others.
type pool struct {
	workers int

	mu          sync.Mutex
	busy        int
	queue       []task
	stalled     []task // oldest first
	newestFirst bool   // where the last worker that was freed turned
	closed      bool
}

func (p *pool) init(workers int) { p.workers = cmp.Or(workers, defaultWorkers) }

// submit reports whether the task was accepted.
func (p *pool) submit(t task) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed || len(p.queue) == mostQueued {
		return false
	}
	if p.busy == p.workers {
		p.queue = append(p.queue, t)
		return true
	}
	p.busy++
	go p.run(t, false)
	return true
}

// run runs t with a worker, which then goes on to the given end of the queue.
func (p *pool) run(t task, newestFirst bool) {
	hasWorker := true // guarded by p.mu
	stall := time.AfterFunc(stallsAfter, func() { p.stall(t, &hasWorker) })
	limit := time.AfterFunc(longestRefresh, t.abandon)
	// Deferred, since a loader may end this goroutine.
	defer func() {
		stall.Stop()
		limit.Stop()
		p.mu.Lock()
		defer p.mu.Unlock()
		if hasWorker {
			hasWorker = false
			p.passOn(newestFirst)
		} else if i := slices.Index(p.stalled, t); i >= 0 {
			p.stalled = slices.Delete(p.stalled, i, i+1)
		}
	}()
	Contain("a refresh", t.run)
}

// stall takes the worker from t, unless that has just finished.
func (p *pool) stall(t task, hasWorker *bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !*hasWorker {
		return
	}
	*hasWorker = false
	t.stalled()
	if len(p.stalled)/stalledPerWorker >= p.workers {
		oldest, _ := pop(&p.stalled)
		oldest.abandon()
	}
	p.stalled = append(p.stalled, t)
	p.newestFirst = !p.newestFirst
	p.passOn(p.newestFirst)
}

// passOn gives a worker its next task, or lets it go.
func (p *pool) passOn(newestFirst bool) {
	last := len(p.queue) - 1
	switch {
	case last < 0:
		p.queue = nil
		p.busy--
	case newestFirst:
		go p.run(p.queue[last], true)
		p.queue = slices.Delete(p.queue, last, last+1)
	default:
		oldest, _ := pop(&p.queue)
		go p.run(oldest, false)
	}
}

// close drops the tasks that have not started.
func (p *pool) close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.queue, p.closed = nil, true
}
