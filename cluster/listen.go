package cluster

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/netip"
	"strings"

	"github.com/kgen/kgen/cluster/internal/membership"
)

// listen opens the node's port, and returns it with the address to advertise.
func (c Config) listen(ctx context.Context) (net.Listener, netip.AddrPort, error) {
	var none netip.AddrPort
	bind, err := c.resolveOwn(ctx, "BindAddr", c.BindAddr)
	if err != nil {
		return nil, none, err
	}
	if !bind.Addr().IsLoopback() && c.AuthToken == "" && c.TLS == nil && !c.AllowUnauthenticated {
		return nil, none, fmt.Errorf("cluster: Config.BindAddr is %s, beyond loopback; set AuthToken or TLS, or else AllowUnauthenticated", c.BindAddr)
	}

	public := netip.AddrPortFrom(bind.Addr(), 0)
	if addr := c.AdvertiseAddr; addr != "" {
		if _, _, err := net.SplitHostPort(addr); err != nil {
			addr = net.JoinHostPort(strings.Trim(addr, "[]"), "0")
		}
		public, err = c.resolveOwn(ctx, "AdvertiseAddr", addr)
		if err != nil {
			return nil, none, err
		}
	}
	if public.Addr().IsUnspecified() {
		return nil, none, fmt.Errorf("cluster: other nodes cannot dial %s; set Config.AdvertiseAddr to an address of this host", cmp.Or(c.AdvertiseAddr, c.BindAddr))
	}

	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", bind.String())
	if err != nil {
		return nil, none, fmt.Errorf("cluster: %w", err)
	}
	port := cmp.Or(public.Port(), listener.Addr().(*net.TCPAddr).AddrPort().Port())
	return listener, netip.AddrPortFrom(public.Addr(), port), nil
}

// resolveOwn resolves one of the node's own addresses. No host is every interface.
func (c Config) resolveOwn(ctx context.Context, field, hostPort string) (netip.AddrPort, error) {
	if host, port, err := membership.SplitHostPort(hostPort); err == nil && host == "" {
		return netip.AddrPortFrom(netip.IPv4Unspecified(), port), nil
	}
	addrs, err := c.resolver.Resolve(ctx, hostPort)
	if err != nil {
		return netip.AddrPort{}, fmt.Errorf("cluster: Config.%s: %w", field, err)
	}
	return addrs[0], nil
}

func dialTCP(ctx context.Context, addr netip.AddrPort) (net.Conn, error) {
	return new(net.Dialer).DialContext(ctx, "tcp", addr.String())
}
