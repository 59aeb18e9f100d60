package membership

import (
	"context"
	"log/slog"
	"net"
	"net/netip"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen/cluster/internal/transport"
)

// A crashed member costs a dial a second, and then refuses it.
const dialTime = time.Second

// startReported returns a membership that takes a for alive, and a function by which
// another node reports that a has lost its place. It must be called in a bubble.
func startReported(t *testing.T, a Member) (_ *Membership, report func()) {
	t.Helper()
	wire := transport.New(transport.Config{Timeout: time.Minute, Dial: func(context.Context, netip.AddrPort) (net.Conn, error) {
		time.Sleep(dialTime)
		return nil, syscall.ECONNREFUSED
	}})
	m, err := Start(Config{
		Self:      Member{ID: "self", Addr: netip.MustParseAddrPort("127.0.0.1:1")},
		Heartbeat: time.Minute, Timeout: time.Minute, Grace: time.Hour,
		Clock: time.Now, Transport: wire, Logger: slog.New(slog.DiscardHandler),
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		wire.Close()
		m.Close()
	})
	m.change(func(r *roster, now time.Time) { r.listed(a, now) })
	a.Failed = true
	state, _ := states.Append(nil, []place{{a, -time.Hour}})
	return m, func() { delegate{m}.MergeRemoteState(state, false) }
}

func TestReportHoldsForOneDial(t *testing.T) {
	a := Member{ID: "a", Addr: netip.MustParseAddrPort("127.0.0.1:2")}
	for name, c := range map[string]struct {
		// before leads up to a report, after which a dial fails.
		before    func(m *Membership, report func())
		keepPlace bool
	}{
		"that it starts": {func(*Membership, func()) {}, false},
		"that is under way": {func(_ *Membership, report func()) {
			report()
			time.Sleep(dialTime / 2)
		}, false},
		"and not if that has just ended": {func(m *Membership, _ func()) {
			m.Contact(a)
			time.Sleep(dialTime)
		}, true},
		"and not if there are too many": {func(m *Membership, _ func()) {
			for i := range uint64(maxContacts) {
				m.contact(target{a.Addr, i + 1})
			}
		}, true},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				m, report := startReported(t, a)
				c.before(m, report)
				synctest.Wait()
				report()
				time.Sleep(10 * dialTime)
				m.Contact(a)
				time.Sleep(10 * dialTime)
				if s, _ := m.Snapshot(); (len(s.Members) == 2) != c.keepPlace {
					t.Errorf("the members are %v", s.Members)
				}
			})
		})
	}
}
