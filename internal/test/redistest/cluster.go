package redistest

import (
	"cmp"
	"net"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const slots = 16384

// A Cluster is a Redis Cluster of three primaries, each with a replica. It waits
// long before it fails over by itself, so that a loaded machine does not cause that.
type Cluster struct {
	// Primaries and Replicas hold the servers by their first roles.
	// Replicas[i] follows Primaries[i], which has the i-th third of the slots.
	Primaries, Replicas []*Server
}

// StartCluster starts a cluster, and waits until all its nodes agree on it.
// Args are further options for each node, as for [Start].
func StartCluster(tb testing.TB, args ...string) *Cluster {
	tb.Helper()
	const shards = 3
	var nodes []*Server
	for i := range 2 * shards {
		bus := FreePort(tb)
		node := Start(tb, append([]string{"--cluster-enabled", "yes", "--cluster-port", bus, "--cluster-node-timeout", "60000",
			"--cluster-allow-replica-migration", "no", "--repl-diskless-sync-delay", "0", "--repl-ping-replica-period", "1"}, args...)...)
		node.Do("CLUSTER", "SET-CONFIG-EPOCH", strconv.Itoa(i+1))
		if i < shards {
			node.Do("CLUSTER", "ADDSLOTSRANGE", strconv.Itoa(i*slots/shards), strconv.Itoa((i+1)*slots/shards-1))
		}
		node.bus = bus
		nodes = append(nodes, node)
	}
	c := &Cluster{nodes[:shards], nodes[shards:]}
	for i, replica := range c.Replicas {
		id := c.Primaries[i].ID()
		replica.meet(c.Primaries[i])
		Await(tb, "a replica to meet its primary", func() bool { return strings.Contains(replica.Text("CLUSTER", "NODES"), id) })
		replica.Do("CLUSTER", "REPLICATE", id)
	}
	// Only now that they have their roles, or those would spread by slow gossip.
	for i, node := range nodes {
		for _, other := range nodes[:i] {
			node.meet(other)
		}
	}
	for _, node := range nodes {
		Await(tb, "the nodes to agree", func() bool { return c.isKnownTo(node) })
	}
	for _, replica := range c.Replicas {
		Await(tb, "a replica to be in sync", func() bool { return strings.Contains(replica.Text("INFO", "replication"), "master_link_status:up") })
	}
	return c
}

// isKnownTo reports whether node is linked to all the others, and knows whom each
// replica follows. Gossip alone tells it less, and it would then refuse its vote in a failover.
func (c *Cluster) isKnownTo(node *Server) bool {
	known := node.Text("CLUSTER", "NODES")
	lacksReplica := func(primary *Server) bool { return !strings.Contains(known, "slave "+primary.ID()) }
	return strings.Contains(node.Text("CLUSTER", "INFO"), "cluster_state:ok") &&
		!strings.Contains(known, "disconnected") && !slices.ContainsFunc(c.Primaries, lacksReplica)
}

func (s *Server) meet(other *Server) {
	s.tb.Helper()
	host, port, _ := net.SplitHostPort(cmp.Or(other.TLSAddr, other.Addr))
	s.Do("CLUSTER", "MEET", host, port, other.bus)
}

// ID returns the server's name in its cluster.
func (s *Server) ID() string { return s.Text("CLUSTER", "MYID") }

// URL returns a redis:// URL that names the first primary.
func (c *Cluster) URL() string { return c.Primaries[0].URL() }

// Nodes returns all six servers.
func (c *Cluster) Nodes() []*Server { return slices.Concat(c.Primaries, c.Replicas) }
