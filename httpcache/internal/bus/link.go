// Package bus exchanges invalidations with the other instances of a service, over
// a transport that may fail, lose messages, and carry those of other programs.
package bus

import (
	"context"
	"crypto/rand"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/kgen/kgen/httpcache/internal/backoff"
)

const (
	publishTimeout = 5 * time.Second
	closeTimeout   = 2 * time.Second
)

var retries = backoff.Schedule{First: 100 * time.Millisecond, Longest: 5 * time.Second}

// Transport is httpcache.Bus.
type Transport interface {
	Publish(ctx context.Context, message []byte) error
	Subscribe(ctx context.Context, deliver func(message []byte)) error
}

// Counters count the work of one link after another.
type Counters struct {
	Published, PublishFailures atomic.Int64 // messages
	Received, Unreadable       atomic.Int64 // messages of others
	SubscribeFailures          atomic.Int64
	Clears                     atomic.Int64 // because a message may have been missed
}

// Link is one instance's use of a transport. It is safe for concurrent use.
type Link struct {
	transport Transport
	apply     func(Invalidation)
	counters  *Counters
	id        sender

	queue queue

	drain  context.CancelFunc // ends the subscription, and has the publisher end once it is idle
	cancel context.CancelFunc // ends the publisher at once
	ended  chan struct{}
}

// Open starts to call apply with what the other instances send, and with the
// Invalidation of everything whenever some of that may have been missed.
func Open(transport Transport, apply func(Invalidation), counters *Counters) *Link {
	l := &Link{transport: transport, apply: apply, counters: counters, ended: make(chan struct{})}
	l.queue.ready = make(chan struct{}, 1)
	_, _ = rand.Read(l.id[:]) // it never fails
	ctx, cancel := context.WithCancel(context.Background())
	open, drain := context.WithCancel(ctx)
	l.drain, l.cancel = drain, cancel
	go func() {
		var both sync.WaitGroup
		both.Go(func() { l.subscribe(open) })
		l.publish(ctx, open)
		both.Wait()
		close(l.ended)
	}()
	return l
}

// Send has batch published in the background, however many tries that takes.
func (l *Link) Send(batch ...Invalidation) { l.queue.add(batch...) }

// Pending returns the number of invalidations that are yet to be published.
func (l *Link) Pending() int64 {
	l.queue.mu.Lock()
	defer l.queue.mu.Unlock()
	return int64(len(l.queue.pending) + l.queue.taken)
}

// Close takes up to two seconds to publish what is pending, and reports whether it could.
func (l *Link) Close() (published bool) {
	l.drain()
	defer l.cancel()
	timeout := time.NewTimer(closeTimeout)
	defer timeout.Stop()
	select {
	case <-l.ended:
	case <-timeout.C:
	}
	return l.Pending() == 0
}

// publish returns when ctx is done, or when open is and nothing is pending.
func (l *Link) publish(ctx, open context.Context) {
	for failures := 0; ctx.Err() == nil; {
		// Read first: a Send and a Close may both come just after the queue is found empty.
		closing := open.Err() != nil
		batch := l.queue.take()
		switch {
		case len(batch) == 0 && closing:
			return
		case len(batch) == 0:
			select {
			case <-l.queue.ready:
			case <-open.Done():
			}
		case l.tryToPublish(ctx, batch):
			failures = 0
		case closing:
			sleep(ctx, retries.First)
		default:
			failures++
			sleep(open, retries.After(failures))
		}
	}
}

// tryToPublish puts batch back in the queue if it fails.
func (l *Link) tryToPublish(ctx context.Context, batch []Invalidation) bool {
	defer l.queue.done()
	ctx, cancel := context.WithTimeout(ctx, publishTimeout)
	defer cancel()
	if err := l.transport.Publish(ctx, encode(l.id, batch)); err != nil {
		l.counters.PublishFailures.Add(1)
		l.queue.add(batch...)
		return false
	}
	l.counters.Published.Add(1)
	return true
}

func (l *Link) subscribe(ctx context.Context) {
	for failures := 1; ; failures++ {
		began := time.Now()
		_ = l.transport.Subscribe(ctx, l.receive) // whatever the error, the remedy is the same
		if ctx.Err() != nil {
			return
		}
		l.counters.SubscribeFailures.Add(1)
		if time.Since(began) > retries.Longest {
			failures = 1
		}
		sleep(ctx, retries.After(failures))
		if ctx.Err() != nil {
			return
		}
		l.missed()
	}
}

func (l *Link) receive(message []byte) {
	if message == nil {
		l.missed()
		return
	}
	from, batch, err := decode(message)
	switch {
	case errors.Is(err, errForeign):
		l.counters.Unreadable.Add(1)
	case err != nil:
		l.counters.Unreadable.Add(1)
		l.missed()
	case from != l.id:
		for _, v := range batch {
			l.apply(v)
		}
		l.counters.Received.Add(1)
	}
}

func (l *Link) missed() {
	l.apply(Invalidation{})
	l.counters.Clears.Add(1)
}

func sleep(ctx context.Context, d time.Duration) {
	ctx, cancel := context.WithTimeout(ctx, d)
	defer cancel()
	<-ctx.Done()
}
