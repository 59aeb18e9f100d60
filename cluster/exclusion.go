package cluster

import (
	"maps"

	"github.com/kgen/kgen/cluster/internal/hlc"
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

// returns gives the members whose return is the only reason why whole copies must
// merge under v, each with the time at which its failure was noticed. It gives nil if
// there is another reason, and then every member's watermarks count.
//
// Those that stayed have kept their quorums, unless as many were away as hold a write.
// So they need no watermarks from each other, and from a returning member only if it
// has taken writes in their absence. Any other would cost them what that had evicted.
func (n *Node) returns(v, old *view, merging bool) map[uint64]hlc.Time {
	returned := map[uint64]hlc.Time{}
	if merging && old.mustMerge {
		if old.returned == nil {
			return nil
		}
		maps.Copy(returned, old.returned)
	}
	unexplained := v.Rejoins - old.Rejoins
	for incarnation, now := range v.Exclusions {
		was := old.Exclusions[incarnation]
		if now == was {
			continue
		}
		failedAt, ok := v.Returned[incarnation]
		if !ok {
			return nil
		}
		unexplained -= int(now.Theirs-was.Theirs) + int(min(now.Ours-was.Ours, 1))
		if _, twice := returned[incarnation]; !twice {
			returned[incarnation] = min(hlc.Time(max(failedAt.UnixNano(), 1)), n.clock.Now())
		}
	}
	if unexplained > 0 || len(returned) >= v.holders || v.table.Width() < old.table.Width() {
		return nil
	}
	return returned
}
