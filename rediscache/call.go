package rediscache

import (
	"context"
	"errors"
	"io"
	"net"
	"slices"
	"syscall"
	"time"

	"github.com/redis/rueidis"

	"github.com/kgen/kgen"
)

// This file makes calls end with their context, and dials outlive it.
//
// Rueidis ignores the context in two places: a call waits for a dial that another
// has begun, and for room in a connection's queue, where abandoned commands stay
// until they are answered. Both last long when a server is frozen. And it dials
// under the context of whichever call comes first, so that callers in a hurry would
// never get a connection that is slow to set up. Running each call detached, on a
// goroutine of its own, mends all that at a price in speed. So the client does it
// only once it sees that one of these may happen.

// errMustDetach refuses a dial for a call that is not detached.
var errMustDetach = errors.New("no connection could be made")

// A detachedContext never interrupts rueidis, which does look at Err before it
// sends a command. So a dial is finished, but not used for a caller that has left.
type detachedContext struct{ context.Context }

func (detachedContext) Deadline() (time.Time, bool) { return time.Time{}, false }

func (detachedContext) Done() <-chan struct{} { return nil }

// Value hides the caller's context from package context, which would ask it for the cause of an end.
func (detachedContext) Value(any) any { return nil }

// dialKey marks a context that ends, but is no caller's.
type dialKey struct{}

func mayDial(ctx context.Context) bool { return ctx.Done() == nil || ctx.Value(dialKey{}) != nil }

// withoutDeadline makes rueidis heed the cancellation of a context. If it sees a
// deadline, a call that has a connection to itself heeds only that.
type withoutDeadline struct{ context.Context }

func (withoutDeadline) Deadline() (time.Time, bool) { return time.Time{}, false }

// do sends one command. Only the server's own errors stay in the reply.
func (c *client) do(ctx context.Context, cmd rueidis.Completed) (rueidis.RedisResult, error) {
	return c.doOn(ctx, nil, cmd)
}

// doOn is do for one node of a cluster, unless that is nil.
func (c *client) doOn(ctx context.Context, node rueidis.Client, cmd rueidis.Completed) (rueidis.RedisResult, error) {
	r := retries{repeatable: cmd.IsReadOnly()}
	for {
		reply, err := call(ctx, c, node, cmd, sendOne, r.made > 0)
		if err == nil {
			return reply, nil
		}
		if ended(ctx) != nil || !r.allow(err) {
			return reply, c.explain(ctx, err)
		}
	}
}

// pipeline is do for several commands, which may go to different nodes.
func (c *client) pipeline(ctx context.Context, cmds ...rueidis.Completed) ([]rueidis.RedisResult, error) {
	return c.send(ctx, cmds, retries{})
}

// repeatable is pipeline for commands that may be run twice.
func (c *client) repeatable(ctx context.Context, cmds ...rueidis.Completed) ([]rueidis.RedisResult, error) {
	return c.send(ctx, cmds, retries{repeatable: true})
}

func (c *client) send(ctx context.Context, cmds []rueidis.Completed, r retries) ([]rueidis.RedisResult, error) {
	if len(cmds) == 0 {
		return nil, nil
	}
	replies, err := call(ctx, c, nil, cmds, sendMany, r.made > 0)
	if err == nil {
		return replies, nil
	}
	if ended(ctx) != nil {
		return nil, c.explain(ctx, err)
	}
	var (
		places []int
		again  []rueidis.Completed
		next   = r
	)
	for i := range replies {
		if err := replies[i].NonRedisError(); err != nil {
			next = r
			if !next.allow(err) {
				return nil, c.explain(ctx, err)
			}
			places, again = append(places, i), append(again, cmds[i])
		}
	}
	later, err := c.send(ctx, again, next)
	if err != nil {
		return nil, err
	}
	for i, place := range places {
		replies[place] = later[i]
	}
	return replies, nil
}

// exec sends cmds, and returns the first error of any kind but a null.
func (c *client) exec(ctx context.Context, cmds ...rueidis.Completed) error {
	replies, err := c.pipeline(ctx, cmds...)
	for i := 0; i < len(replies) && err == nil; i++ {
		err = replyError(replies[i])
	}
	return err
}

func replyError(reply rueidis.RedisResult) error {
	if err := reply.Error(); !rueidis.IsRedisNil(err) {
		return err
	}
	return nil
}

// retries decides whether a command that got no reply is sent again.
type retries struct {
	repeatable  bool
	made        int
	interrupted bool
}

// mostRetries lets a read find each of a server's connections, at most four,
// closed, and then wait for a dial.
const mostRetries = 8

func (r *retries) allow(err error) bool {
	r.made++
	switch {
	case r.made > mostRetries:
		return false
	case errors.Is(err, errMustDetach):
		return true
	case isContextError(err):
		// The command was never sent: the deadline of another call has passed while
		// that one had the connection to itself, which must fail nobody else.
		first := !r.interrupted
		r.interrupted = true
		return first
	}
	return r.repeatable && isClosedConn(err)
}

// isClosedConn reports whether a connection that had worked was found closed.
func isClosedConn(err error) bool {
	if _, ok := errors.AsType[handshakeError](err); ok {
		return false
	}
	closings := []error{io.EOF, io.ErrUnexpectedEOF, syscall.ECONNRESET, syscall.EPIPE, net.ErrClosed, rueidis.ErrClosing}
	return slices.ContainsFunc(closings, func(closing error) bool { return errors.Is(err, closing) })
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

// call runs send on node, or if that is nil on the session, and returns by ctx's deadline.
func call[C, R any](
	ctx context.Context, c *client, node rueidis.Client, cmds C,
	send func(context.Context, rueidis.Client, C) (R, error), detached bool,
) (R, error) {
	to := node
	if node == nil {
		to = c.session.Load().Client
	}
	defer c.calls.Add(-1)
	crowded := c.calls.Add(1) > 1<<(queueScale-1)
	if ctx.Done() != nil && (detached || crowded || c.mayBlock()) {
		return detach(ctx, to, cmds, send)
	}
	return send(ctx, to, cmds)
}

// mayBlock reports whether a call might have to wait for a dial, or behind
// abandoned commands.
func (c *client) mayBlock() bool {
	until := c.backlogUntil.Load()
	if until != 0 && int64(time.Since(c.born)) > until {
		c.backlogUntil.CompareAndSwap(until, 0)
	}
	// A dial may begin at any moment while a connection is missing.
	s := c.session.Load()
	return until != 0 || c.dials.Load() > 0 || s.conns.Load() < s.full
}

// detach runs send on a goroutine of its own, and waits for it while ctx lasts.
func detach[C, R any](ctx context.Context, to rueidis.Client, cmds C, send func(context.Context, rueidis.Client, C) (R, error)) (none R, _ error) {
	var reply R
	done := make(chan error, 1)
	go func() {
		var err error
		reply, err = send(detachedContext{ctx}, to, cmds)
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
	// By then the connection has answered, or has been given up.
	c.backlogUntil.Store(int64(time.Since(c.born) + 2*(pingInterval+c.cfg.Timeout)))
	c.sentinels.doubt()
	if c.closed.Load() {
		return kgen.ErrClosed
	}
	if err := ended(ctx); err != nil {
		return err
	}
	if isContextError(err) { // which is not this caller's
		return unavailable(errors.New("the connection timed out"))
	}
	return unavailable(withoutArguments(err))
}

// ended is ctx.Err, also where a socket's timer has beaten the context's.
func ended(ctx context.Context) error {
	if deadline, ok := ctx.Deadline(); ok && ctx.Err() == nil && !time.Now().Before(deadline) {
		return context.DeadlineExceeded
	}
	return ctx.Err()
}

func isContextError(err error) bool {
	return errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)
}
