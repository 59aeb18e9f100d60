package runtime

import (
	"context"
	"fmt"
	"sync"
	"time"
)

// loadContext is context.WithCancel(context.WithoutCancel(values)), put off until
// the loader asks for more than Err. One that never does costs no allocation.
type loadContext struct {
	values context.Context

	mu          sync.Mutex
	cancelled   bool
	inner       context.Context
	cancelInner context.CancelFunc
}

func (*loadContext) Deadline() (time.Time, bool) { return time.Time{}, false }

func (c *loadContext) Done() <-chan struct{} { return c.made().Done() }

func (c *loadContext) Value(key any) any { return c.made().Value(key) }

// String keeps package fmt from reading the fields, which cancel may be writing.
func (c *loadContext) String() string { return fmt.Sprint(c.made()) }

// Err asks inner if there is one, so as not to report an end before Done is closed.
func (c *loadContext) Err() error {
	c.mu.Lock()
	inner, cancelled := c.inner, c.cancelled
	c.mu.Unlock()
	switch {
	case inner != nil:
		return inner.Err()
	case cancelled:
		return context.Canceled
	}
	return nil
}

func (c *loadContext) made() context.Context {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.inner == nil {
		c.inner, c.cancelInner = context.WithCancel(context.WithoutCancel(c.values))
		if c.cancelled {
			c.cancelInner()
		}
	}
	return c.inner
}

// cancel cancels inner after it has released the mutex, since the contexts that
// derive from c may call its methods while they hold locks of their own.
func (c *loadContext) cancel() {
	c.mu.Lock()
	c.cancelled = true
	cancelInner := c.cancelInner
	c.mu.Unlock()
	if cancelInner != nil {
		cancelInner()
	}
}

// ended reports whether ctx has ended, or is about to: a connection that was
// given its deadline may time out a moment before the context notices.
func ended(ctx context.Context) bool {
	deadline, ok := ctx.Deadline()
	return ctx.Err() != nil || ok && !time.Now().Before(deadline)
}
