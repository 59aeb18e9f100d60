package cluster

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/kgen/kgen/cluster/internal/hlc"
	"github.com/kgen/kgen/cluster/internal/protocol"
)

// errKeyChanged ends a wait for a load whose key has been written meanwhile.
var errKeyChanged = errors.New("the key has changed")

// load is the work on a key that a read has missed, at the version seen. It waits
// for the key's lease, and returns the entry of fetch, which it stores; or else
// errKeyChanged.
//
// The entry gets the lease's version, so every write that starts during fetch
// wins over it: see [replica.Store.Read].
func (n *Node) load(ctx context.Context, key string, seen hlc.Time, fetch func() (protocol.Entry, error)) (protocol.Entry, error) {
	const longestPause = 100 * time.Millisecond
	request := protocol.Message{Kind: protocol.Acquire, Entry: protocol.Entry{Key: key, Version: hlc.Version{Time: seen}}}
	for pause := 2 * time.Millisecond; ; pause = min(2*pause, longestPause) {
		var grant answer
		err := n.retry(ctx, func(a attempt) error {
			p := n.pollOwners(a, request, 1)
			defer p.release()
			p.first, p.inTurn = 1, true // so that all callers turn to the same substitute
			votes, err := p.run(ctx, a)
			if err == nil {
				grant = votes[0]
			}
			return err
		})
		if err != nil {
			return protocol.Entry{}, err
		}
		if grant.kind == protocol.OK {
			return n.loadLeased(ctx, grant.from, protocol.Entry{Key: key, Version: grant.entry.Version}, fetch)
		}

		if err := n.sleep(ctx, pause); err != nil {
			return protocol.Entry{}, err
		}
		e, err := n.readAgain(ctx, protocol.Message{Kind: protocol.Peek, Entry: protocol.Entry{Key: key}})
		if err != nil {
			return protocol.Entry{}, err
		}
		request.Entry.Version.Time = max(seen, e.Version.Time)
	}
}

// readAgain is read for a key that is expected to be absent.
func (n *Node) readAgain(ctx context.Context, request protocol.Message) (protocol.Entry, error) {
	e, err := n.read(ctx, request)
	if err == nil && e.State == protocol.Live {
		err = errKeyChanged
	}
	return e, err
}

func (n *Node) loadLeased(ctx context.Context, granter *member, lease protocol.Entry, fetch func() (protocol.Entry, error)) (protocol.Entry, error) {
	defer n.keepLease(ctx, granter, lease)()
	// The last holder may have stored its value since this node missed.
	if _, err := n.readAgain(ctx, protocol.Message{Kind: protocol.Fence, Entry: lease}); err != nil {
		return protocol.Entry{}, err
	}
	e, err := fetch()
	if err == nil && storable(e) && ctx.Err() == nil {
		e.Version = lease.Version
		_ = n.put(ctx, e, false) // a value that cannot be kept is still the right answer
	}
	return e, err
}

// keepLease renews a lease until ctx ends or release is called, and then ends it.
func (n *Node) keepLease(ctx context.Context, granter *member, lease protocol.Entry) (release func()) {
	ctx, cancel := context.WithCancel(ctx)
	var keeper sync.WaitGroup
	keeper.Go(func() {
		defer n.releaseLease(granter, lease)
		for lease.TTL = n.cfg.LeaseTTL; n.sleep(ctx, n.cfg.LeaseTTL/4) == nil; {
			n.tell(granter, protocol.Message{Kind: protocol.Renew, Entry: lease})
		}
	})
	return func() {
		cancel()
		keeper.Wait()
	}
}

func (n *Node) releaseLease(granter *member, lease protocol.Entry) {
	lease.TTL = 0
	n.tell(granter, protocol.Message{Kind: protocol.Renew, Entry: lease})
}

func (n *Node) serveAcquire(e protocol.Entry) protocol.Message {
	version := n.newVersion()
	if !n.leases.Acquire(e.Key, e.Version.Time, version, n.cfg.LeaseTTL) {
		return protocol.Message{Kind: protocol.Taken}
	}
	n.counters.leases.Add(1)
	return protocol.Message{Kind: protocol.OK, Entry: protocol.Entry{Version: version}}
}
