package cluster

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/kgen/kgen/cluster/internal/hlc"
	"github.com/kgen/kgen/cluster/internal/placement"
	"github.com/kgen/kgen/cluster/internal/protocol"
)

// partitionsPerBatch is how many partitions are listed in one request.
const partitionsPerBatch = 512

// rebalance gathers the partitions that the node has come to own, and releases
// those that it has ceased to.
func (n *Node) rebalance() {
	const firstPause = 5 * time.Millisecond
	for pause := firstPause; ; {
		changed := n.viewChanged.next()
		t := transfer{n, n.ctx, n.view.Load(), true}
		unready, surplus := n.unsettled()
		inBatches := func(partitions []int, settle func([]int) bool) {
			for batch := range slices.Chunk(partitions, partitionsPerBatch) {
				// What holds up one batch will hold up the next, as a rule, so
				// that is not tried until the pauses have become long.
				if n.view.Load() != t.view || !settle(batch) && pause < n.cfg.HeartbeatInterval/2 {
					return
				}
			}
		}
		inBatches(unready, t.bootstrap)
		inBatches(surplus, t.release)
		n.progressed.fire()

		wait := pause
		if len(unready)+len(surplus) == 0 {
			wait = forever
		}
		if !n.pause(wait, changed) {
			return
		}
		pause = min(2*pause, n.cfg.HeartbeatInterval/2)
		if n.view.Load() != t.view {
			pause = firstPause
		}
	}
}

func (n *Node) unsettled() (unready, surplus []int) {
	for p := range placement.Partitions {
		if s := n.store.Summarize(p); s.Unready {
			unready = append(unready, p)
		} else if s.Surplus {
			surplus = append(surplus, p)
		}
	}
	return unready, surplus
}

// bootstrapUrgent gathers at once the partitions that callers are waiting for.
func (n *Node) bootstrapUrgent() {
	for n.ctx.Err() == nil {
		partitions := gather(n.urgent, n.ctx.Done())
		slices.Sort(partitions)
		transfer{n, n.ctx, n.view.Load(), false}.bootstrap(slices.Compact(partitions))
		n.progressed.fire()
	}
}

// A bootstrapState tracks the merging of other copies of one partition.
type bootstrapState struct {
	// whole is set if the node's own copy is. Then nothing is lost, and the node
	// merges only because others may have written without it: it asks them all.
	whole bool
	// untried are the living members yet to be asked, in the order of their claim
	// to the partition, which has the other owners and the former ones first.
	untried []*member
	failed  int       // members that cannot be asked
	silent  int       // living members that have not answered
	sources []*member // those whose whole copies have been merged
}

// bootstrap tries to win a vote for each of partitions, and reports whether it did
// for any.
func (t transfer) bootstrap(partitions []int) (progress bool) {
	nodes := placementNodes(t.view.members)
	open := map[int]*bootstrapState{}
	for _, p := range partitions {
		s := t.store.Summarize(p)
		if !s.Unready {
			progress = true
			continue
		}
		a := &bootstrapState{whole: s.CopyState == protocol.Whole}
		for _, i := range placement.Rank(nodes, p) {
			if m := t.view.members[i]; m.Failed {
				a.failed++
			} else if m != t.self {
				a.untried = append(a.untried, m)
			}
		}
		open[p] = a
	}

	restarted := map[uint64]bool{}
	for width := t.sources; len(open) > 0; width *= 2 {
		asking := map[*member][]int{}
		for p, a := range open {
			next := min(width, len(a.untried))
			for _, m := range a.untried[:next] {
				asking[m] = append(asking[m], p)
			}
			a.untried = a.untried[next:]
		}
		for m, partitions := range asking {
			t.merge(m, partitions, open, restarted)
		}
		for p, a := range open {
			if covered := !a.whole && len(a.sources) >= t.sources; covered || len(a.untried) == 0 {
				delete(open, p)
				progress = t.finishBootstrap(p, a, covered, restarted) || progress
			}
		}
	}
	return progress
}

// merge merges a member's copies of partitions, and notes how that went.
func (t transfer) merge(from *member, partitions []int, open map[int]*bootstrapState, restarted map[uint64]bool) {
	whole, partial := splitWhole(partitions, open)
	failedAt, returned := t.returned[from.incarnation]
	t.mergeList(from, partial, 0, true, open, restarted)
	t.mergeList(from, whole, failedAt, returned || t.returned == nil || from.Leaving, open, restarted)
}

func splitWhole(partitions []int, open map[int]*bootstrapState) (whole, partial []int) {
	for _, p := range partitions {
		if open[p].whole {
			whole = append(whole, p)
		} else {
			partial = append(partial, p)
		}
	}
	return whole, partial
}

// mergeList merges one list, and its watermarks if withBounds is set.
func (t transfer) mergeList(from *member, partitions []int, after hlc.Time, withBounds bool, open map[int]*bootstrapState, restarted map[uint64]bool) {
	for l, err := range t.listAfter(from, protocol.List, "", partitions, after) {
		pulled := 0
		if err == nil {
			pulled, err = t.pull(from, entriesOf(l.pages))
		}
		if err != nil {
			t.lastErr.Store(&err)
			break
		}
		t.counters.rebalanced.Add(int64(pulled))
		for _, incarnation := range l.restarted {
			restarted[incarnation] = true
		}
		for _, page := range l.pages {
			a := open[page.Partition]
			// A reset passes only to a copy that stands on this one. Otherwise the
			// side of a split that knew least would empty the other.
			if page.CopyState < protocol.Whole || a.whole && !from.Leaving {
				page.UnknownBefore = 0
			}
			if withBounds {
				t.store.MergeBounds(page)
			}
			if page.CopyState == protocol.Unknown {
				a.silent++
			} else if page.CopyState >= protocol.Whole {
				a.sources = append(a.sources, from)
			}
		}
		partitions = partitions[len(l.pages):]
	}
	for _, p := range partitions {
		open[p].silent++
	}
}

// finishBootstrap gives a partition its vote, unless it must wait for an answer.
//
// With enough whole sources, the copy covers every acknowledged write. With fewer
// it still does unless all holders of a write may be out of reach, by failure or
// restart: an owner that is merely new held nothing, which is how a cluster grows
// from one node or none. Otherwise the copy is reset, since any read may miss.
func (t transfer) finishBootstrap(partition int, a *bootstrapState, covered bool, restarted map[uint64]bool) bool {
	lost := a.failed
	for _, m := range t.owners(nil, partition) {
		if (m.Restarted || restarted[m.incarnation]) && !m.Failed && !slices.Contains(a.sources, m) {
			lost++
		}
	}
	covered = covered || !a.whole && len(a.sources) > 0 && lost+a.silent < t.holders
	if !covered && a.silent > 0 {
		return false
	}
	reset := !covered && !a.whole && lost >= t.holders
	// The reset must reach above all stale copies. This node's clock has seen those
	// of the living, and passes those of the failed within the skew.
	if reset && a.failed > 0 && time.Since(t.started) < t.cfg.MaxClockSkew {
		return false
	}
	if reset && !t.mayServe(partition) {
		t.lastErr.Store(&errTooFewOwners)
		return false // it would give up data that may yet return, and gain nothing
	}
	admitted := t.store.Admit(partition, t.number, t.clock.Now(), reset)
	if admitted && reset {
		t.counters.voided.Add(1)
	}
	return admitted
}

var errTooFewOwners = errors.New("too few of a partition's owners are alive")

// mayServe reports whether a call on a partition could succeed, if its living
// owners all voted.
func (t transfer) mayServe(partition int) bool {
	return t.usable(t.view) == nil && 1+len(t.peers(partition)) >= min(t.quorums.read, t.quorums.write)
}

// release discards the copies of those partitions whose living owners all vote,
// and reports whether that was all of them.
func (t transfer) release(partitions []int) bool {
	asking, awaited := map[*member][]int{}, map[int]int{}
	for _, p := range partitions {
		peers := t.peers(p)
		for _, m := range peers {
			asking[m] = append(asking[m], p)
		}
		// While all owners are down, or yet to be met, this may be the last copy.
		if from := t.handoffView.Load(); len(peers) > 0 || from != 0 && t.number >= from {
			awaited[p] = len(peers)
		}
	}
	for m, partitions := range asking {
		for l, err := range t.list(m, protocol.Status, "", partitions) {
			if err != nil {
				t.lastErr.Store(&err)
				t.cfg.Logger.Debug("cluster: cannot hand data over yet", "error", err)
			}
			for _, page := range l.pages {
				if page.CopyState == protocol.Voting {
					awaited[page.Partition]--
				}
			}
		}
	}
	released := 0
	for p, owners := range awaited {
		if owners == 0 {
			t.store.Release(p, t.number)
			released++
		}
	}
	return released == len(partitions)
}

// awaitHandoff waits, after the node has begun to leave, until it holds nothing.
func (n *Node) awaitHandoff(begun time.Time) error {
	timeout := time.After(n.cfg.HandoffTimeout - time.Since(begun))
	n.refreshView() // so that it has the members that were met last
	n.handoffView.Store(n.view.Load().number)
	for {
		progressed := n.progressed.next()
		v := n.view.Load()
		if v.self == nil || !slices.ContainsFunc(v.placed, func(m *member) bool { return m != v.self && !m.Failed }) {
			return nil // there is nobody to take it
		}
		_, surplus := n.unsettled()
		if v.self.Leaving && len(surplus) == 0 {
			return nil
		}
		select {
		case <-progressed:
		case <-timeout:
			return fmt.Errorf("cluster: left with %d partitions not handed over after %v%s", len(surplus), n.cfg.HandoffTimeout, n.lastErrorSuffix())
		}
	}
}
