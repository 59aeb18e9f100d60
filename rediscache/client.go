package rediscache

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/redis/rueidis"

	"github.com/kgen/kgen"
)

// A Client holds the connections to one Redis, for the stores that are given it
// with [Using]. It is safe for concurrent use.
type Client struct{ client *client }

// Connect connects to the Redis that cfg names, as [New] would. It uses the
// settings of the connection: all but Prefix, the TTLs, LoadTimeout and
// ReloadBadEntries, which each store has for itself.
func Connect(ctx context.Context, cfg Config) (*Client, error) {
	c, err := newClient(cfg)
	if err != nil {
		return nil, err
	}
	if err := c.start(ctx, false, cfg.ConnectLazily); err != nil {
		c.Close()
		return nil, err
	}
	return &Client{c}, nil
}

// Close closes the connections. Close the stores that use them first: from now on
// their calls fail with [kgen.ErrClosed]. It may be called again.
func (c *Client) Close() error {
	c.client.Close()
	return nil
}

// A client keeps a session with Redis. It has none until the first attempt to
// connect succeeds, and replaces it when the server turns out to be a replica,
// when the Sentinels name another, or when a near cache needs tracking.
type client struct {
	endpoint  endpoint
	cfg       Config // with its defaults, and without its secrets
	sentinels *sentinels
	born      time.Time

	life   context.Context // every connection is closed when it ends
	hangUp context.CancelFunc
	closed atomic.Bool

	session      atomic.Pointer[session]
	listeners    atomic.Pointer[[]listener] // replaced under mu
	dials        atomic.Int32               // connections that are being dialed, or await their first reply
	calls        atomic.Int32               // in progress
	backlogUntil atomic.Int64               // the time since born until which abandoned commands may be queued, or 0

	mu     sync.Mutex
	latest *attempt
}

// A listener is a near cache that wants to hear of changes.
type listener interface {
	invalidate(names []rueidis.RedisMessage)
}

// An attempt is the opening of a session.
type attempt struct {
	primary string // as the Sentinels have named it, or empty
	tracked bool
	started time.Time
	retry   bool // the attempt before it has not succeeded
	cancel  context.CancelFunc

	done chan struct{} // closed when err is set
	err  error
}

const (
	// attemptInterval is the least time from one attempt to the next of its kind.
	attemptInterval = 250 * time.Millisecond
	// lazyPatience is how long ConnectLazily waits to hear of a wrong setting.
	lazyPatience = time.Second
	// handover is the time that calls have to finish on a session that is replaced.
	handover = time.Second
)

// newClient returns a client that has not connected yet.
func newClient(cfg Config) (*client, error) {
	e, err := cfg.endpoint()
	if err != nil {
		return nil, err
	}
	cfg, err = cfg.withDefaults()
	if err != nil {
		return nil, err
	}
	c := &client{endpoint: e, cfg: cfg.withoutSecrets(), born: time.Now()}
	c.life, c.hangUp = context.WithCancel(context.Background())
	c.listeners.Store(new([]listener))
	if e.masterSet != "" {
		c.sentinels = &sentinels{client: c}
		go c.sentinels.watch()
	}
	return c, nil
}

// start waits for a session. If lazily, only a wrong setting is an error.
func (c *client) start(ctx context.Context, tracked, lazily bool) error {
	if !lazily {
		err := c.await(ctx, tracked)
		if err != nil && ctx.Err() != nil {
			return c.connectError(err)
		}
		return err
	}
	if c.has(tracked) {
		return nil
	}
	a := c.connect("")
	if a.retry {
		return nil
	}
	ctx, cancel := context.WithDeadline(ctx, a.started.Add(lazyPatience))
	defer cancel()
	if err := c.await(ctx, tracked); ctx.Err() == nil && !errors.Is(err, kgen.ErrUnavailable) {
		return err
	}
	return nil
}

func (c *client) has(tracked bool) bool {
	s := c.session.Load()
	return s != nil && (s.tracked || !tracked) && !c.closed.Load()
}

// await returns once the client has a session, which must be tracked if that is asked.
func (c *client) await(ctx context.Context, tracked bool) error {
	for !c.has(tracked) {
		if c.closed.Load() {
			return kgen.ErrClosed
		}
		a := c.connect("")
		if tracked && !a.tracked { // the caller's store has stopped listening
			return kgen.ErrClosed
		}
		select {
		case <-a.done:
		case <-ctx.Done():
			return ctx.Err()
		}
		if a.err != nil && !errors.Is(a.err, context.Canceled) {
			return a.err
		}
	}
	return nil
}

// connect starts an attempt, unless one that will do is under way or has only
// just been made. It goes on whether or not anybody waits for it.
func (c *client) connect(primary string) *attempt {
	c.mu.Lock()
	defer c.mu.Unlock()
	a := &attempt{primary: primary, tracked: len(*c.listeners.Load()) > 0, started: time.Now(), done: make(chan struct{})}
	if last := c.latest; last != nil {
		ended := isClosed(last.done)
		if last.tracked == a.tracked && (primary == "" || primary == last.primary) && (!ended || a.started.Sub(last.started) < attemptInterval) {
			return last
		}
		a.retry = ended && errors.Is(last.err, kgen.ErrUnavailable) || !ended && last.retry
		last.cancel()
	}
	ctx, cancel := context.WithCancel(c.life)
	a.cancel, c.latest = cancel, a
	go func() {
		defer close(a.done)
		defer cancel()
		if err := c.replaceSession(ctx, a); err != nil {
			a.err = c.connectError(err)
		}
	}()
	return a
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

func (c *client) connectError(err error) error {
	return fmt.Errorf("rediscache: connecting to %s: %w", strings.Join(c.endpoint.addrs, ", "), err)
}

func (c *client) replaceSession(ctx context.Context, a *attempt) error {
	s, err := c.openPrimary(ctx, a)
	if ctx.Err() != nil {
		err = ctx.Err()
	}
	var old *session
	if err == nil {
		old, err = c.install(ctx, s)
	}
	if err != nil {
		s.close()
		return err
	}
	if old != nil {
		c.invalidate(nil)
		go func() {
			sleep(c.life, handover)
			old.close()
		}()
	}
	return nil
}

func (c *client) openPrimary(ctx context.Context, a *attempt) (*session, error) {
	if c.sentinels != nil {
		return c.sentinels.openPrimary(ctx, a.primary, a.tracked)
	}
	return c.open(ctx, target{addrs: c.endpoint.addrs, login: c.endpoint.login, db: c.endpoint.db, tracked: a.tracked})
}

// install makes s the client's session, unless ctx, that of its attempt, has ended.
func (c *client) install(ctx context.Context, s *session) (old *session, _ error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if ctx.Err() != nil || c.closed.Load() {
		return nil, context.Canceled
	}
	// Commands are built for one mode, and may be sent after the change.
	if old := c.session.Load(); old != nil && old.Mode() != s.Mode() {
		return nil, fmt.Errorf("the server's mode has changed from %s to %s", old.Mode(), s.Mode())
	}
	return c.session.Swap(s), nil
}

// listen has l told of changes, once the session is tracked, until stop is called.
func (c *client) listen(l listener) (stop func()) {
	change := func(edit func([]listener) []listener) {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.listeners.Store(new(edit(slices.Clone(*c.listeners.Load()))))
	}
	change(func(all []listener) []listener { return append(all, l) })
	return func() {
		change(func(all []listener) []listener {
			return slices.DeleteFunc(all, func(other listener) bool { return other == l })
		})
	}
}

func (c *client) invalidate(names []rueidis.RedisMessage) {
	for _, l := range *c.listeners.Load() {
		l.invalidate(names)
	}
}

// B returns the builder of commands. The client must have had a session.
func (c *client) B() rueidis.Builder { return c.session.Load().B() }

// Close makes later calls fail, and closes the connections.
func (c *client) Close() {
	if c.closed.Swap(true) {
		return
	}
	c.mu.Lock() // install either sees closed, or has finished
	s := c.session.Load()
	c.mu.Unlock()
	s.close()
	c.hangUp()
}

// sleep reports whether ctx has lasted for d.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
