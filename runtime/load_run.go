package runtime

import (
	"fmt"
	"runtime/debug"

	"github.com/kgen/kgen"
)

// runLoad runs a load, stores its results and wakes its waiters. It never runs on a
// waiter's goroutine, so that no waiter is bound to the loader's fate.
func (c *Core[K, V]) runLoad(l *load, flights []*flight[K, V], fetch fetcher[K, V]) {
	err := errGoexit
	defer func() {
		if p := recover(); p != nil {
			err = panicError(p)
		}
		if err != nil {
			c.dropFlights(flights)
		}
		c.loads.remove(l)
		l.finish(err)
	}()
	if !c.loads.add(l) {
		err = kgen.ErrClosed
	} else if failure := c.timed(func() error { return fetch(l.ctx, flights) }); failure != nil {
		err = failure
	} else {
		err = c.storeResults(flights)
	}
}

var errGoexit = fmt.Errorf("%w: runtime.Goexit was called", kgen.ErrLoadAborted)

func panicError(p any) error {
	if err, ok := p.(error); ok {
		return fmt.Errorf("%w: panic: %w\n%s", kgen.ErrLoadAborted, err, debug.Stack())
	}
	return fmt.Errorf("%w: panic: %v\n%s", kgen.ErrLoadAborted, p, debug.Stack())
}

// timed makes a loader's call and counts it, as a failure unless it returns nil.
func (c *Core[K, V]) timed(call func() error) error {
	if !c.Config.StatsEnabled {
		return call()
	}
	start, failures := c.Clock.exact(), int64(1)
	defer func() {
		c.Counters.add(loads, 1)
		c.Counters.add(loadFailures, failures)
		c.Counters.add(loadTime, c.Clock.exact()-start)
	}()
	err := call()
	if err == nil {
		failures = 0
	}
	return err
}

// dropFlights ends flights without storing anything.
func (c *Core[K, V]) dropFlights(flights []*flight[K, V]) {
	for _, f := range flights {
		p := c.partOf(f.hash)
		p.Lock()
		p.flights.remove(f)
		p.unlock()
	}
}

// storeResults ends flights, and stores the result of each that no write has overtaken.
// Callbacks wait until all have ended, since they may ask for one of the keys.
func (c *Core[K, V]) storeResults(flights []*flight[K, V]) (err error) {
	for _, f := range flights {
		if f.found {
			f.cost, err = c.costOf(f.key, f.value)
			if err != nil {
				return err
			}
		}
	}
	var gone []removal[K, V]
	defer func() {
		defer c.Trim(flights[len(flights)-1].key)
		c.reportEach(gone)
		for _, f := range flights {
			if p := c.partOf(f.hash); p.MayHoldExpired(&c.Clock, Unread) {
				c.Reclaim(p.Shard)
			}
		}
	}()
	for _, f := range flights {
		c.store(f, &gone)
	}
	return nil
}

func (c *Core[K, V]) store(f *flight[K, V], gone *[]removal[K, V]) {
	o := op[K, V]{part: c.partOf(f.hash), core: c, key: f.key, hash: f.hash}
	o.Lock()
	defer func() { *gone = append(*gone, o.leave()...) }()
	if o.flights.remove(f) && f.found {
		o.find()
		// A value that is too large to keep is still the right answer.
		_ = o.put(f.value, f.ttl, f.cost, nil)
	}
}
