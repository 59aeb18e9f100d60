package rediscache

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"runtime"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/redis/rueidis"

	"github.com/kgen/kgen"
)

// A client is a rueidis client whose calls end by their deadline, and whose
// errors are fit to show.
//
// Rueidis ignores the context in two places: a call waits for a dial that
// another has begun, and for room in a connection's queue, where abandoned
// commands stay until they are answered. Both last long when a server is frozen.
// Running each call on a goroutine of its own fixes that, at a price in speed,
// so the client does it only once it sees that one of the two may happen.
type client struct {
	rueidis.Client
	timeout time.Duration
	born    time.Time

	// Every connection is closed when life ends. Rueidis would keep for ever one
	// that was being dialed when it was closed.
	life   context.Context
	hangUp context.CancelFunc

	closed       atomic.Bool
	dials        atomic.Int32 // connections that are being dialed, or await their first reply
	calls        atomic.Int32 // in progress
	backlogUntil atomic.Int64 // the time since born until which abandoned commands may be queued, or 0
}

const (
	queueScale = 10 // a connection queues 1<<queueScale calls
	// pingInterval is the silence after which a connection is probed.
	pingInterval = time.Second
	// topologyInterval is the period at which a cluster is asked for new nodes.
	topologyInterval = 5 * time.Second
)

// connect returns a client once a server has answered. If opt has
// OnInvalidations, the server tracks every key that the client reads.
func connect(ctx context.Context, cfg Config, opt rueidis.ClientOption) (*client, error) {
	c := &client{timeout: cfg.Timeout, born: time.Now()}
	c.life, c.hangUp = context.WithCancel(context.Background())
	opt.Dialer = net.Dialer{Timeout: cfg.Timeout, KeepAlive: pingInterval}
	opt.ConnWriteTimeout = cfg.Timeout
	opt.RingScaleEachConn = queueScale
	opt.DisableRetry = true // it would retry for ever, where a cache should fail at once
	opt.ClusterOption = rueidis.ClusterOption{ShardsRefreshInterval: topologyInterval, MaxMovedRedirections: 16}
	opt.DisableCache = opt.OnInvalidations == nil
	// Without NOLOOP: a write of ours that timed out may still take effect later.
	opt.ClientTrackingOptions = []string{"OPTOUT"}
	opt.DialCtxFn = func(ctx context.Context, addr string, d *net.Dialer, secure *tls.Config) (net.Conn, error) {
		conn, err := c.dial(ctx, addr, d, secure)
		if err != nil {
			return nil, err
		}
		// Keys and the server's own replies must pass, however small values are.
		return newBoundedConn(conn, max(cfg.MaxValueSize, 2*maxKeySize)), nil
	}

	made := make(chan error)
	go func() {
		var err error
		c.Client, err = rueidis.NewClient(opt)
		select {
		case made <- err:
		case <-ctx.Done():
			if err == nil {
				c.Close()
			}
		}
	}()
	var err error
	select {
	case err = <-made:
	case <-ctx.Done():
		err = ctx.Err()
	}
	if err != nil {
		c.hangUp()
		return nil, fmt.Errorf("rediscache: connecting to %s: %w", strings.Join(opt.InitAddress, ", "), advise(err, opt))
	}
	return c, nil
}

// advise adds the likely remedy to the error of a first connection.
func advise(err error, opt rueidis.ClientOption) error {
	_, unauthorized := refusal(err, "NOAUTH")
	netErr, _ := errors.AsType[*net.OpError](err)
	switch {
	case errors.Is(err, rueidis.ErrNoCache):
		cause, _, _ := strings.Cut(withoutArguments(err).Error(), "\n")
		return fmt.Errorf("the server refuses CLIENT TRACKING, which Config.DisableTracking does without: %s", cause)
	case unauthorized:
		return errors.New("NOAUTH: the server asks for a password; give it in Config.Password or the URL")
	case netErr != nil && netErr.Op == "dial":
		return err
	case opt.TLSConfig != nil && errors.Is(err, context.DeadlineExceeded):
		return fmt.Errorf("%w; if the server does not speak TLS, use redis://", err)
	case opt.TLSConfig == nil && (errors.Is(err, io.EOF) || errors.Is(err, syscall.ECONNRESET)):
		return fmt.Errorf("%w; if the server speaks TLS, use rediss://", err)
	}
	return withoutArguments(err)
}

// dial counts the connection in c.dials until its handshake is answered or fails.
func (c *client) dial(ctx context.Context, addr string, d *net.Dialer, secure *tls.Config) (net.Conn, error) {
	if c.closed.Load() {
		return nil, kgen.ErrClosed
	}
	dial := d.DialContext
	if secure != nil {
		dial = (&tls.Dialer{NetDialer: d, Config: secure}).DialContext
	}
	c.dials.Add(1)
	conn, err := dial(ctx, "tcp", addr)
	if err != nil {
		c.dials.Add(-1)
		return nil, err
	}
	return &clientConn{Conn: conn, client: c, forget: context.AfterFunc(c.life, func() { conn.Close() })}, nil
}

// A clientConn is a connection of a client. It leaves the count of dials with
// its first read or its Close.
type clientConn struct {
	net.Conn
	client *client
	forget func() bool // keeps the end of the client's life from closing it
	left   atomic.Bool
}

func (c *clientConn) Read(p []byte) (int, error) {
	defer c.leave()
	return c.Conn.Read(p)
}

// Write then yields to the other callers, if there are several. Rueidis writes as
// soon as its queue is empty, which under load means a system call for every
// command or two. This way the next write carries all that they had to send.
func (c *clientConn) Write(p []byte) (int, error) {
	n, err := c.Conn.Write(p)
	if c.client.calls.Load() > 4 {
		runtime.Gosched()
	}
	return n, err
}

func (c *clientConn) Close() error {
	defer c.leave()
	c.forget()
	return c.Conn.Close()
}

func (c *clientConn) leave() {
	if !c.left.Swap(true) {
		c.client.dials.Add(-1)
	}
}

// Close makes later calls fail, and closes the connections.
func (c *client) Close() {
	c.closed.Store(true)
	c.Client.Close()
	c.hangUp()
}

// errInterrupted is the fate of a command that was never sent, because the
// context of another call ended while that call was dialing, or had the
// connection to itself. That must fail nobody else, so the command gets a second try.
var errInterrupted = errors.New("the connection timed out")

// do sends one command. Only the server's own errors stay in the reply.
func (c *client) do(ctx context.Context, cmd rueidis.Completed) (rueidis.RedisResult, error) {
	return c.doOn(ctx, c.Client, cmd)
}

func (c *client) doOn(ctx context.Context, node rueidis.Client, cmd rueidis.Completed) (rueidis.RedisResult, error) {
	reply, err := call(ctx, c, node, cmd, sendOne)
	if errors.Is(err, errInterrupted) {
		return call(ctx, c, node, cmd, sendOne)
	}
	return reply, err
}

// pipeline is do for several commands, which may go to different nodes.
func (c *client) pipeline(ctx context.Context, cmds ...rueidis.Completed) ([]rueidis.RedisResult, error) {
	replies, err := call(ctx, c, c.Client, cmds, sendMany)
	if !errors.Is(err, errInterrupted) {
		return replies, err
	}
	for i := range replies {
		if err = replies[i].NonRedisError(); isContextError(err) {
			replies[i], err = call(ctx, c, c.Client, cmds[i], sendOne)
		} else if err != nil {
			err = c.explain(ctx, err)
		}
		if err != nil {
			return nil, err
		}
	}
	return replies, nil
}

// exec sends cmds, and returns the first error of any kind.
func (c *client) exec(ctx context.Context, cmds ...rueidis.Completed) error {
	replies, err := c.pipeline(ctx, cmds...)
	for i := 0; i < len(replies) && err == nil; i++ {
		err = replies[i].Error()
	}
	return err
}

func sendOne(ctx context.Context, to rueidis.Client, cmd rueidis.Completed) (rueidis.RedisResult, error) {
	reply := to.Do(ctx, cmd)
	return reply, reply.NonRedisError()
}

func sendMany(ctx context.Context, to rueidis.Client, cmds []rueidis.Completed) ([]rueidis.RedisResult, error) {
	replies := to.DoMulti(ctx, cmds...)
	for i := range replies {
		if err := replies[i].NonRedisError(); err != nil {
			return replies, err
		}
	}
	return replies, nil
}

// call runs send, and returns by ctx's deadline.
func call[C, R any](
	ctx context.Context, c *client, to rueidis.Client, cmds C,
	send func(context.Context, rueidis.Client, C) (R, error),
) (reply R, err error) {
	crowded := c.calls.Add(1) > 1<<(queueScale-1)
	if ctx.Done() != nil && (crowded || c.mayBlock()) {
		reply, err = detach(ctx, func() (R, error) { return send(ctx, to, cmds) })
	} else {
		reply, err = send(ctx, to, cmds)
	}
	if err != nil {
		// By then the connection has answered, or its ping has failed.
		c.backlogUntil.Store(int64(time.Since(c.born) + 2*(pingInterval+c.timeout)))
		err = c.explain(ctx, err)
	}
	c.calls.Add(-1)
	return reply, err
}

// mayBlock reports whether a call might have to wait for a dial, or behind
// abandoned commands.
func (c *client) mayBlock() bool {
	until := c.backlogUntil.Load()
	if until != 0 && int64(time.Since(c.born)) > until {
		c.backlogUntil.CompareAndSwap(until, 0)
	}
	return until != 0 || c.dials.Load() > 0
}

// detach runs f on a goroutine of its own, and waits for it while ctx lasts.
func detach[R any](ctx context.Context, f func() (R, error)) (none R, _ error) {
	var reply R
	done := make(chan error, 1)
	go func() {
		var err error
		reply, err = f()
		done <- err
	}()
	select {
	case err := <-done:
		return reply, err
	case <-ctx.Done():
		return none, ctx.Err()
	}
}

// explain returns the error to show for a call that got no reply.
func (c *client) explain(ctx context.Context, err error) error {
	if c.closed.Load() {
		return kgen.ErrClosed
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if deadline, ok := ctx.Deadline(); ok && !time.Now().Before(deadline) {
		return context.DeadlineExceeded // the socket's timer beat the context's
	}
	if isContextError(err) {
		return errInterrupted
	}
	return withoutArguments(err)
}

func isContextError(err error) bool {
	return errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)
}

// withoutArguments drops the arguments that Redis echoes for a command that it
// does not know. Those of HELLO and AUTH hold the password.
func withoutArguments(err error) error {
	if message, _, found := strings.Cut(err.Error(), ", with args beginning with"); found {
		return errors.New(message)
	}
	return err
}

// refusal reports whether err is an error reply that begins with code, and
// returns the rest of it.
func refusal(err error, code string) (rest string, ok bool) {
	if reply, ok := rueidis.IsRedisErr(err); ok {
		return strings.CutPrefix(reply.Error(), code)
	}
	return "", false
}
