package cluster

import "sync/atomic"

// Member is a node as another one sees it.
type Member struct {
	ID     string      // its NodeID
	Addr   string      // the host:port that it advertises
	Weight float64     // its share of the keys, relative to those of the others
	State  MemberState // as far as this node has heard
}

// MemberState says what a member is doing.
type MemberState string

// The states of a member. One that is merely under suspicion is Alive.
const (
	Alive   MemberState = "alive"
	Leaving MemberState = "leaving" // it owns nothing, and is handing its data over
	Failed  MemberState = "failed"  // it does not answer, but keeps its place for the FailureGrace
)

func (m *member) state() MemberState {
	switch {
	case m.Failed:
		return Failed
	case m.Leaving:
		return Leaving
	}
	return Alive
}

func (m *member) export() Member { return Member{m.ID, m.Addr.String(), m.Weight, m.state()} }

// Members returns the members, this node among them, in the order of their IDs.
func (n *Node) Members() []Member { return export(n.view.Load().members) }

func export(members []*member) []Member {
	exported := make([]Member, len(members))
	for i, m := range members {
		exported[i] = m.export()
	}
	return exported
}

// Stats holds what one node has counted since its start.
type Stats struct {
	Forwarded      int64 // requests sent to other nodes on behalf of calls
	QuorumReads    int64 // reads that enough owners answered
	QuorumWrites   int64 // writes that enough owners answered
	QuorumFailures int64 // calls that ended with ErrUnavailable
	Restamps       int64 // writes that were superseded, and took a new version
	Leases         int64 // loads that this node has granted

	ReadRepairs   int64 // entries fetched because a read found them newer elsewhere
	MerkleRounds  int64 // comparisons of digests with another node
	MerkleKeys    int64 // keys that others listed, where those differed
	MerkleRepairs int64 // entries fetched or discarded after that
	Rebalanced    int64 // entries fetched for partitions that had no vote
	EntriesSent   int64 // entries that others have fetched, for any of the three
	Voided        int64 // partitions emptied because too many of their copies were lost

	HintsQueued    int64 // writes kept for an owner that could not be reached
	HintsDelivered int64 // that their owner has since taken, or found superseded
	HintsDropped   int64 // for their age, for a bound, or because their owner is gone
	Hints          int64 // held now

	TombstonesSwept int64 // for their age, or for their bound
	Tombstones      int64 // held now

	Heartbeats     int64 // probes of other nodes that were answered
	MemberFailures int64 // times that a member was declared failed
	Refusals       int64 // connections that this node refused in their handshake
}

type counters struct {
	forwarded, quorumReads, quorumWrites, quorumFailures, restamps, leases atomic.Int64
	readRepairs, merkleRounds, merkleKeys, merkleRepairs                   atomic.Int64
	rebalanced, entriesSent, voided, refusals                              atomic.Int64
}

// Stats returns the node's counters.
func (n *Node) Stats() Stats {
	c, hints := &n.counters, n.hints.Stats()
	tombstones, swept := n.store.Tombstones()
	return Stats{
		Forwarded:       c.forwarded.Load(),
		QuorumReads:     c.quorumReads.Load(),
		QuorumWrites:    c.quorumWrites.Load(),
		QuorumFailures:  c.quorumFailures.Load(),
		Restamps:        c.restamps.Load(),
		Leases:          c.leases.Load(),
		ReadRepairs:     c.readRepairs.Load(),
		MerkleRounds:    c.merkleRounds.Load(),
		MerkleKeys:      c.merkleKeys.Load(),
		MerkleRepairs:   c.merkleRepairs.Load(),
		Rebalanced:      c.rebalanced.Load(),
		EntriesSent:     c.entriesSent.Load(),
		Voided:          c.voided.Load(),
		HintsQueued:     hints.Queued,
		HintsDelivered:  hints.Delivered,
		HintsDropped:    hints.Dropped,
		Hints:           hints.Held,
		TombstonesSwept: swept,
		Tombstones:      tombstones,
		Heartbeats:      n.members.Heartbeats.Load(),
		MemberFailures:  n.members.Failures.Load(),
		Refusals:        c.refusals.Load(),
	}
}
