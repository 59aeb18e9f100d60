package membership

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"

	"github.com/kgen/kgen/cluster/internal/transport"
)

// A Resolver looks up the addresses of a host. Nil is the system's.
type Resolver func(ctx context.Context, host string) ([]netip.Addr, error)

// Resolve returns the addresses of a host:port pair, those of IPv4 first.
func (lookUp Resolver) Resolve(ctx context.Context, hostPort string) ([]netip.AddrPort, error) {
	host, port, err := SplitHostPort(hostPort)
	if err != nil {
		return nil, err
	}
	var ips []netip.Addr
	if lookUp != nil {
		ips, err = lookUp(ctx, host)
	} else {
		ips, err = net.DefaultResolver.LookupNetIP(ctx, "ip", host)
	}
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

// A seed is one of the configured ones, as it last resolved.
type seed struct {
	name  string
	addrs []netip.AddrPort
	err   error
}

// resolveSeeds looks all names up at once, so that a silent one does not use up the others' time.
func (m *Membership) resolveSeeds() []seed {
	ctx, cancel := context.WithTimeout(m.ctx, m.cfg.Timeout)
	defer cancel()
	self, seeds := m.cfg.Self.Addr, make([]seed, len(m.cfg.Seeds))
	var lookups sync.WaitGroup
	for i, name := range m.cfg.Seeds {
		lookups.Go(func() {
			addrs, err := m.cfg.Resolver.Resolve(ctx, name)
			if slices.Contains(addrs, self) {
				// If localhost is this node, its address of the other family is not another.
				addrs = slices.DeleteFunc(addrs, func(addr netip.AddrPort) bool {
					return addr.Addr().IsLoopback() && addr.Addr().Is4() != self.Addr().Is4()
				})
			}
			seeds[i] = seed{name, addrs, err}
		})
	}
	lookups.Wait()
	return seeds
}

// ownAnswers is how often an address must lead to this node itself before it counts
// as its own. It may be a load balancer's, so it is dialled again all the same.
const ownAnswers = 3

// A seedList is what a node knows of its seeds. It is not safe for concurrent use.
type seedList struct {
	self   netip.AddrPort
	seeds  []seed
	states map[netip.AddrPort]*seedState // of each address of seeds
}

type seedState struct {
	err        error // why the last exchange failed
	ownAnswers int
}

// update takes in a new resolution.
func (l *seedList) update(seeds []seed) {
	states := map[netip.AddrPort]*seedState{}
	for _, s := range seeds {
		for _, addr := range s.addrs {
			states[addr] = l.states[addr]
			if states[addr] == nil {
				states[addr] = new(seedState)
			}
		}
	}
	l.seeds, l.states = seeds, states
}

func (l *seedList) has(addr netip.AddrPort) bool { return l.states[addr] != nil }

// note records how an exchange ended, and reports whether a seed has begun to fail.
func (l *seedList) note(addr netip.AddrPort, err error) bool {
	s := l.states[addr]
	if s == nil {
		return false
	}
	if errors.Is(err, transport.ErrSelf) {
		s.ownAnswers++
		err = nil
	}
	begun := err != nil && (s.err == nil || isRefused(s.err) != isRefused(err))
	s.err = err
	return begun
}

func (l *seedList) isSelf(addr netip.AddrPort) bool {
	return addr == l.self || l.states[addr].ownAnswers >= ownAnswers
}

// mayStartAlone reports whether the node is the first of its cluster, as far as it
// can tell: every seed is the node itself, or the first is and no other runs.
// Silence is no sign of that, since the others may be there beyond a split.
func (l *seedList) mayStartAlone() bool {
	first := len(l.seeds) > 0 && len(l.seeds[0].addrs) > 0 && l.isSelf(l.seeds[0].addrs[0])
	for _, s := range l.seeds {
		if s.err != nil && (!first || isTimeout(s.err)) {
			return false
		}
		for _, addr := range s.addrs {
			if !l.isSelf(addr) && (!first || !isRefused(l.states[addr].err)) {
				return false
			}
		}
	}
	return true
}

func isRefused(err error) bool {
	const onWindows = syscall.Errno(10061) // WSAECONNREFUSED
	return errors.Is(err, syscall.ECONNREFUSED) || errors.Is(err, onWindows)
}

func isTimeout(err error) bool {
	failure, ok := errors.AsType[net.Error](err)
	return ok && failure.Timeout()
}

// trouble says why the seeds that have failed did so. It leaves out the addresses of members.
func (l *seedList) trouble(members map[netip.AddrPort]bool) string {
	const most = 5
	var reasons []string
	for _, s := range l.seeds {
		if s.err != nil {
			reasons = append(reasons, fmt.Sprintf("seed %s: %v", s.name, s.err))
		}
		for _, addr := range s.addrs {
			if err := l.states[addr].err; err != nil && !members[addr] {
				reasons = append(reasons, fmt.Sprintf("seed %s: %v", addr, err))
			}
		}
	}
	if len(reasons) > most {
		reasons = append(reasons[:most], fmt.Sprintf("and %d more", len(reasons)-most))
	}
	return strings.Join(reasons, "; ")
}

// SeedTrouble says why seeds could not be reached when they were last tried, or returns "".
func (m *Membership) SeedTrouble() string {
	m.mu.Lock()
	defer m.mu.Unlock()
	alive, _ := m.roster.addresses(m.cfg.Now())
	return m.seeds.trouble(alive)
}
