package httpcache

import (
	"context"
	"errors"

	"github.com/kgen/kgen/httpcache/internal/bus"
)

// Bus carries invalidations between the instances of a service. Package rediscache
// has one. A message is at most 64 KiB, and may arrive more than once, in any
// order, and at its sender too. The interface will never gain a method.
type Bus interface {
	// Publish sends message to every subscriber. After an error it is tried again.
	Publish(ctx context.Context, message []byte) error
	// Subscribe calls deliver for each message, and with nil whenever some may have
	// been missed, such as before a new connection was ready.
	// It returns when ctx ends or it fails, and is then called again.
	Subscribe(ctx context.Context, deliver func(message []byte)) error
}

var errUnpublished = errors.New("httpcache: the bus did not take the last invalidations, so other instances may keep what they matched")

// SetBus has [Cache.Invalidate], [Cache.InvalidateTags], [Cache.Clear] and unsafe
// requests reach the other caches on b, and theirs reach this one. They take effect
// here at once, and are published in the background until that succeeds.
// The cache clears itself now, and whenever it may have missed a message.
//
// The bus replaces the one before, and may be nil. Close it after the cache.
func (c *Cache) SetBus(b Bus) {
	c.linkMu.Lock()
	defer c.linkMu.Unlock()
	var link *bus.Link
	if b != nil && c.open.Err() == nil {
		link = bus.Open(b, func(v bus.Invalidation) { c.apply(v) }, &c.counters.bus)
		c.store.Clear()
	}
	old := c.swapLink(link)
	if old != nil && !old.Close() && link != nil {
		link.Send(bus.Invalidation{})
	}
}

func (c *Cache) swapLink(link *bus.Link) (old *bus.Link) {
	c.sendMu.Lock()
	defer c.sendMu.Unlock()
	return c.link.Swap(link)
}

func (c *Cache) closeLink() error {
	c.linkMu.Lock()
	defer c.linkMu.Unlock()
	link := c.swapLink(nil)
	if link != nil && !link.Close() {
		return errUnpublished
	}
	return nil
}
