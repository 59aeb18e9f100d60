package cluster

import (
	"github.com/kgen/kgen/cluster/internal/membership"
	"github.com/kgen/kgen/cluster/internal/protocol"
)

// A node may lose its place without noticing, and come back under the same epochs.
// So each request says how often its sender has gone on without the receiver.

// settleExclusions tells members of their new exclusions, which otherwise they would
// learn only with the next request. And a member that fails while this node is
// merging may be left out of that, so it is merged when it is back.
func (n *Node) settleExclusions(v, old *view, merging bool) {
	for _, m := range v.members {
		was := old.byIncarnation[m.incarnation]
		if m.exclusions.Theirs > old.Exclusions[m.incarnation].Theirs {
			n.tell(m, protocol.Message{Kind: protocol.Status})
		}
		if merging && m.Failed && was != nil && !was.Failed && m.exclusions != (membership.Exclusions{}) {
			n.members.Unmerged(m.incarnation)
		}
	}
}

// knowsExclusions reports whether the view allows for so many exclusions of this node,
// as a member has counted them. If not, the next one will: until then the node's
// votes could lack what the member took in its place.
func (n *Node) knowsExclusions(from, count uint64) bool {
	if count == 0 || n.view.Load().Exclusions[from].Ours >= count {
		return true
	}
	n.members.NoteExclusions(from, count)
	return false
}
