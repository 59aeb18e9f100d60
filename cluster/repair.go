package cluster

import "github.com/kgen/kgen/cluster/internal/protocol"

// A repairTask is a key that a read has found newer on another node.
type repairTask struct {
	holder uint64
	entry  protocol.Entry
}

// requestRepair tells the voters that are behind where to fetch a key. They do
// that themselves, because only the fetcher can tell how long a TTL was in transit.
func (n *Node) requestRepair(key string, best answer, votes []answer) {
	for _, v := range votes {
		if v.entry.Version.Compare(best.entry.Version) < 0 && (v.entry.State != protocol.Absent || v.entry.Version.Time < best.entry.Version.Time) {
			n.tell(v.from, protocol.Message{
				Kind:    protocol.Repair,
				Entry:   protocol.Entry{Key: key, Version: best.entry.Version},
				Numbers: []uint64{best.from.incarnation},
			})
		}
	}
}

func (n *Node) serveRepair(request *protocol.Message) protocol.Message {
	for _, holder := range request.Numbers {
		offer(n.repairs, repairTask{holder, protocol.Entry{Key: request.Entry.Key, Version: request.Entry.Version}})
	}
	return protocol.Message{Kind: protocol.OK}
}

func (n *Node) readRepair() {
	for n.ctx.Err() == nil {
		byHolder := map[uint64][]protocol.Entry{}
		for _, m := range gather(n.repairs, n.ctx.Done()) {
			byHolder[m.holder] = append(byHolder[m.holder], m.entry)
		}
		t := transfer{n, n.ctx, n.view.Load(), false}
		for holder, entries := range byHolder {
			if m := t.byIncarnation[holder]; m != nil {
				pulled, _ := t.pull(m, entries) // what fails is left to anti-entropy
				n.counters.readRepairs.Add(int64(pulled))
			}
		}
	}
}
