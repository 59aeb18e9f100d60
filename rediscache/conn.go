package rediscache

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"os"
	"runtime"
	"slices"
	"sync/atomic"
	"time"
)

// dial returns a connection that is closed when life ends. It counts in c.dials
// until its handshake is answered or fails, and from that answer on in conns.
func (c *client) dial(life context.Context, conns *atomic.Int32, addr string, d *net.Dialer, secure *tls.Config) (net.Conn, error) {
	dial := d.DialContext
	if secure != nil {
		dial = (&tls.Dialer{NetDialer: d, Config: secure}).DialContext
	}
	c.dials.Add(1)
	raw, err := dial(life, c.endpoint.network, addr)
	if err != nil {
		c.dials.Add(-1)
		return nil, err
	}
	conn := &clientConn{Conn: raw, client: c, conns: conns}
	life, conn.stop = context.WithCancel(life)
	go conn.watch(life)
	// Keys and the server's own replies must pass, however small values are.
	return newBoundedConn(conn, max(c.cfg.MaxValueSize, 2*maxKeySize)), nil
}

// A clientConn is a connection that ends when its server has been silent for
// Config.Timeout, and whose errors say why it ended.
type clientConn struct {
	net.Conn
	client *client
	conns  *atomic.Int32
	stop   context.CancelFunc

	counted  atomic.Bool           // it has left the count of dials
	listed   atomic.Bool           // it counts in conns
	greeted  atomic.Bool           // something has been read
	owed     atomic.Bool           // nothing has been read since the last write
	progress atomic.Uint64         // rises with each sign of life
	cause    atomic.Pointer[error] // what to blame for its end, if that is known
}

// watch closes the connection when life ends, or the server is silent.
//
// A reply may be owed although the last event was a read. But rueidis pings a
// connection that is idle, so a live server is never silent for long.
func (c *clientConn) watch(life context.Context) {
	defer c.Conn.Close()
	timeout := c.client.cfg.Timeout
	step := min(max(timeout/8, 5*time.Millisecond), pingInterval)
	var (
		seen        uint64
		quiet, owed time.Duration // summed by steps, so that a pause of this process does not count
	)
	for sleep(life, step) {
		if progress := c.progress.Load(); progress != seen {
			seen, quiet, owed = progress, 0, 0
		}
		if owed >= timeout || quiet >= timeout+2*pingInterval {
			c.cause.Store(new(fmt.Errorf("the server was silent for Config.Timeout, %v: %w", timeout, os.ErrDeadlineExceeded)))
			return
		}
		quiet += step
		if c.owed.Load() {
			owed += step
		}
	}
}

func (c *clientConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	c.leaveDials()
	if n > 0 {
		c.owed.Store(false)
		c.progress.Add(1)
		c.noteRefusal(p[:n])
	}
	return n, c.explain(err)
}

// noteRefusal keeps the one line with which a server turns a connection away.
// Rueidis would report only the end of the stream, where the next reply should be.
func (c *clientConn) noteRefusal(data []byte) {
	if c.greeted.Load() {
		if c.cause.Load() != nil {
			c.cause.Store(nil)
		}
		return
	}
	c.greeted.Store(true)
	c.conns.Add(1)
	c.listed.Store(true)
	if line, rest, _ := bytes.Cut(data, []byte("\r\n")); data[0] == '-' && len(rest) == 0 {
		c.cause.Store(new(withoutArguments(errors.New(string(line[1:])))))
	}
}

// A handshakeError has ended a connection on which the server had said nothing.
type handshakeError struct{ error }

func (e handshakeError) Unwrap() error { return e.error }

func (c *clientConn) explain(err error) error {
	if err == nil {
		return nil
	}
	if cause := c.cause.Load(); cause != nil {
		return *cause
	}
	if !c.greeted.Load() {
		return handshakeError{err}
	}
	return err
}

// writeStep is the part of a long write whose acceptance is a sign of life.
const writeStep = 64 << 10

// Write then yields to the other callers, if there are several. Rueidis writes as
// soon as its queue is empty, which under load means a system call for every
// command or two. This way the next write carries all that they had to send.
func (c *clientConn) Write(p []byte) (written int, _ error) {
	c.owed.Store(true)
	for part := range slices.Chunk(p, writeStep) {
		n, err := c.Conn.Write(part)
		written += n
		if err != nil {
			return written, c.explain(err)
		}
		if n == writeStep {
			c.progress.Add(1)
		}
	}
	if c.client.calls.Load() > 4 {
		runtime.Gosched()
	}
	return written, nil
}

func (c *clientConn) Close() error {
	c.leaveDials()
	if c.listed.Swap(false) {
		c.conns.Add(-1)
	}
	c.stop()
	return c.Conn.Close()
}

func (c *clientConn) leaveDials() {
	if !c.counted.Load() && !c.counted.Swap(true) {
		c.client.dials.Add(-1)
	}
}
