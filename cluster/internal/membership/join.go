package membership

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"time"
)

// maxContacts is the most exchanges of member lists that a node starts at once.
const maxContacts = 16

// rejoin looks for seeds and lost members for ever. Memberlist never contacts a
// node that it has forgotten, so a long split would not heal without this.
func (m *Membership) rejoin() {
	for pause := m.cfg.Heartbeat / 10; ; pause = min(2*pause, 2*m.cfg.Heartbeat) {
		seeds, err := m.resolveSeeds()
		if err != nil {
			m.noteError(err)
		}
		var wanted []netip.AddrPort
		m.change(func(r *roster, now time.Time) {
			seeds = slices.DeleteFunc(seeds, func(addr netip.AddrPort) bool { return m.aliases[addr] })
			r.joined = r.joined || err == nil && len(seeds) == 0
			alive, lost := r.addresses(now)
			wanted = slices.DeleteFunc(seeds, func(addr netip.AddrPort) bool { return r.joined && alive[addr] })
			if len(lost) > 0 {
				wanted = append(wanted, lost[rand.N(len(lost))])
			}
		})
		for _, i := range rand.Perm(len(wanted)) {
			m.Contact(wanted[i])
		}
		if !m.sleep(pause) {
			return
		}
	}
}

func (m *Membership) sleep(d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-m.ctx.Done():
		return false
	}
}

func (m *Membership) resolveSeeds() (all []netip.AddrPort, err error) {
	ctx, cancel := context.WithTimeout(m.ctx, m.cfg.Timeout)
	defer cancel()
	for _, seed := range m.cfg.Seeds {
		addrs, failure := Resolve(ctx, seed)
		if slices.Contains(addrs, m.cfg.Self.Addr) {
			// If localhost is this node, its other address is not another.
			addrs = slices.DeleteFunc(addrs, func(addr netip.AddrPort) bool { return addr.Addr().IsLoopback() })
		}
		all, err = append(all, addrs...), errors.Join(err, failure)
	}
	return all, err
}

// Resolve returns the addresses of a host:port pair, those of IPv4 first.
func Resolve(ctx context.Context, hostPort string) ([]netip.AddrPort, error) {
	host, port, err := SplitHostPort(hostPort)
	if err != nil {
		return nil, err
	}
	ips, err := net.DefaultResolver.LookupNetIP(ctx, "ip", host)
	addrs := make([]netip.AddrPort, len(ips))
	for i, ip := range ips {
		addrs[i] = netip.AddrPortFrom(ip.Unmap(), port)
	}
	slices.SortFunc(addrs, netip.AddrPort.Compare)
	return addrs, err
}

// SplitHostPort is [net.SplitHostPort] for a port that must be a number.
func SplitHostPort(hostPort string) (host string, port uint16, err error) {
	host, digits, err := net.SplitHostPort(hostPort)
	if err != nil {
		return "", 0, err
	}
	n, err := strconv.ParseUint(digits, 10, 16)
	if err != nil {
		return "", 0, fmt.Errorf("address %s: the port must be a number up to 65535", hostPort)
	}
	return host, uint16(n), nil
}

// Contact exchanges member lists with the node at addr, in the background. That
// settles a disagreement sooner than gossip would. Calls that pile up are dropped.
func (m *Membership) Contact(addr netip.AddrPort) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.ctx.Err() != nil || m.aliases[addr] || m.contacting[addr] || len(m.contacting) >= maxContacts {
		return
	}
	m.contacting[addr] = true
	m.running.Go(func() {
		if _, err := m.list.Join([]string{addr.String()}); err != nil {
			if first := errors.Unwrap(err); first != nil {
				err = first // of a list of one, whose own text takes several lines
			}
			if !m.isAlias(addr) {
				m.noteError(err)
			}
		}
		m.sleep(m.cfg.Heartbeat / 20)
		m.mu.Lock()
		defer m.mu.Unlock()
		delete(m.contacting, addr)
	})
}

func (m *Membership) noteAlias(addr netip.AddrPort) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.aliases[addr] = true
}

func (m *Membership) isAlias(addr netip.AddrPort) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.aliases[addr]
}

// noteError notes why a node could not be reached, and logs the first reason that
// keeps this one from joining.
func (m *Membership) noteError(err error) {
	m.mu.Lock()
	first := m.lastErr == nil && !m.roster.joined
	m.lastErr = err
	m.mu.Unlock()
	if first {
		m.cfg.Logger.Warn("cluster: cannot join yet, and will keep trying", "error", err)
	}
}

// LastError returns the last failure to reach another node, or nil.
func (m *Membership) LastError() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.lastErr
}
