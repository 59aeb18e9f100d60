package cluster

import (
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/kgen/kgen/cluster/internal/hlc"
	"github.com/kgen/kgen/cluster/internal/membership"
	"github.com/kgen/kgen/cluster/internal/placement"
	"github.com/kgen/kgen/cluster/internal/protocol"
	"github.com/kgen/kgen/cluster/internal/replica"
)

// A view is the cluster as one node sees it at one moment. It never changes.
//
// Nodes need not agree on their views. Each request names the epoch of its
// partition, which stands for the owners down to their incarnations, and gets a
// vote only from a node that sees the same. So all votes of a quorum are cast
// under one epoch, and a node that has listed its copy for a new owner casts no
// more under the old one.
type view struct {
	membership.Snapshot
	number uint64
	since  time.Time
	epoch  uint64 // of all placed members
	quorums

	members       []*member
	placed        []*member // those that are not leaving, as the table numbers them
	byIncarnation map[uint64]*member
	self          *member // nil if a later run has taken this node's ID
	table         placement.Table

	// mustMerge is set if whole copies have lost their votes, under this view or
	// under an earlier one whose merging was not over. See [Node.returns] for the rest.
	mustMerge bool
	returned  map[uint64]hlc.Time
}

type member struct {
	membership.Member
	incarnation uint64
	exclusions  membership.Exclusions
	unbatched   atomic.Bool  // it has refused a Batch
	abandoned   atomic.Int64 // see [maxAbandoned]
}

func (n *Node) newView(s membership.Snapshot, old *view) *view {
	v := &view{Snapshot: s, number: old.number + 1, since: time.Now(), byIncarnation: map[uint64]*member{}}
	for _, m := range s.Members {
		m := &member{Member: m, incarnation: m.Incarnation(), exclusions: s.Exclusions[m.Incarnation()]}
		v.members, v.byIncarnation[m.incarnation] = append(v.members, m), m
		if !m.Leaving && s.Joined {
			v.placed = append(v.placed, m)
			v.epoch += m.incarnation
		}
	}
	v.table = old.table
	if v.epoch != old.epoch {
		v.table = placement.NewTable(placementNodes(v.placed), n.cfg.ReplicationFactor)
	}
	v.self, v.quorums = v.byIncarnation[n.incarnation], n.cfg.quorums().among(v.table.Width())
	return v
}

func placementNodes(members []*member) []placement.Node {
	nodes := make([]placement.Node, len(members))
	for i, m := range members {
		nodes[i] = placement.NewNode(m.ID, m.Weight)
	}
	return nodes
}

// owners appends a partition's owners to dst, the primary first.
func (v *view) owners(dst []*member, partition int) []*member {
	for _, i := range v.table.Owners(partition) {
		dst = append(dst, v.placed[i])
	}
	return dst
}

// peers returns the owners of a partition, but for this node and the failed.
func (v *view) peers(partition int) []*member {
	return slices.DeleteFunc(v.owners(nil, partition), func(m *member) bool { return m == v.self || m.Failed })
}

func (v *view) anyOwner(partition int, is func(*member) bool) bool {
	return slices.ContainsFunc(v.table.Owners(partition), func(i int) bool { return is(v.placed[i]) })
}

func (v *view) owns(m *member, partition int) bool {
	return v.anyOwner(partition, func(owner *member) bool { return owner == m })
}

func (v *view) epochOf(partition int) (epoch uint64) {
	for _, i := range v.table.Owners(partition) {
		epoch += v.placed[i].incarnation
	}
	return epoch
}

// usable returns the reason, if there is one, why no call can be made under v.
func (n *Node) usable(v *view) error {
	switch {
	case !v.Joined:
		return errors.New("no seed has answered" + n.seedSuffix())
	case v.self == nil:
		return fmt.Errorf("another process has taken the NodeID %q", n.cfg.NodeID)
	case len(v.placed) < n.cfg.MinMembers:
		return fmt.Errorf("the cluster has %d members, and MinMembers is %d%s", len(v.placed), n.cfg.MinMembers, n.seedSuffix())
	}
	return nil
}

// watchMembers keeps the view up to date.
func (n *Node) watchMembers() {
	for n.pause(n.refreshView(), n.members.Changed()) {
	}
}

// refreshView returns how long the view holds if no member changes.
func (n *Node) refreshView() time.Duration {
	n.viewMu.Lock()
	defer n.viewMu.Unlock()
	s, until := n.members.Snapshot()
	if old := n.view.Load(); s.Joined != old.Joined || s.OlderMembers != old.OlderMembers || s.Rejoins != old.Rejoins || !slices.Equal(s.Members, old.Members) {
		v := n.newView(s, old)
		merging := n.store.Unready() > 0
		v.mustMerge = merging && old.mustMerge || v.Rejoins != old.Rejoins || v.table.Width() < old.table.Width()
		v.returned = n.returns(v, old, merging)
		n.assign(v, old) // first, so that whoever sees v finds the partitions as v has them
		n.view.Store(v)
		n.settleExclusions(v, old, merging || v.Rejoins != old.Rejoins)
		n.viewChanged.fire()
		n.progressed.fire()
		n.logChanges(v, old)
	}
	if until.IsZero() {
		return forever
	}
	return time.Until(until)
}

// assign moves the partitions to v, and lowers the copy state of those whose
// copies can no longer be trusted as they were.
func (n *Node) assign(v, old *view) {
	limit := protocol.Voting
	switch {
	case v.OlderMembers != old.OlderMembers:
		// The cluster may be older than this node thought, as when the one node
		// without seeds restarts, and so may have counted on its earlier run.
		limit = protocol.Partial
	case v.Rejoins != old.Rejoins:
		// Both sides of a split may have taken writes: merge before serving.
		limit = protocol.Whole
	case v.table.Width() < old.table.Width():
		// An owner has gone and none takes its place, so those that stay must
		// each take over what only it and another held.
		limit = protocol.Whole
	}

	restarted := map[*member]bool{}
	for _, m := range v.placed {
		if m.Restarted && old.byIncarnation[m.incarnation] == nil {
			restarted[m] = true
		}
	}
	for p := range placement.Partitions {
		a, limit := replica.Assignment{View: v.number, Epoch: v.epochOf(p), Owner: v.owns(v.self, p)}, limit
		if !a.Owner && len(restarted) > 0 && v.anyOwner(p, func(m *member) bool { return restarted[m] }) {
			// A former owner's copy lacks the writes that the restarted owner's
			// earlier run has taken since, so it is no source for that one.
			limit = protocol.Partial
		}
		n.store.Assign(p, a, limit)
	}
}

func (n *Node) logChanges(v, old *view) {
	for _, m := range v.members {
		if was := old.byIncarnation[m.incarnation]; m != v.self && (was == nil || was.state() != m.state()) {
			n.cfg.Logger.Info("cluster: member is "+string(m.state()), "member", m.ID, "addr", m.Addr)
		}
	}
	for _, m := range old.members {
		if m == old.self && v.self == nil && n.closing.Err() == nil {
			n.cfg.Logger.Error("cluster: another process has taken this node's ID")
		} else if v.byIncarnation[m.incarnation] == nil {
			n.cfg.Logger.Info("cluster: member is gone", "member", m.ID, "addr", m.Addr)
		}
	}
}
