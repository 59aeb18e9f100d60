package membership

import (
	"errors"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/kgen/kgen/cluster/internal/transport"
)

// maxContacts is the most exchanges of member lists that a node starts at once.
const maxContacts = 16

// A target is whom a node exchanges member lists with. Only at a seed may that be
// any process: a member's address may have passed to a node of another cluster.
type target struct {
	addr        netip.AddrPort
	incarnation uint64 // 0 for any
}

func (m Member) target() target { return target{m.Addr, m.Incarnation()} }

// rejoin looks for seeds and lost members for ever. Memberlist never contacts a
// node that it has forgotten, so a long split would not heal without this.
func (m *Membership) rejoin() {
	for pause := m.cfg.Heartbeat / 10; ; pause = min(2*pause, 2*m.cfg.Heartbeat) {
		seeds := m.resolveSeeds()
		var wanted []target
		m.change(func(r *roster, now time.Time) {
			m.seeds.update(seeds)
			r.joined = r.joined || m.seeds.mayStartAlone()
			alive, lost := r.addresses(now)
			for addr := range m.seeds.states {
				if !r.joined || !alive[addr] {
					wanted = append(wanted, target{addr: addr})
				}
			}
			for _, rec := range r.doubted {
				wanted = append(wanted, rec.target())
			}
			if len(lost) > 0 {
				wanted = append(wanted, lost[rand.N(len(lost))])
			}
		})
		for _, i := range rand.Perm(len(wanted)) {
			m.contact(wanted[i])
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

// Contact exchanges member lists with a member, in the background. That settles a
// disagreement sooner than gossip would. Calls that pile up are dropped.
func (m *Membership) Contact(member Member) { m.contact(member.target()) }

func (m *Membership) contact(t target) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.beginExchange(t)
}

// beginExchange returns the exchange with t, which may have begun before, or nil if
// there can be none. The caller holds mu.
func (m *Membership) beginExchange(t target) *exchange {
	if m.ctx.Err() != nil || t.addr == m.cfg.Self.Addr || m.contacting[t] != nil || len(m.contacting) >= maxContacts {
		return m.contacting[t]
	}
	e := &exchange{done: make(chan struct{})}
	m.contacting[t] = e
	m.running.Go(func() {
		_ = m.exchangeWith(t) // noteDial has seen what matters of it
		close(e.done)
		m.sleep(m.cfg.Heartbeat / 20)
		m.mu.Lock()
		defer m.mu.Unlock()
		delete(m.contacting, t)
	})
	return e
}

func (m *Membership) exchangeWith(t target) error {
	_, err := m.list.Join([]string{t.String()})
	return err
}

// noteDial takes in how the dial for an exchange has ended.
func (m *Membership) noteDial(t target, err error) {
	var begunToFail bool
	m.change(func(r *roster, now time.Time) {
		if e := m.contacting[t]; e != nil {
			e.dialled, e.connected = true, e.connected || err == nil
		}
		switch {
		case t.incarnation == 0:
			begunToFail = m.seeds.note(t.addr, err)
		case err == nil:
			r.reached(t.incarnation, now)
		default:
			r.unreachable(t.incarnation, now)
		}
	})
	if begunToFail && m.ctx.Err() == nil {
		m.cfg.Logger.Warn("cluster: cannot reach a seed, and will keep trying", "seed", t.addr, "error", err)
	}
	m.noteReplaced(t, err)
}

// noteReplaced turns to the process that has a member's address now, if that is a seed.
func (m *Membership) noteReplaced(t target, err error) {
	if !errors.Is(err, transport.ErrReplaced) {
		return
	}
	m.mu.Lock()
	isSeed := m.seeds.has(t.addr)
	m.mu.Unlock()
	if isSeed {
		m.contact(target{addr: t.addr})
	}
}
