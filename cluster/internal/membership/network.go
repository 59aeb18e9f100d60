package membership

import (
	"net"
	"net/netip"
	"strconv"
	"time"

	"github.com/cespare/xxhash/v2"
	"github.com/hashicorp/memberlist"

	"github.com/kgen/kgen/cluster/internal/protocol"
	"github.com/kgen/kgen/cluster/internal/transport"
)

// network is the cluster's transport as memberlist wants it. What is meant for a
// member goes to that very run, and never to whoever has its address now.
type network struct {
	m       *Membership
	packets chan *memberlist.Packet
	streams chan net.Conn
	closed  chan struct{}
}

var _ memberlist.NodeAwareTransport = (*network)(nil)

func newNetwork(m *Membership) *network {
	const backlog = 1024
	return &network{m, make(chan *memberlist.Packet, backlog), make(chan net.Conn), make(chan struct{})}
}

// String returns t as memberlist's Join takes it: a name without a slash, and an address.
func (t target) String() string { return strconv.FormatUint(t.incarnation, 10) + "/" + t.addr.String() }

// targetOf reads an address whose name is a member's, is from [target.String], or is missing.
func targetOf(a memberlist.Address) (t target, err error) {
	t.incarnation, err = strconv.ParseUint(a.Name, 10, 64)
	if err != nil && a.Name != "" {
		t.incarnation = xxhash.Sum64String(a.Name)
	}
	t.addr, err = netip.ParseAddrPort(a.Addr)
	return t, err
}

// Packet takes in a packet from another node, or drops it as a full socket would.
func (m *Membership) Packet(from uint64, data []byte) {
	m.mu.Lock()
	doubted := m.roster.doubted[from] != nil
	m.mu.Unlock()
	if doubted {
		m.change(func(r *roster, now time.Time) { r.reached(from, now) })
	}
	// Memberlist answers to the address inside a packet, and only logs From.
	select {
	case m.network.packets <- &memberlist.Packet{Buf: data, From: new(net.TCPAddr), Timestamp: time.Now()}:
	default:
	}
}

func (n *network) accept(conn net.Conn) {
	select {
	case n.streams <- conn:
	case <-n.closed:
		conn.Close()
	}
}

func (n *network) FinalAdvertiseAddr(string, int) (net.IP, int, error) {
	self := n.m.cfg.Self.Addr
	return self.Addr().AsSlice(), int(self.Port()), nil
}

// WriteToAddress may lose a packet unnoticed.
func (n *network) WriteToAddress(data []byte, to memberlist.Address) (time.Time, error) {
	t, err := targetOf(to)
	if err == nil {
		packet := protocol.Message{Kind: protocol.Gossip, Entry: protocol.Entry{Value: data}}
		peer := transport.Peer{Addr: t.addr, Incarnation: t.incarnation, Lane: transport.Gossip}
		n.m.cfg.Transport.Go(peer, &packet, func(_ *protocol.Message, err error) { n.m.noteReplaced(t, err) })
	}
	return time.Now(), err
}

// DialAddressTimeout has the transport's time-out.
func (n *network) DialAddressTimeout(to memberlist.Address, _ time.Duration) (net.Conn, error) {
	t, err := targetOf(to)
	if err != nil {
		return nil, err
	}
	conn, err := n.m.cfg.Transport.DialStream(t.addr, t.incarnation)
	n.m.noteDial(t, err)
	if err == nil && n.m.leaving.Load() {
		conn = acknowledged(conn)
	}
	return conn, err
}

func (n *network) WriteTo(data []byte, addr string) (time.Time, error) {
	return n.WriteToAddress(data, memberlist.Address{Addr: addr})
}

func (n *network) DialTimeout(addr string, timeout time.Duration) (net.Conn, error) {
	return n.DialAddressTimeout(memberlist.Address{Addr: addr}, timeout)
}

func (n *network) PacketCh() <-chan *memberlist.Packet { return n.packets }

func (n *network) StreamCh() <-chan net.Conn { return n.streams }

// Shutdown is called once.
func (n *network) Shutdown() error {
	close(n.closed)
	return nil
}
