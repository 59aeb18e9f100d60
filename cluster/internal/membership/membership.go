// Package membership knows which nodes make up the cluster. Gossip and failure
// detection are hashicorp/memberlist's, run over the cluster's own transport, so
// that one handshake guards both membership and data.
package membership

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/memberlist"

	"github.com/kgen/kgen/cluster/internal/transport"
)

// Config is what a [Membership] needs.
type Config struct {
	Self Member
	// Seeds are host:port pairs.
	Seeds    []string
	Resolver Resolver
	// Heartbeat is the period of failure detection, and Timeout bounds an
	// exchange of member lists.
	Heartbeat, Timeout time.Duration
	// Grace is how long a failed member keeps its place.
	Grace time.Duration
	// LongSeparation is the absence after which a return counts in [Snapshot].
	LongSeparation time.Duration
	MaxClockSkew   time.Duration
	// Now is the clock that times Grace and LongSeparation. Nil is [time.Now].
	Now func() time.Time
	// Clock is the one that stamps the node's writes.
	Clock     func() time.Time
	Transport *transport.Transport
	Logger    *slog.Logger
}

// Membership is one node's knowledge of the cluster.
type Membership struct {
	// Heartbeats counts the probes that were answered, and Failures the members
	// that were given up.
	Heartbeats, Failures atomic.Int64

	cfg     Config
	list    *memberlist.Memberlist
	network *network
	changed chan struct{}
	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup

	leaving atomic.Bool
	told    map[target]bool // whether each was reached; it belongs to the goroutine that leaves

	// Memberlist calls back under its own lock, so mu is never held around a call of it.
	mu         sync.Mutex
	roster     *roster
	seeds      seedList
	contacting map[target]*exchange
	answering  map[*exchange]bool
}

// Start begins to gossip, and to look for the seeds.
func Start(cfg Config) (*Membership, error) {
	if cfg.Now == nil {
		cfg.Now = time.Now
	}
	m := &Membership{
		cfg:        cfg,
		changed:    make(chan struct{}, 1),
		roster:     newRoster(cfg),
		seeds:      seedList{self: cfg.Self.Addr},
		told:       map[target]bool{},
		contacting: map[target]*exchange{},
		answering:  map[*exchange]bool{},
	}
	m.roster.joined = len(cfg.Seeds) == 0
	m.network = newNetwork(m)
	m.ctx, m.cancel = context.WithCancel(context.Background())

	c := memberlist.DefaultLANConfig()
	c.Name, c.Transport = cfg.Self.name(), m.network
	c.Delegate, c.Events, c.Ping = delegate{m}, delegate{m}, delegate{m}
	c.Logger = slog.NewLogLogger(cfg.Logger.Handler(), slog.LevelDebug)
	c.TCPTimeout = cfg.Timeout
	c.ProbeInterval, c.ProbeTimeout, c.GossipInterval = cfg.Heartbeat, cfg.Heartbeat/2, cfg.Heartbeat/5
	c.PushPullInterval, c.GossipToTheDeadTime = 30*cfg.Heartbeat, gossipToTheDead*cfg.Heartbeat
	c.DisableTcpPings = true // every packet goes by TCP already
	c.EnableCompression = false
	var err error
	m.list, err = memberlist.Create(c)
	if err != nil {
		m.cancel()
		return nil, err
	}
	m.running.Go(m.rejoin)
	return m, nil
}

// Snapshot returns the present membership. It holds until [Membership.Changed]
// fires or, unless that is zero, until the time returned.
func (m *Membership) Snapshot() (_ Snapshot, until time.Time) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.roster.snapshot(m.cfg.Now())
}

// Changed returns the channel that tells its one reader to take a new snapshot.
func (m *Membership) Changed() <-chan struct{} { return m.changed }

func (m *Membership) change(f func(r *roster, now time.Time)) {
	m.mu.Lock()
	f(m.roster, m.cfg.Now())
	m.mu.Unlock()
	select {
	case m.changed <- struct{}{}:
	default:
	}
}

// NoteExclusions notes that a member has counted so many exclusions of this node.
func (m *Membership) NoteExclusions(incarnation, exclusions uint64) {
	m.change(func(r *roster, _ time.Time) { r.noteExclusions(incarnation, exclusions) })
}

// Unmerged notes that a member failed before its copies could be merged, so that
// its return counts however soon it comes.
func (m *Membership) Unmerged(incarnation uint64) {
	m.change(func(r *roster, _ time.Time) { r.unmerged(incarnation) })
}

// Close stops the gossip. Exchanges that are under way end with the transport.
func (m *Membership) Close() {
	m.mu.Lock()
	m.cancel()
	m.mu.Unlock()
	_ = m.list.Shutdown() // it returns no error
	m.running.Wait()
}
