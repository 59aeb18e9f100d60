package runtime

import (
	"context"
	"errors"
	"fmt"
	"log"
	"runtime/debug"
	"sync/atomic"
	"time"

	"github.com/kgen/kgen"
)

// load is one call of a loader, for one key or several.
type load[K, V any] struct {
	// These are set before anybody else knows of the load.
	ctx        context.Context // the loader's
	deadline   time.Time       // by LoadTimeout, if there is a stopTimer
	stopTimer  context.CancelFunc
	started    int64
	inline     bool // it runs on its starter's goroutine, with that one's context
	refreshing bool

	attempts []*attempt[K, V] // one for each key; complete once the load runs
	detached loadContext      // what ctx derives from, unless the load is inline

	// holders counts the flights that want the load, and its starter until it
	// runs. At 0 the load is cancelled, and nobody can hold it again.
	holders     atomic.Int64
	starterLeft atomic.Bool
	overdue     atomic.Bool // it has been counted as that
	over        atomic.Bool // its loader has returned, or it has timed out
}

// initLoad prepares a load for a caller with ctx, who then holds it.
func (c *Core[K, V]) initLoad(ctx context.Context, l *load[K, V], inline bool) {
	l.ctx, l.inline, l.started = ctx, inline, c.Clock.exact()
	if !inline {
		l.ctx, l.detached.values = &l.detached, ctx
	}
	if timeout := c.Config.LoadTimeout; timeout > 0 {
		l.deadline = time.Now().Add(timeout)
		l.ctx, l.stopTimer = context.WithDeadline(l.ctx, l.deadline)
	}
	l.holders.Store(1)
}

func (l *load[K, V]) hold() bool {
	for n := l.holders.Load(); n > 0; n = l.holders.Load() {
		if l.holders.CompareAndSwap(n, n+1) {
			return true
		}
	}
	return false
}

func (l *load[K, V]) release() {
	if l.holders.Add(-1) == 0 {
		l.detached.cancel()
	}
}

// outlivesWaiters reports whether the load goes on when nobody waits for it.
func (l *load[K, V]) outlivesWaiters() bool { return l.stopTimer != nil }

// timed reports whether a timer may end the load before its loader returns.
func (l *load[K, V]) timed() bool { return l.stopTimer != nil && !l.inline }

// timedOut reports whether the load has reached the age of LoadTimeout.
func (l *load[K, V]) timedOut() bool { return l.stopTimer != nil && !time.Now().Before(l.deadline) }

var (
	errLoadTimeout = fmt.Errorf("kgen: the load took longer than Config.LoadTimeout: %w", context.DeadlineExceeded)
	errGoexit      = fmt.Errorf("%w: runtime.Goexit was called", kgen.ErrLoadAborted)
)

func panicError(p any) error {
	if err, ok := p.(error); ok {
		return fmt.Errorf("%w: panic: %w\n%s", kgen.ErrLoadAborted, err, debug.Stack())
	}
	return fmt.Errorf("%w: panic: %v\n%s", kgen.ErrLoadAborted, p, debug.Stack())
}

// runLoad calls fetch, which calls the loader and notes its answers in the
// attempts. It then stores those, and wakes the waiters.
func (c *Core[K, V]) runLoad(l *load[K, V], fetch func() error) {
	c.beginLoad(l)
	err := errGoexit
	defer func() {
		if p := recover(); p != nil {
			err = panicError(p)
		}
		c.endLoad(l, err)
	}()
	err = fetch()
}

func (c *Core[K, V]) beginLoad(l *load[K, V]) {
	c.Counters.add(loadsStarted, 1)
	if l.timed() {
		context.AfterFunc(l.ctx, func() {
			if l.timedOut() && !l.over.Swap(true) {
				c.Counters.addRare(loadTimeouts)
				c.failLoad(l, errLoadTimeout)
			}
		})
	}
}

// endLoad follows the loader's return or panic.
func (c *Core[K, V]) endLoad(l *load[K, V], err error) {
	if l.stopTimer != nil {
		defer l.stopTimer()
	}
	late := l.over.Swap(true)
	if c.Config.StatsEnabled {
		c.Counters.countLoad(c.Clock.exact()-l.started, late || err != nil)
	}
	aborted := errors.Is(err, kgen.ErrLoadAborted)
	if late {
		if aborted {
			log.Printf("%v (after its timeout)", err)
		}
		return
	}
	if err == nil {
		c.storeAnswers(l, false)
		return
	}
	if l.timedOut() && !aborted {
		c.Counters.addRare(loadTimeouts)
		err = errLoadTimeout
	}
	c.failLoad(l, err)
}

func (c *Core[K, V]) countOverdue(l *load[K, V]) {
	if !l.overdue.Swap(true) {
		c.Counters.addRare(overdueLoads)
	}
}

// failLoad ends the attempts of l. A flight goes on while it has others.
func (c *Core[K, V]) failLoad(l *load[K, V], err error) {
	if l.refreshing {
		c.Counters.addRare(refreshFailures)
		if errors.Is(err, kgen.ErrLoadAborted) {
			log.Printf("%v (in a refresh)", err)
		}
	}
	// The end of one caller's context is no reason to fail the others.
	abandoned := l.inline && ended(l.ctx) && !errors.Is(err, kgen.ErrLoadAborted)
	for _, a := range l.attempts {
		if !a.won {
			c.failAttempt(a, err, abandoned)
		}
	}
}

func (c *Core[K, V]) failAttempt(a *attempt[K, V], err error, abandoned bool) {
	f := a.flight
	o := op[K, V]{core: c, key: f.key, hash: f.hash}
	o.lock()
	defer o.unlock()
	o.backOff(a.refresh)
	if f.state == retired {
		// Its waiters are about to have another load's answer.
		if a.load.inline {
			a.answer = result[V]{err: err}
		}
		return
	}
	f.running--
	if f.running == 0 {
		o.flights.retire(f)
	}
	f.fail(a, err, abandoned)
}
