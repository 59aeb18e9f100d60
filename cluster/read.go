package cluster

import (
	"context"

	"github.com/kgen/kgen/cluster/internal/protocol"
)

// read returns the entry for a request's key. If that is not live, its version is
// at least that of every write that was acknowledged before the call.
func (n *Node) read(ctx context.Context, request protocol.Message) (e protocol.Entry, err error) {
	err = n.retry(ctx, func(a attempt) error {
		p := n.pollRead(a, request)
		defer p.end()
		votes, err := p.run(ctx, a)
		if err == nil {
			e = n.endRead(p, votes)
		}
		return err
	})
	return e, err
}

func (n *Node) pollRead(a attempt, request protocol.Message) *poll {
	p := n.pollOwners(a, request, a.read)
	if a.read == 1 && request.Kind != protocol.Fence {
		p.preferSelf(a.self)
	}
	p.settled = func(votes []answer, need int) bool {
		_, sure := tally(votes, need)
		return sure
	}
	return p
}

func (n *Node) endRead(p *poll, votes []answer) protocol.Entry {
	n.counters.quorumReads.Add(1)
	best, _ := tally(votes, p.need)
	if best.from != nil {
		n.requestRepair(p.request.Entry.Key, best, votes)
	}
	return best.entry
}

// checkWritable returns an error unless as many of a key's owners vote as a write needs.
func (n *Node) checkWritable(ctx context.Context, key string) error {
	return n.retry(ctx, func(a attempt) error {
		p := n.pollOwners(a, protocol.Message{Kind: protocol.Peek, Entry: protocol.Entry{Key: key}}, a.write)
		defer p.end()
		_, err := p.run(ctx, a)
		return err
	})
}

// tally returns the result of a read that needs so many votes, and whether more
// votes could not improve on it. The result is from no member if it is Absent.
//
// The newest entry among the votes stands if enough owners vouch for it, that is,
// have a bound no higher. Any such owners include one that took each acknowledged
// write, and its bound has not fallen since; so none is newer than the entry.
//
// An owner that lacks the key vouches only if its watermark is below the entry.
// Suppose that A and B took v2, C still holds v1, and A has evicted the key. A
// read of A and C finds only v1, but A's watermark is at least v2: a miss, unless
// B answers too.
func tally(votes []answer, need int) (best answer, sure bool) {
	var floor protocol.Entry
	for _, v := range votes {
		floor.Version.Time = max(floor.Version.Time, v.entry.Version.Time)
		if v.entry.State != protocol.Absent && (best.from == nil || v.entry.Version.Compare(best.entry.Version) > 0) {
			best = v
		}
	}
	if best.from == nil {
		return answer{entry: floor}, true
	}
	vouching := 0
	for _, v := range votes {
		if v.entry.State != protocol.Absent || v.entry.Version.Time < best.entry.Version.Time {
			vouching++
		}
	}
	if vouching < need {
		return answer{entry: floor}, false
	}
	return best, true
}
