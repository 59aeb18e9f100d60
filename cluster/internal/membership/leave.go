package membership

import (
	"io"
	"maps"
	"net"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
)

// A node that leaves tells each member itself. Gossip would not do: memberlist
// lets the news that a node is gone replace the news that it is leaving, and
// whoever hears only the former takes it for a crash.

// An exchange is one of member lists, which either node may have begun.
type exchange struct {
	// dialled is set once the dial has ended, and connected if it has succeeded.
	// Both are under the Membership's mutex.
	dialled, connected bool
	done               chan struct{}
}

// Stream takes over a connection from another node.
func (m *Membership) Stream(conn net.Conn) {
	e := &exchange{connected: true, done: make(chan struct{})}
	m.mu.Lock()
	m.answering[e] = true
	m.mu.Unlock()
	m.network.accept(closeHook{conn, sync.OnceFunc(func() {
		m.mu.Lock()
		defer m.mu.Unlock()
		delete(m.answering, e)
		close(e.done)
	})})
}

// A closeHook is a connection that calls a function before it closes.
type closeHook struct {
	net.Conn
	before func()
}

func (c closeHook) Close() error {
	c.before()
	return c.Conn.Close()
}

// acknowledged returns conn such that it closes only after the other end has, or at
// its deadline. Memberlist answers an exchange first, merges it next, and closes last.
func acknowledged(conn net.Conn) net.Conn {
	return closeHook{conn, func() { _, _ = io.Copy(io.Discard, conn) }}
}

// BeginLeaving tells the members that this node is leaving. They include those that
// are just meeting it, which may know of this node before it knows of them.
func (m *Membership) BeginLeaving() {
	m.leaving.Store(true)
	_ = m.list.UpdateNode(time.Nanosecond) // the broadcast goes on after this time-out
	m.awaitExchanges()
	m.announce()
}

func (m *Membership) awaitExchanges() {
	m.mu.Lock()
	exchanges := slices.AppendSeq(slices.Collect(maps.Keys(m.answering)), maps.Values(m.contacting))
	exchanges = slices.DeleteFunc(exchanges, func(e *exchange) bool { return !e.connected })
	m.mu.Unlock()
	timeout := time.After(m.cfg.Timeout)
	for _, e := range exchanges {
		select {
		case <-e.done:
		case <-timeout:
			return
		}
	}
}

// announce exchanges lists with each living member that has not been told, and with
// those of which it learns by that.
func (m *Membership) announce() {
	for {
		s, _ := m.Snapshot()
		var untold []target
		for _, member := range s.Members {
			if _, tried := m.told[member.target()]; !tried && !member.Failed && member.Addr != m.cfg.Self.Addr {
				untold = append(untold, member.target())
			}
		}
		if len(untold) == 0 {
			return
		}
		for i, reached := range m.exchangeWithAll(untold) {
			m.told[untold[i]] = reached
		}
	}
}

func (m *Membership) exchangeWithAll(targets []target) (reached []bool) {
	reached = make([]bool, len(targets))
	var group errgroup.Group
	group.SetLimit(4 * maxContacts)
	for i, t := range targets {
		group.Go(func() error {
			reached[i] = m.exchangeWith(t) == nil
			return nil
		})
	}
	_ = group.Wait()
	return reached
}

// Leave tells the members that this node is gone. It comes between BeginLeaving and Close.
func (m *Membership) Leave() {
	m.announce()
	_ = m.list.Leave(time.Nanosecond) // whoever is not reached finds out from the others
	maps.DeleteFunc(m.told, func(_ target, reached bool) bool { return !reached })
	m.exchangeWithAll(slices.Collect(maps.Keys(m.told)))
}
