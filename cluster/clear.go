package cluster

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/kgen/kgen/cluster/internal/placement"
	"github.com/kgen/kgen/cluster/internal/protocol"
)

// clear invalidates every version so far in the cache with the given prefix. It is a
// write to all partitions at once: the first round clears nothing, and brings in
// the owners' clocks; the second leaves a mark above them.
func (n *Node) clear(ctx context.Context, prefix string) error {
	mark := protocol.Entry{Key: prefix}
	if err := n.mark(ctx, mark); err != nil {
		return err
	}
	mark.Version = n.newVersion()
	return n.mark(ctx, mark)
}

var errUnsure = errors.New("some owners are still gathering their data, and not all members have answered")

func (n *Node) mark(ctx context.Context, mark protocol.Entry) error {
	return n.retry(ctx, func(a attempt) error {
		// With only so few members missing, no partition can lack its quorum.
		need := len(a.members) - (a.table.Width() - a.write)
		p := n.newPoll(protocol.Message{Kind: protocol.Clear, Epoch: a.epoch, Entry: mark}, need)
		defer p.end()
		p.members, p.first = append(p.members, a.members...), len(a.members)
		p.settled = func(votes []answer, _ int) bool { return a.covers(votes) }
		switch votes, err := p.run(ctx, a); {
		case a.covers(votes):
			return nil
		case err != nil:
			return err
		default:
			return &quorumError{len(votes), len(a.members), errUnsure, true}
		}
	})
}

// covers reports whether the voters' clocks are above every acknowledged write,
// and every read will meet one of them. That is so if they are all the members,
// or if every partition has a write quorum among those that are sure.
func (v *view) covers(votes []answer) bool {
	if len(votes) == len(v.members) {
		return true
	}
	sure := make([]int, len(v.placed))
	for _, vote := range votes {
		if i := slices.Index(v.placed, vote.from); i >= 0 && vote.kind == protocol.OK {
			sure[i] = 1
		}
	}
	for p := range placement.Partitions {
		count := 0
		for _, owner := range v.table.Owners(p) {
			count += sure[owner]
		}
		if count < v.write {
			return false
		}
	}
	return true
}

// serveClear looks at the view only after it has taken the mark. So if it votes,
// every node that joins or restarts later gets the mark with its lists.
//
// A mark also holds for the data that a node has yet to gather. But that node's
// clock may be behind the data, until the skew has passed since the view changed.
func (n *Node) serveClear(request *protocol.Message) protocol.Message {
	if err := n.store.MayClear(request.Entry.Key); err != nil {
		return protocol.Refusal(err)
	}
	n.store.Clear(request.Entry)
	switch v := n.view.Load(); {
	case v.epoch != request.Epoch:
		return protocol.Message{Kind: protocol.Disagree}
	case n.store.Unready() > 0 && time.Since(v.since) < n.cfg.MaxClockSkew:
		return protocol.Message{Kind: protocol.Superseded}
	}
	return protocol.Message{Kind: protocol.OK}
}
