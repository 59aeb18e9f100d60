package cluster

import (
	"context"
	"slices"
	"time"

	"github.com/kgen/kgen/cluster/internal/placement"
	"github.com/kgen/kgen/cluster/internal/protocol"
	"github.com/kgen/kgen/internal/backend/overdue"
)

// A grant is a lease that this node holds.
type grant struct {
	protocol.Entry // the key, the lease's version and the LeaseTTL
	granter        *member
	// overdueAfter is the age from which the load is overdue, once its starter has left.
	overdueAfter time.Duration
}

// acquire asks for the leases on keys that reads have missed, at the versions given.
// It returns those that were granted, also with an error.
func (n *Node) acquire(ctx context.Context, missed []protocol.Entry) (grants []grant, _ error) {
	err := n.run(ctx, batch{
		entries: missed,
		begin: func(a attempt, i int) *poll {
			p := n.pollOwners(a, protocol.Message{Kind: protocol.Acquire, Entry: missed[i]}, 1)
			// All callers turn to the same substitute.
			p.first, p.inTurn = 1+max(slices.IndexFunc(p.members, func(m *member) bool { return !m.Failed }), 0), true
			return p
		},
		end: func(i int, _ *poll, votes []answer) bool {
			if v := votes[0]; v.kind == protocol.OK {
				lease := protocol.Entry{Key: missed[i].Key, Version: v.entry.Version, TTL: n.cfg.LeaseTTL}
				grants = append(grants, grant{lease, v.from, max(v.entry.TTL, overdue.After(0))})
			}
			return true
		},
	})
	return grants, err
}

// tellOwners sends a Renew or an Overdue for each grant, to its granter and to the
// owners, which have records of the load. Heard, if set, gets the granter's replies.
func (n *Node) tellOwners(kind protocol.Kind, grants []grant, ttl time.Duration, heard func(protocol.Kind)) {
	v, out := n.view.Load(), outbox{}
	for _, g := range grants {
		request := &protocol.Message{Kind: kind, Entry: protocol.Entry{Key: g.Key, Version: g.Version, TTL: ttl}}
		out.add(g.granter, request, func(reply *protocol.Message, err error) {
			if err == nil && heard != nil {
				heard(reply.Kind)
			}
		})
		for _, m := range v.owners(nil, placement.Of(g.Key)) {
			if m.incarnation != g.granter.incarnation {
				out.add(m, request, func(*protocol.Message, error) {})
			}
		}
	}
	n.flush(out)
}

func (n *Node) releaseLeases(grants []grant) { n.tellOwners(protocol.Renew, grants, 0, nil) }

func (n *Node) serveAcquire(e protocol.Entry) protocol.Message {
	version := n.newVersion()
	if !n.leases.Acquire(e.Key, e.Version.Time, version, n.cfg.LeaseTTL) {
		return protocol.Message{Kind: protocol.Taken}
	}
	n.counters.leases.Add(1)
	others := n.store.Loads(e.Key, e.Version.Time)
	return protocol.Message{Kind: protocol.OK, Entry: protocol.Entry{Version: version, TTL: overdue.After(others)}}
}

// serveFence also has every owner hold the lease. Its waiters turn to the next owner
// whenever the granter is slow to answer, and would otherwise be granted another.
func (n *Node) serveFence(request *protocol.Message) (reply protocol.Message) {
	reply.Kind, reply.Entry = n.store.Read(request)
	if lease := request.Entry; reply.Kind == protocol.OK && !isLive(reply.Entry) && lease.TTL > 0 {
		n.leases.Acquire(lease.Key, reply.Entry.Version.Time, lease.Version, lease.TTL)
	}
	return reply
}

// serveRenew answers a Renew or an Overdue.
func (n *Node) serveRenew(request *protocol.Message) protocol.Message {
	e := request.Entry
	displaced := n.store.RenewLoad(e)
	if request.Kind == protocol.Overdue {
		e.TTL = 0
	}
	n.leases.Renew(e.Key, e.Version, e.TTL)
	if displaced {
		return protocol.Message{Kind: protocol.Superseded}
	}
	return protocol.Message{Kind: protocol.OK}
}
