package rediscache

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/redis/rueidis"

	"github.com/kgen/kgen"
)

// A Bus carries messages between processes, over one channel of Redis's
// publish/subscribe. It is an httpcache.Bus, and safe for concurrent use.
type Bus struct {
	// They do not share connections: Valkey 9.1 garbles a message of over 16 KiB that
	// it has to push to the connection that published it.
	publisher, subscriber *client

	channel string
}

// NewBus connects to the Redis that cfg names, as [Connect] does. The channel is
// used as it is, without cfg.Prefix, and is the same in all databases of a server.
func NewBus(ctx context.Context, cfg Config, channel string) (*Bus, error) {
	if channel == "" || len(channel) > maxKeySize {
		return nil, fmt.Errorf("rediscache: the bus's channel has %d bytes; it must have 1 to %d", len(channel), maxKeySize)
	}
	publisher, err := Connect(ctx, cfg)
	if err != nil {
		return nil, err
	}
	subscriber, err := Connect(ctx, cfg)
	if err != nil {
		return nil, errors.Join(err, publisher.Close())
	}
	return &Bus{publisher.client, subscriber.client, channel}, nil
}

// minMessageLimit is the size of an HTTP cache's longest message. The cache would try
// a refused one again for ever, and with it every later invalidation.
const minMessageLimit = 64 << 10

// Publish sends message to every subscriber, those of this process too. After an error
// some may have it. It may have 64 KiB, or Config.MaxValueSize bytes if that is more.
func (b *Bus) Publish(ctx context.Context, message []byte) error {
	c := b.publisher
	if len(message) > max(c.cfg.MaxValueSize, minMessageLimit) {
		return b.failure(c, valueTooLarge(len(message), c.cfg.MaxValueSize))
	}
	if err := c.await(ctx, false); err != nil {
		return b.failure(c, err)
	}
	replies, err := c.pipeline(withoutDeadline{ctx}, c.B().Publish().Channel(b.channel).Message(string(message)).Build(), hello(c.B()))
	if err == nil {
		err = replies[0].Error()
	}
	if err == nil {
		err = c.checkBusRole(replies[1])
	}
	return b.failure(c, err)
}

// checkBusRole fails, and connects anew, if the server has become a replica. That
// takes a message, but passes it on to no other server. In a cluster any node will do.
func (c *client) checkBusRole(hello rueidis.RedisResult) error {
	if c.session.Load().Mode() == rueidis.ClientModeCluster || !isReplica(hello) {
		return nil
	}
	c.sentinels.doubt()
	c.connect("")
	return unavailable(errors.New("the server is a replica"))
}

const (
	// maxUndelivered is the most messages that wait for deliver. More are missed.
	maxUndelivered = 4096
	// roleInterval is the period at which a subscriber checks that it has the primary.
	roleInterval = 500 * time.Millisecond
)

// Subscribe calls deliver, on the caller's goroutine, for each message. It calls
// it with nil once it has subscribed, and whenever messages have been missed since.
// It returns when ctx ends or the connection is lost, always with an error.
func (b *Bus) Subscribe(ctx context.Context, deliver func(message []byte)) error {
	c := b.subscriber
	if err := c.await(ctx, false); err != nil {
		return b.failure(c, err)
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	in := &inbox{messages: make(chan []byte, maxUndelivered)}
	s := c.session.Load()
	go func() { cancel(b.receive(ctx, s, in)) }()
	go func() { cancel(b.watch(ctx, s)) }()
	for {
		select {
		case message := <-in.messages:
			deliver(message)
			if in.overflowed.Swap(false) {
				deliver(nil)
			}
		case <-ctx.Done():
			return b.failure(c, context.Cause(ctx))
		}
	}
}

// An inbox keeps a slow deliver from holding up the connection.
type inbox struct {
	messages   chan []byte
	overflowed atomic.Bool
}

func (in *inbox) put(message []byte) {
	select {
	case in.messages <- message:
		return
	default:
		in.overflowed.Store(true)
	}
	select {
	case in.messages <- nil: // it has been emptied meanwhile, and nobody would look
	default:
	}
}

// receive fills in until the subscription ends, and returns why it has.
func (b *Bus) receive(ctx context.Context, s *session, in *inbox) error {
	hooked := rueidis.WithOnSubscriptionHook(context.WithValue(withoutDeadline{ctx}, dialKey{}, true), func(event rueidis.PubSubSubscription) {
		if event.Kind == "subscribe" {
			in.put(nil)
		}
	})
	err := s.Receive(hooked, s.B().Subscribe().Channel(b.channel).Build(), func(m rueidis.PubSubMessage) {
		in.put(append([]byte{}, m.Message...))
	})
	if _, refused := rueidis.IsRedisErr(err); refused || ctx.Err() != nil {
		return err
	}
	if err == nil {
		err = errors.New("the server has ended the subscription")
	}
	return b.subscriber.explain(ctx, err)
}

// watch returns once s is no longer the way to the primary.
func (b *Bus) watch(ctx context.Context, s *session) error {
	for sleep(ctx, roleInterval) {
		if b.subscriber.session.Load() != s {
			return unavailable(errors.New("the primary has changed"))
		}
		// A failure here is for receive to report, if it is that of its connection.
		if reply, err := b.subscriber.do(withoutDeadline{ctx}, hello(s.B())); err == nil {
			if err := b.subscriber.checkBusRole(reply); err != nil {
				return err
			}
		}
	}
	return ctx.Err()
}

// failure returns the error to show for a call on c.
func (b *Bus) failure(c *client, err error) error {
	if err == nil || errors.Is(err, kgen.ErrClosed) {
		return err
	}
	return fmt.Errorf("rediscache: channel %.200q: %w", b.channel, c.judge(err))
}

// Close closes the connections. Calls then fail with [kgen.ErrClosed].
// It may be called again.
func (b *Bus) Close() error {
	b.publisher.Close()
	b.subscriber.Close()
	return nil
}
