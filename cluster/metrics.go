package cluster

import "github.com/kgen/kgen/observe"

// Metrics returns the node's [Stats], its members by state, and whether it is ready,
// for kgenprom.NewMetricsCollector and kgenotel.RegisterMetrics.
func (n *Node) Metrics() []observe.Metric {
	var metrics []observe.Metric
	add := func(kind observe.MetricKind, name, help string, value int64) {
		metrics = append(metrics, observe.Metric{Name: "cluster." + name, Help: help, Kind: kind, Value: float64(value)})
	}

	var ready int64
	if n.readiness() == nil {
		ready = 1
	}
	add(observe.Gauge, "ready", "1 while the node has joined, and holds its share of the data.", ready)
	add(observe.Gauge, "unready_partitions", "Partitions whose data the node has yet to gather.", int64(n.store.Unready()))
	members := map[MemberState]int64{}
	for _, m := range n.view.Load().members {
		members[m.state()]++
	}
	for _, state := range []MemberState{Alive, Leaving, Failed} {
		add(observe.Gauge, "members", "Members as this node sees them, itself included.", members[state])
		metrics[len(metrics)-1].Label, metrics[len(metrics)-1].LabelValue = "state", string(state)
	}

	s := n.Stats()
	add(observe.Counter, "forwarded", "Requests sent to other nodes on behalf of calls.", s.Forwarded)
	add(observe.Counter, "quorum_reads", "Reads that enough owners answered.", s.QuorumReads)
	add(observe.Counter, "quorum_writes", "Writes that enough owners answered.", s.QuorumWrites)
	add(observe.Counter, "quorum_failures", "Calls that too few owners answered.", s.QuorumFailures)
	add(observe.Counter, "restamps", "Writes that were superseded, and took a new version.", s.Restamps)
	add(observe.Counter, "leases", "Loads that this node has granted.", s.Leases)
	add(observe.Counter, "read_repairs", "Entries fetched because a read found them newer elsewhere.", s.ReadRepairs)
	add(observe.Counter, "merkle_rounds", "Comparisons of digests with another node.", s.MerkleRounds)
	add(observe.Counter, "merkle_keys", "Keys that others listed, where digests differed.", s.MerkleKeys)
	add(observe.Counter, "merkle_repairs", "Entries that anti-entropy fetched or discarded.", s.MerkleRepairs)
	add(observe.Counter, "rebalanced", "Entries fetched for partitions that had no vote.", s.Rebalanced)
	add(observe.Counter, "entries_sent", "Entries that other nodes have fetched.", s.EntriesSent)
	add(observe.Counter, "voided", "Partitions emptied because too many of their copies were lost.", s.Voided)
	add(observe.Counter, "hints_queued", "Writes kept for an owner that could not be reached.", s.HintsQueued)
	add(observe.Counter, "hints_delivered", "Hints that their owner has taken, or found superseded.", s.HintsDelivered)
	add(observe.Counter, "hints_dropped", "Hints dropped for their age, for a bound, or because their owner is gone.", s.HintsDropped)
	add(observe.Gauge, "hints", "Hints held.", s.Hints)
	add(observe.Counter, "tombstones_swept", "Tombstones dropped for their age, or for their bound.", s.TombstonesSwept)
	add(observe.Gauge, "tombstones", "Tombstones held.", s.Tombstones)
	add(observe.Counter, "heartbeats", "Probes of other nodes that were answered.", s.Heartbeats)
	add(observe.Counter, "member_failures", "Times that a member was declared failed.", s.MemberFailures)
	add(observe.Counter, "refusals", "Connections that this node refused in their handshake.", s.Refusals)
	return metrics
}
