package cluster

import (
	"context"
	"errors"
	"math/rand/v2"
	"net"
	"net/netip"
	"sync"
	"syscall"
	"time"
)

// A network injects seeded faults into the real sockets between a test's nodes.
// It wraps the dialler's end of each, and so sees both directions.
type network struct {
	mu      sync.Mutex
	random  *rand.Rand
	ids     map[netip.AddrPort]string
	blocked map[route]bool
	severed map[string]bool
	healed  signal
	drop    float64       // the chance that a write breaks its connection
	delay   time.Duration // the most that a read or write is held up
}

type route struct{ from, to string }

func newNetwork(seed uint64) *network {
	return &network{random: rand.New(rand.NewPCG(seed, 0)), ids: map[netip.AddrPort]string{}, blocked: map[route]bool{}, severed: map[string]bool{}}
}

func (n *network) register(id string, addr netip.AddrPort) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.ids[addr] = id
}

// block holds back all bytes from some nodes to others. As with TCP, those on a
// connection that outlasts the fault arrive late.
func (n *network) block(from, to []string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, a := range from {
		for _, b := range to {
			n.blocked[route{a, b}] = true
		}
	}
}

func (n *network) split(a, b []string) {
	n.block(a, b)
	n.block(b, a)
}

// sever breaks every connection of a node as soon as it is used. Unlike block, it
// lets nothing arrive late, and nobody has to wait for a time-out.
func (n *network) sever(id string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.severed[id] = true
}

func (n *network) heal() {
	n.mu.Lock()
	defer n.mu.Unlock()
	clear(n.blocked)
	clear(n.severed)
	n.healed.fire()
}

func (n *network) degrade(drop float64, delay time.Duration) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.drop, n.delay = drop, delay
}

// dialler returns the dial function of a node. It reaches only the test's own
// nodes, and not whoever has been given the port of one that has stopped.
func (n *network) dialler(id string) func(context.Context, netip.AddrPort) (net.Conn, error) {
	return func(ctx context.Context, addr netip.AddrPort) (net.Conn, error) {
		n.mu.Lock()
		peer := n.ids[addr]
		n.mu.Unlock()
		if peer == "" {
			return nil, syscall.ECONNREFUSED
		}
		conn, err := dialTCP(ctx, addr)
		if err != nil {
			return nil, err
		}
		return &faultyConn{Conn: conn, network: n, out: route{id, peer}, in: route{peer, id}, closed: make(chan struct{})}, nil
	}
}

type faultyConn struct {
	net.Conn
	*network
	out, in   route
	closed    chan struct{}
	closeOnce sync.Once
	deadline  time.Time // guarded by the network's mutex
}

// pass waits until bytes may take the route, and reports whether to break the connection.
func (c *faultyConn) pass(r route) (drop bool, _ error) {
	for {
		c.mu.Lock()
		blocked, healed, deadline := c.blocked[r], c.healed.next(), c.deadline
		drop, delay := c.random.Float64() < c.drop, time.Duration(c.random.Float64()*float64(c.delay))
		severed := c.severed[r.from] || c.severed[r.to]
		c.mu.Unlock()
		if severed {
			return false, errors.New("severed")
		}
		if !blocked {
			time.Sleep(delay)
			return drop, nil
		}
		var expired <-chan time.Time
		if !deadline.IsZero() {
			expired = time.After(time.Until(deadline))
		}
		select {
		case <-healed:
		case <-expired:
			return false, context.DeadlineExceeded
		case <-c.closed:
			return false, net.ErrClosed
		}
	}
}

func (c *faultyConn) Write(b []byte) (int, error) {
	drop, err := c.pass(c.out)
	if err != nil {
		return 0, err
	}
	if drop {
		n, _ := c.Conn.Write(b[:len(b)/2])
		return n, errors.Join(errors.New("dropped"), c.Close())
	}
	return c.Conn.Write(b)
}

func (c *faultyConn) Read(b []byte) (int, error) {
	n, err := c.Conn.Read(b)
	if _, err := c.pass(c.in); err != nil {
		return 0, err
	}
	return n, err
}

func (c *faultyConn) SetDeadline(t time.Time) error {
	c.mu.Lock()
	c.deadline = t
	c.mu.Unlock()
	return c.Conn.SetDeadline(t)
}

func (c *faultyConn) Close() error {
	c.closeOnce.Do(func() { close(c.closed) })
	return c.Conn.Close()
}
