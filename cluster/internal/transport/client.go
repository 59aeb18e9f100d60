package transport

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"net"
	"runtime"
	"sync"
	"time"

	"github.com/kgen/kgen/cluster/internal/protocol"
)

var (
	errBusy    = errors.New("too many requests are waiting for the node")
	errIdle    = errors.New("the connection was closed as idle")
	errUnasked = errors.New("the node sent a reply to no request")
)

type callback = func(*protocol.Message, error)

// A client is the dialler's end of a connection for requests. It takes them from
// before the dial until its first error, which is also its last.
type client struct {
	timeout time.Duration
	wake    chan struct{} // tells the writer that out is no longer empty

	mu       sync.Mutex
	encoder  *protocol.Encoder
	out      []byte
	pending  []callback // in the order of the requests
	answered uint64
	err      error
}

func newClient(timeout time.Duration) *client {
	return &client{timeout: timeout, wake: make(chan struct{}, 1), encoder: protocol.NewEncoder()}
}

func (c *client) enqueue(request *protocol.Message, done callback) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err != nil {
		return c.err
	}
	if len(c.pending) >= maxPending || len(c.out) >= maxQueued {
		return errBusy
	}
	if len(c.out) == 0 {
		select {
		case c.wake <- struct{}{}:
		default:
		}
	}
	c.out = c.encoder.Append(c.out, request)
	c.pending = append(c.pending, done)
	return nil
}

// fail gives err to the calls that are waiting, and to all later ones.
func (c *client) fail(err error) {
	c.mu.Lock()
	pending := c.pending
	c.err, c.pending, c.out = cmp.Or(c.err, err), nil, nil
	c.mu.Unlock()
	for _, done := range pending {
		done(nil, err)
	}
}

// run works conn until the first error, and closes it.
func (c *client) run(conn net.Conn) error {
	errs, stop := make(chan error, 3), make(chan struct{})
	var running sync.WaitGroup
	running.Go(func() { errs <- c.read(conn) })
	running.Go(func() { errs <- c.write(conn, stop) })
	running.Go(func() { errs <- c.watch(stop) })
	err := <-errs
	close(stop)
	conn.Close()
	running.Wait()
	return err
}

func (c *client) write(conn net.Conn, stop <-chan struct{}) error {
	var batch []byte
	for {
		select {
		case <-c.wake:
		case <-stop:
			return nil
		}
		runtime.Gosched() // lets the callers that are ready to run join the batch
		c.mu.Lock()
		batch, c.out = c.out, recycle(batch)
		c.mu.Unlock()
		if _, err := conn.Write(batch); err != nil {
			return err
		}
	}
}

func (c *client) read(conn net.Conn) error {
	in := newReader(conn)
	var reply protocol.Message
	for {
		if err := in.next(&reply); err != nil {
			return err
		}
		c.mu.Lock()
		if len(c.pending) == 0 {
			c.mu.Unlock()
			return errUnasked
		}
		done := c.pending[0]
		c.pending[0], c.pending = nil, c.pending[1:]
		c.answered++
		c.mu.Unlock()
		done(&reply, nil)
		reply = protocol.Message{}
	}
}

// watch returns when no reply has come for too long. It stands in for a deadline
// on each read and write, and counts ticks so that a pause of this process is
// not held against the peer.
func (c *client) watch(stop <-chan struct{}) error {
	const ticksPerTimeout = 4
	period := c.timeout / ticksPerTimeout
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	var answered uint64
	for stalled, idle := 0, time.Duration(0); ; {
		select {
		case <-ticker.C:
		case <-stop:
			return nil
		}
		c.mu.Lock()
		waiting, progress := len(c.pending) > 0, c.answered != answered
		answered = c.answered
		c.mu.Unlock()
		switch {
		case progress:
			stalled, idle = 0, 0
		case waiting:
			stalled++
			if stalled > ticksPerTimeout {
				return fmt.Errorf("no reply in %v", c.timeout)
			}
		default:
			idle += period
			if idle >= idleTimeout {
				return errIdle
			}
		}
	}
}

// A reader takes messages from a connection.
type reader struct {
	*bufio.Reader
	decoder *protocol.Decoder
	frame   []byte
}

func newReader(conn net.Conn) *reader {
	return &reader{Reader: bufio.NewReaderSize(conn, bufferSize), decoder: protocol.NewDecoder()}
}

func (r *reader) next(m *protocol.Message) error {
	frame, err := protocol.ReadFrame(r.Reader, r.frame, protocol.MaxFrame)
	if err != nil {
		return err
	}
	r.frame = recycle(frame)
	return r.decoder.Decode(frame, m)
}

// ready reports whether next can do without waiting.
func (r *reader) ready() bool {
	buffered, _ := r.Peek(r.Buffered())
	return protocol.HasFrame(buffered)
}

// recycle empties a buffer for its next use, unless it is too large to keep.
func recycle(buf []byte) []byte {
	if cap(buf) > 4*bufferSize {
		return nil
	}
	return buf[:0]
}
