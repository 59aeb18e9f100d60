package rediscache

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/redis/rueidis"
)

// sentinels tell a client where its primary is. The Sentinel client of rueidis is
// not used: it spins while no Sentinel answers, and gives them the primary's login.
type sentinels struct {
	client  *client
	doubted atomic.Bool // a call has failed since the last question

	mu      sync.Mutex
	asked   int      // the index of the address that is asked
	session *session // with that one, or nil
}

const (
	sentinelInterval = 250 * time.Millisecond // between questions
	sentinelPatience = time.Second            // for an answer, before the next Sentinel is asked
)

// doubt has another Sentinel asked next, since this one may be cut off from the rest.
// It does nothing to nil sentinels.
func (s *sentinels) doubt() {
	if s != nil {
		s.doubted.Store(true)
	}
}

// watch makes the client follow the primary, until the client is closed.
func (s *sentinels) watch() {
	c := s.client
	for sleep(c.life, sentinelInterval) {
		if current := c.session.Load(); current != nil {
			if addr, err := s.primary(c.life); err == nil && addr != current.addrs[0] {
				c.connect(addr)
			}
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.session.close()
}

// openPrimary opens a session with the primary, which is at addr if that is known.
func (s *sentinels) openPrimary(ctx context.Context, addr string, tracked bool) (_ *session, err error) {
	if addr == "" {
		addr, err = s.primary(ctx)
		if err != nil {
			return nil, err
		}
	}
	e := s.client.endpoint
	primary, err := s.client.open(ctx, target{addrs: []string{addr}, login: e.login, db: e.db, tracked: tracked, single: true})
	if err == nil && isReplica(primary.Do(context.Background(), hello(primary.B()))) {
		primary.close()
		err = unavailable(errors.New("it is a replica"))
	}
	if err != nil {
		s.doubt()
		return nil, fmt.Errorf("the primary %s: %w", addr, err)
	}
	return primary, nil
}

// primary returns the address that the first Sentinel to answer gives.
func (s *sentinels) primary(ctx context.Context) (addr string, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	addrs := s.client.endpoint.addrs
	if s.doubted.Swap(false) && len(addrs) > 1 {
		s.moveOn()
	}
	for range addrs {
		addr, err = s.ask(ctx)
		if err == nil || ctx.Err() != nil {
			break
		}
		s.moveOn()
	}
	return addr, err
}

func (s *sentinels) moveOn() {
	if s.session != nil {
		s.session.hangUp() // or closing would wait for one that is silent
		s.session.close()
	}
	s.session, s.asked = nil, (s.asked+1)%len(s.client.endpoint.addrs)
}

func (s *sentinels) ask(ctx context.Context) (_ string, err error) {
	e := s.client.endpoint
	if len(e.addrs) > 1 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, sentinelPatience)
		defer cancel()
	}
	if s.session == nil {
		s.session, err = s.client.open(ctx, target{addrs: e.addrs[s.asked:][:1], login: e.sentinelLogin, single: true})
		if err != nil {
			return "", fmt.Errorf("the Sentinel %s, whose password is Config.SentinelPassword: %w", e.addrs[s.asked], err)
		}
	}
	reply, err := detach(ctx, s.session, s.session.B().SentinelGetMasterAddrByName().Master(e.masterSet).Build(), sendOne)
	if err != nil {
		return "", unavailable(withoutArguments(err))
	}
	hostPort, err := reply.AsStrSlice()
	switch {
	case rueidis.IsRedisNil(err):
		return "", fmt.Errorf("the Sentinel %s does not know the master_set of Config.URL", e.addrs[s.asked])
	case err != nil:
		return "", fmt.Errorf("asking %s as a Sentinel: %w", e.addrs[s.asked], withoutArguments(err))
	case len(hostPort) != 2:
		return "", fmt.Errorf("the Sentinel %s gave no host and port", e.addrs[s.asked])
	}
	return net.JoinHostPort(hostPort[0], hostPort[1]), nil
}
