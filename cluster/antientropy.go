package cluster

import (
	"maps"
	"slices"

	"github.com/kgen/kgen/cluster/internal/placement"
	"github.com/kgen/kgen/cluster/internal/protocol"
)

const (
	// repairBudget is the number of listed keys at which a round ends.
	repairBudget = 100_000
	// repairBackOff is how far the pause between rounds grows.
	repairBackOff = 8
)

// An antiEntropyState is what anti-entropy keeps from one round to the next.
//
// Owners evict apart, so their digests may differ for good. Leaving the versions
// below a watermark out of the digests would hide that, but also the stale copy
// of a key that the others have dropped. So each difference is looked into, once.
type antiEntropyState struct {
	cursor int // the partition at which the next round starts
	// reconciled holds for each partition the hash of the difference that was
	// last looked into.
	reconciled [placement.Partitions]uint64
}

// antiEntropy finds and repairs what hints and reads have not.
func (n *Node) antiEntropy() {
	l := new(antiEntropyState)
	for pause := n.cfg.RepairInterval; ; {
		// A change of view cuts a long pause short, but flapping brings no more rounds.
		changed := n.viewChanged.next()
		if !n.pause(n.cfg.RepairInterval, nil) || !n.pause(pause-n.cfg.RepairInterval, changed) {
			return
		}
		v := n.view.Load()
		if (transfer{n, n.ctx, v, true}).repair(l) || isClosed(changed) {
			pause = n.cfg.RepairInterval
		} else {
			pause = min(2*pause, repairBackOff*n.cfg.RepairInterval)
		}
	}
}

func isClosed(ch <-chan struct{}) bool {
	select {
	case <-ch:
		return true
	default:
		return false
	}
}

// repair is one round. It reports whether the next should follow soon.
func (t transfer) repair(l *antiEntropyState) (again bool) {
	differing := map[int]uint64{}
	for _, m := range t.coOwners() {
		partitions, err := t.compare(m)
		if err != nil {
			t.cfg.Logger.Debug("cluster: cannot compare digests", "error", err)
			continue
		}
		t.counters.merkleRounds.Add(1)
		for p, hash := range partitions {
			differing[p] += hash
		}
	}
	maps.DeleteFunc(differing, func(p int, hash uint64) bool { return l.reconciled[p] == hash })

	order := slices.Sorted(maps.Keys(differing))
	at, _ := slices.BinarySearch(order, l.cursor)
	const partitionsAtOnce = 128
	listed := 0
	for batch := range slices.Chunk(slices.Concat(order[at:], order[:at]), partitionsAtOnce) {
		l.cursor = batch[0]
		if listed >= repairBudget || t.Node.view.Load() != t.view {
			return true
		}
		done, keys, repaired := t.reconcile(batch)
		for _, p := range done {
			l.reconciled[p] = differing[p]
		}
		t.counters.merkleKeys.Add(int64(keys))
		listed, again = listed+keys, again || repaired > 0
		t.counters.merkleRepairs.Add(int64(repaired))
	}
	return again
}

// coOwners returns the living members that own a partition together with this node.
func (v *view) coOwners() []*member {
	found := make([]bool, len(v.placed))
	for p := range placement.Partitions {
		if v.owns(v.self, p) {
			for _, i := range v.table.Owners(p) {
				found[i] = true
			}
		}
	}
	var coOwners []*member
	for i, m := range v.placed {
		if found[i] && m != v.self && !m.Failed {
			coOwners = append(coOwners, m)
		}
	}
	return coOwners
}

// reconcile brings this node's copies of partitions up to the other owners'. It
// returns those for which all have answered, and the number of keys listed, and
// of entries fetched or discarded.
//
// Owners evict apart, so a difference need not be a fault. An entry is fetched
// only if it is above the watermark, so what was evicted stays out. And one is
// discarded only if as many owners doubt it as hold a write: then it may have
// been overwritten by one that this node missed and they have dropped.
func (t transfer) reconcile(partitions []int) (done []int, listed, repaired int) {
	asking := map[*member][]int{}
	for _, p := range partitions {
		if t.store.Summarize(p).CopyState == protocol.Voting {
			for _, m := range t.peers(p) {
				asking[m] = append(asking[m], p)
			}
		}
	}
	others := map[int][]protocol.Page{}
	for m, partitions := range asking {
		for l, err := range t.list(m, protocol.List, "", partitions) {
			if err != nil {
				t.cfg.Logger.Debug("cluster: cannot compare keys", "error", err)
			}
			entries := entriesOf(l.pages)
			listed += len(entries)
			pulled, err := t.pull(m, entries)
			if err != nil {
				break // the rest is left to the next round
			}
			repaired += pulled
			for _, page := range l.pages {
				if page.CopyState != protocol.Unknown {
					others[page.Partition] = append(others[page.Partition], page)
				}
			}
		}
	}

	for p, pages := range others {
		repaired += t.store.Discard(p, pages, min(t.holders, t.table.Width()-1))
		if len(pages) == len(t.peers(p)) {
			done = append(done, p)
		}
	}
	return done, listed, repaired
}
