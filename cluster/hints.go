package cluster

import (
	"github.com/kgen/kgen/cluster/internal/placement"
	"github.com/kgen/kgen/cluster/internal/protocol"
	"github.com/kgen/kgen/cluster/internal/transport"
)

// handOffHints delivers hints to the members that are back. Those for an earlier
// run of a member are dropped, since a new run fetches all it needs.
func (n *Node) handOffHints() {
	for n.pause(n.cfg.HeartbeatInterval, n.viewChanged.next()) {
		v := n.view.Load()
		for _, node := range n.hints.Prune(func(node uint64) bool { return v.byIncarnation[node] != nil }) {
			for m := v.byIncarnation[node]; m != nil && !m.Failed && n.deliverHints(v, m); {
			}
		}
	}
}

// deliverHints sends one batch, and reports whether all of it is done with.
func (n *Node) deliverHints(v *view, to *member) bool {
	batch := n.hints.Next(to.incarnation)
	results := make([]chan protocol.Kind, len(batch))
	for i, e := range batch {
		results[i] = make(chan protocol.Kind, 1)
		partition := placement.Of(e.Key)
		if !v.owns(to, partition) {
			results[i] <- protocol.Refused
			continue
		}
		request := protocol.Message{Kind: protocol.Put, Epoch: v.epochOf(partition), Entry: e}
		n.send(to, transport.Bulk, &request, func(reply *protocol.Message, err error) {
			if n.check(to, reply, err) != nil {
				results[i] <- protocol.NotReady
			} else {
				results[i] <- reply.Kind
			}
		})
	}
	done, delivered := 0, 0
	for _, result := range results {
		kind := <-result
		if kind == protocol.NotReady || kind == protocol.Disagree {
			break
		}
		done++
		if kind != protocol.Refused {
			delivered++
		}
	}
	n.hints.Done(to.incarnation, done, delivered)
	return done > 0 && done == len(batch)
}
