package membership

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"os"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen/cluster/internal/transport"
)

func TestWhoStartsAlone(t *testing.T) {
	self, other := netip.MustParseAddrPort("127.0.0.1:1"), netip.MustParseAddrPort("127.0.0.2:1")
	at := func(addrs ...netip.AddrPort) seed { return seed{addrs: addrs} }
	missing, silent := seed{err: &net.DNSError{IsNotFound: true}}, seed{err: &net.DNSError{IsTimeout: true}}
	for name, c := range map[string]struct {
		seeds []seed
		dials []error // of other
		want  bool
	}{
		"its own seed":                  {[]seed{at(self)}, nil, true},
		"first, before it has dialled":  {[]seed{at(self), at(other)}, nil, false},
		"first, and refused":            {[]seed{at(self), at(other), missing}, []error{syscall.ECONNREFUSED}, true},
		"first of one name":             {[]seed{at(self, other)}, []error{syscall.ECONNREFUSED}, true},
		"second, and refused":           {[]seed{at(other), at(self)}, []error{syscall.ECONNREFUSED}, false},
		"second to a missing name":      {[]seed{missing, at(self)}, nil, false},
		"first, and unanswered":         {[]seed{at(self), at(other)}, []error{syscall.ECONNREFUSED, os.ErrDeadlineExceeded}, false},
		"first, and not admitted":       {[]seed{at(self), at(other)}, []error{errors.New("wrong token")}, false},
		"first, with a silent resolver": {[]seed{at(self), silent}, nil, false},
		"balanced to itself once":       {[]seed{at(other)}, []error{transport.ErrSelf}, false},
		"balanced to itself always":     {[]seed{at(other)}, []error{transport.ErrSelf, transport.ErrSelf, transport.ErrSelf}, true},
	} {
		l := seedList{self: self}
		for _, err := range c.dials {
			l.update(c.seeds)
			l.note(other, err)
		}
		l.update(c.seeds)
		if got := l.mayStartAlone(); got != c.want {
			t.Errorf("%s: mayStartAlone = %t", name, got)
		}
	}
}

func TestSilentNameHidesNoOtherSeed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := &Membership{ctx: t.Context(), cfg: Config{Seeds: []string{"silent.test:1", "sound.test:1"}, Timeout: time.Second}}
		m.cfg.Resolver = func(ctx context.Context, host string) ([]netip.Addr, error) {
			if host == "silent.test" {
				<-ctx.Done()
			}
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			return []netip.Addr{netip.IPv6Loopback()}, nil
		}
		if seeds := m.resolveSeeds(); !isTimeout(seeds[0].err) || len(seeds[1].addrs) != 1 {
			t.Errorf("the seeds are %v", seeds)
		}
	})
}
