package transport

import (
	"context"
	"crypto/tls"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/kgen/kgen/cluster/internal/protocol"
)

// Serve answers the connections of listener in the background, until Close.
func (t *Transport) Serve(listener net.Listener, handler Handler) {
	s := &server{Transport: t, handler: handler, seats: make(chan struct{}, maxConnections)}
	t.running.Go(func() {
		<-t.ctx.Done()
		listener.Close()
	})
	t.running.Go(func() { s.accept(t.ctx, listener) })
}

type server struct {
	*Transport
	handler Handler
	pending handshakeQueue
	seats   chan struct{} // a token for each connection past its handshake
}

func (s *server) accept(ctx context.Context, listener net.Listener) {
	for ctx.Err() == nil {
		raw, err := listener.Accept()
		if err != nil {
			select { // file descriptors may have run out
			case <-time.After(redialPause):
			case <-ctx.Done():
			}
			continue
		}
		conn := s.newLink(raw)
		if s.cfg.TLS != nil {
			conn.Conn = tls.Server(raw, s.cfg.TLS)
		}
		s.pending.add(conn)
		s.running.Go(func() { s.serve(conn) })
	}
}

func (s *server) serve(conn *link) {
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(s.cfg.Timeout)) // if this fails, so does the handshake
	hello, err := s.admit(conn.Conn)
	s.pending.remove(conn)
	if err != nil {
		if s.handler.Refused != nil && !brokeOff(err) {
			s.handler.Refused(conn.RemoteAddr(), err)
		}
		return
	}
	select {
	case s.seats <- struct{}{}:
		defer func() { <-s.seats }()
	default:
		return
	}
	switch hello.Purpose {
	case requests:
		_ = s.answer(conn, hello.Node) // it is the dialler who reports a lost connection
	case stream:
		s.handler.Stream(conn)
		<-conn.ctx.Done()
	}
}

// answer serves requests one by one, so a peer that sends too many is held back
// by TCP. Replies gather for as long as further requests are at hand.
func (s *server) answer(conn net.Conn, from uint64) error {
	in, encoder := newReader(conn), protocol.NewEncoder()
	var (
		request protocol.Message
		out     []byte
	)
	for {
		ready := in.ready()
		if len(out) >= bufferSize || len(out) > 0 && !ready {
			_ = conn.SetWriteDeadline(time.Now().Add(s.cfg.Timeout))
			if _, err := conn.Write(out); err != nil {
				return err
			}
			out = recycle(out)
		}
		if !ready {
			// A frame may be long in coming, but not once it has begun.
			_ = conn.SetReadDeadline(time.Now().Add(2 * idleTimeout))
			if _, err := in.Peek(1); err != nil {
				return err
			}
			if !in.ready() {
				_ = conn.SetReadDeadline(time.Now().Add(s.cfg.Timeout))
			}
		}
		if err := in.next(&request); err != nil {
			return err
		}
		reply := s.handler.Request(from, &request)
		out, request = encoder.Append(out, &reply), protocol.Message{}
	}
}

// A handshakeQueue holds the connections that are in their handshake. When it is
// full the oldest goes, so that those who stall cannot keep out those who do not.
type handshakeQueue struct {
	mu      sync.Mutex
	waiting []*link
}

func (q *handshakeQueue) add(conn *link) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.waiting) == maxHandshakes {
		q.waiting[0].Close()
		q.waiting = slices.Delete(q.waiting, 0, 1)
	}
	q.waiting = append(q.waiting, conn)
}

func (q *handshakeQueue) remove(conn *link) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.waiting = slices.DeleteFunc(q.waiting, func(c *link) bool { return c == conn })
}
