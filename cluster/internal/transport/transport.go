// Package transport carries requests and replies between nodes, over TCP.
//
// A connection begins with a handshake in which both ends prove that they belong
// to the cluster, and nothing else is read before it ends. All of a node's
// callers then share the connection: their requests leave in batches, and the
// replies come back in the same order.
package transport

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/kgen/kgen/cluster/internal/protocol"
)

// The limits on connections.
const (
	maxHandshakes  = 256      // incoming, that have not proved themselves yet
	maxConnections = 8192     // incoming, that have
	maxPending     = 1 << 16  // requests that await their reply on one connection
	maxQueued      = 64 << 20 // bytes that await their turn on one connection
	bufferSize     = 32 << 10
	// A connection is closed by its dialler once it has been idle for
	// idleTimeout, and by its listener after twice that.
	idleTimeout = time.Minute
	// redialPause is how long calls fail at once after a dial has failed.
	redialPause = 50 * time.Millisecond
)

// Errors that a caller can act on.
var (
	// ErrSelf is the result of dialling one's own address.
	ErrSelf = errors.New("the address is this node's own")
	// ErrReplaced says that another process now listens at a peer's address.
	ErrReplaced = errors.New("another process has taken over the address")
)

// Config is what a [Transport] needs.
type Config struct {
	// Cluster and Token must be the same at both ends. Neither is ever sent.
	Cluster, Token string
	// OtherTokens serve as well as Token, with a node that has one of them.
	OtherTokens []string
	// TLS, if set, serves for both dialling and listening.
	TLS *tls.Config
	// Self is this node's incarnation.
	Self uint64
	// Timeout bounds a handshake, the passage of a frame, and the wait for the
	// next reply.
	Timeout time.Duration
	// Dial opens a TCP connection.
	Dial func(ctx context.Context, addr netip.AddrPort) (net.Conn, error)
}

// A Handler serves what other nodes send.
type Handler struct {
	// Request answers a request. It holds up those behind it on the connection.
	Request func(from uint64, request *protocol.Message) protocol.Message
	// Stream takes over a connection of [Transport.DialStream], and closes it.
	Stream func(net.Conn)
	// Refused, if set, is told why a dialler has failed the handshake.
	Refused func(from net.Addr, reason error)
}

// Lane keeps apart traffic that must not hold up other traffic.
type Lane uint8

// Each lane has a connection of its own.
const (
	Quick  Lane = iota // single keys
	Bulk               // repair and rebalancing
	Gossip             // failure detection
)

// Peer says where a request goes.
type Peer struct {
	Addr netip.AddrPort
	// Incarnation is that of the process that must answer, or 0 for any.
	Incarnation uint64
	Lane        Lane
}

// A Transport is one node's end of all its connections.
type Transport struct {
	cfg     Config
	tokens  []string        // Token first
	ctx     context.Context // ends with Close, and takes every connection with it
	cancel  context.CancelFunc
	running sync.WaitGroup

	mu      sync.RWMutex
	clients map[Peer]*client
}

// New returns a transport that can dial. [Transport.Serve] makes it answer.
func New(cfg Config) *Transport {
	t := &Transport{cfg: cfg, tokens: append([]string{cfg.Token}, cfg.OtherTokens...), clients: map[Peer]*client{}}
	t.ctx, t.cancel = context.WithCancel(context.Background())
	return t
}

// Close ends every connection and call, and waits for the goroutines.
func (t *Transport) Close() {
	t.mu.Lock()
	t.cancel()
	t.mu.Unlock()
	t.running.Wait()
}

// Go sends a request, and calls done exactly once, perhaps before it returns.
// Done must not block, nor keep the pointer to the reply.
func (t *Transport) Go(to Peer, request *protocol.Message, done func(*protocol.Message, error)) {
	c, err := t.client(to)
	if err == nil {
		err = c.enqueue(request, done)
	}
	if err != nil {
		done(nil, err)
	}
}

func (t *Transport) client(to Peer) (*client, error) {
	t.mu.RLock()
	c := t.clients[to]
	t.mu.RUnlock()
	if c != nil {
		return c, nil
	}

	t.mu.Lock()
	defer t.mu.Unlock()
	if t.ctx.Err() != nil {
		return nil, net.ErrClosed
	}
	c = t.clients[to]
	if c == nil {
		c = newClient(t.cfg.Timeout)
		t.clients[to] = c
		t.running.Go(func() { t.runClient(c, to) })
	}
	return c, nil
}

// runClient runs a client from its dial to its end.
func (t *Transport) runClient(c *client, to Peer) {
	conn, err := t.dial(to.Addr, requests, to.Incarnation)
	if err == nil {
		err = c.run(conn)
	} else {
		c.fail(err)
		select {
		case <-time.After(redialPause):
		case <-t.ctx.Done():
		}
	}
	t.mu.Lock()
	delete(t.clients, to)
	t.mu.Unlock()
	c.fail(err)
}

// DialStream returns a connection whose other end goes to [Handler.Stream].
// The incarnation is as in a [Peer].
func (t *Transport) DialStream(addr netip.AddrPort, incarnation uint64) (net.Conn, error) {
	return t.dial(addr, stream, incarnation)
}

// dial tries one token after another, since a handshake has room for one proof.
func (t *Transport) dial(addr netip.AddrPort, use purpose, want uint64) (conn net.Conn, err error) {
	for _, token := range t.tokens {
		conn, err = t.dialWith(token, addr, use, want)
		if !errors.Is(err, errRefused) {
			break
		}
	}
	return conn, err
}

func (t *Transport) dialWith(token string, addr netip.AddrPort, use purpose, want uint64) (net.Conn, error) {
	deadline := time.Now().Add(t.cfg.Timeout)
	ctx, cancel := context.WithDeadline(t.ctx, deadline)
	defer cancel()
	raw, err := t.cfg.Dial(ctx, addr)
	if err != nil {
		return nil, err
	}
	conn := t.newLink(raw)
	if cfg := t.cfg.TLS; cfg != nil {
		if cfg.ServerName == "" {
			cfg = cfg.Clone()
			cfg.ServerName = addr.Addr().String()
		}
		conn.Conn = tls.Client(raw, cfg)
	}

	_ = conn.SetDeadline(deadline) // if this fails, so does the handshake
	peer, err := t.greet(conn.Conn, use, token)
	switch {
	case err != nil:
	case peer == t.cfg.Self:
		err = ErrSelf
	case want != 0 && peer != want:
		err = ErrReplaced
	default:
		return conn, conn.SetDeadline(time.Time{})
	}
	conn.Close()
	return nil, err
}

// A link is a connection, perhaps under TLS, that ends with its transport.
type link struct {
	net.Conn
	ctx    context.Context // ends when the link is closed
	cancel context.CancelFunc
}

func (t *Transport) newLink(raw net.Conn) *link {
	l := &link{Conn: raw}
	l.ctx, l.cancel = context.WithCancel(t.ctx)
	context.AfterFunc(l.ctx, func() { raw.Close() })
	return l
}

// Close closes the socket without TLS's farewell, which could block, and which
// frames do not need.
func (l *link) Close() error {
	l.cancel()
	return nil
}
