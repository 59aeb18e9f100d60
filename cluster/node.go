package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/cluster/internal/hint"
	"github.com/kgen/kgen/cluster/internal/hlc"
	"github.com/kgen/kgen/cluster/internal/lease"
	"github.com/kgen/kgen/cluster/internal/membership"
	"github.com/kgen/kgen/cluster/internal/protocol"
	"github.com/kgen/kgen/cluster/internal/replica"
	"github.com/kgen/kgen/cluster/internal/transport"
)

// ErrUnavailable is wrapped by the error of a call that too few owners answered.
// If the call was a write, it may take effect all the same. It is a [kgen.ErrUnavailable].
var ErrUnavailable error = unavailableError{}

type unavailableError struct{}

func (unavailableError) Error() string { return "cluster: unavailable" }
func (unavailableError) Unwrap() error { return kgen.ErrUnavailable }

// A Node is one member of a cluster. It holds its share of every cache's data,
// also of those that it has not opened, and coordinates the calls on those that
// it has. Its methods are safe for concurrent use.
type Node struct {
	cfg         Config // with its defaults
	addr        netip.AddrPort
	incarnation uint64
	started     time.Time

	clock      *hlc.Clock
	transport  *transport.Transport
	members    *membership.Membership
	store      *replica.Store
	hints      *hint.Queue
	leases     *lease.Table
	throttle   *rate.Limiter
	counters   counters
	refusalLog *rate.Limiter
	polls      sync.Pool // of *poll

	lastErr    atomic.Pointer[error]  // the last failure to gather data, or hand it over
	firstCache atomic.Pointer[string] // the name that the admin routes assume

	viewMu      sync.Mutex // for replacing view
	view        atomic.Pointer[view]
	handoffView atomic.Uint64 // the number of the first view after Close has told the members, or 0
	viewChanged signal
	progressed  signal // the view has changed, or a partition's copy state

	urgent  chan int        // partitions that a caller waits for
	repairs chan repairTask // read repairs

	closing   context.Context // ends when Close begins, and calls with it
	refuse    context.CancelFunc
	ctx       context.Context // ends when the data is handed over, and all work with it
	stop      context.CancelFunc
	running   sync.WaitGroup
	closeOnce sync.Once
}

// Start opens the node's port and returns. The node joins in the background, for
// as long as that takes: see [Node.Ready]. The context bounds only the start.
func Start(ctx context.Context, cfg Config) (*Node, error) {
	cfg = cfg.withDefaults()
	err := errors.Join(ctx.Err(), cfg.validate())
	if err != nil {
		return nil, err
	}
	cfg.TLS, err = cfg.tlsConfig()
	if err != nil {
		return nil, err
	}
	listener, addr, err := cfg.listen(ctx)
	if err != nil {
		return nil, err
	}
	cfg.Seeds, cfg.AcceptedTokens = slices.Clone(cfg.Seeds), slices.Clone(cfg.AcceptedTokens)
	cfg.NodeID = cmp.Or(cfg.NodeID, addr.String())
	cfg.Logger = cmp.Or(cfg.Logger, slog.Default()).With("node", cfg.NodeID)
	if cfg.dial == nil {
		cfg.dial = dialTCP
	}

	const backlog = 1024
	n := &Node{
		cfg:        cfg,
		addr:       addr,
		started:    time.Now(),
		hints:      hint.NewQueue(hint.Limits{TTL: cfg.HintTTL, PerNode: cfg.MaxHintsPerNode, Total: cfg.MaxHints, Bytes: cfg.MaxHintBytes}),
		leases:     lease.NewTable(),
		throttle:   rate.NewLimiter(rate.Limit(cfg.RebalanceRate), protocol.BatchBytes),
		refusalLog: rate.NewLimiter(rate.Every(10*time.Second), 5),
		urgent:     make(chan int, backlog),
		repairs:    make(chan repairTask, backlog),
	}
	if err := n.start(listener); err != nil {
		listener.Close()
		return nil, fmt.Errorf("cluster: %w", err)
	}
	return n, nil
}

func (n *Node) start(listener net.Listener) (err error) {
	cfg, now := n.cfg, time.Now
	if cfg.Cache.Clock != nil {
		now = cfg.Cache.Clock.Now
	}
	self := membership.Member{ID: cfg.NodeID, Boot: now().UnixNano(), Addr: n.addr, Weight: cfg.Weight}
	n.incarnation, n.clock = self.Incarnation(), hlc.New(now, cfg.MaxClockSkew)

	n.store, err = replica.New(replica.Config{
		NewValues: func(opts ...kgen.Option[string, []byte]) (replica.Values, error) {
			return policies[cfg.Policy](cfg.Cache, opts...)
		},
		MaxBytes:      cfg.Cache.MaxBytes,
		Now:           now,
		MaxTombstones: cfg.MaxTombstones,
	})
	if err != nil {
		return err
	}
	n.transport = transport.New(transport.Config{
		Cluster:     fmt.Sprint(cfg.Name, "/", cfg.ReplicationFactor),
		Token:       cfg.AuthToken,
		OtherTokens: cfg.AcceptedTokens,
		TLS:         cfg.TLS,
		Self:        n.incarnation,
		Timeout:     cfg.Timeout,
		Dial:        cfg.dial,
	})
	n.members, err = membership.Start(membership.Config{
		Self:           self,
		Seeds:          cfg.Seeds,
		Heartbeat:      cfg.HeartbeatInterval,
		Timeout:        cfg.Timeout,
		Grace:          cfg.FailureGrace,
		LongSeparation: cfg.TombstoneTTL,
		MaxClockSkew:   cfg.MaxClockSkew,
		Now:            cfg.graceClock,
		Clock:          now,
		Resolver:       cfg.resolver,
		Transport:      n.transport,
		Logger:         cfg.Logger,
	})
	if err != nil {
		n.transport.Close()
		return errors.Join(err, n.store.Values().Close())
	}

	n.ctx, n.stop = context.WithCancel(context.Background())
	n.closing, n.refuse = context.WithCancel(n.ctx)
	n.view.Store(new(view))
	n.refreshView()
	n.transport.Serve(listener, transport.Handler{Request: n.serve, Stream: n.members.Stream, Refused: n.noteRefusal})
	for _, work := range []func(){n.watchMembers, n.rebalance, n.bootstrapUrgent, n.antiEntropy, n.readRepair, n.handOffHints, n.sweep, n.logReadiness} {
		n.running.Go(work)
	}
	return nil
}

// Addr returns the advertised address, which another node can take as a seed.
func (n *Node) Addr() string { return n.addr.String() }

// Close hands the node's data to its new owners, leaves the cluster and stops.
// From its start, calls on the node's caches return [kgen.ErrClosed]. It returns
// an error if HandoffTimeout was not enough. Calling it again only waits.
func (n *Node) Close() (err error) {
	n.closeOnce.Do(func() {
		begun := time.Now()
		n.refuse()
		n.members.BeginLeaving()
		err = n.awaitHandoff(begun)
		n.members.Leave()
		n.halt()
	})
	return err
}

// halt stops the node without a word to the others.
func (n *Node) halt() {
	n.stop()
	n.transport.Close()
	n.members.Close()
	n.running.Wait()
	_ = n.store.Values().Close() // it cannot fail
}

func (n *Node) sweep() {
	for n.pause(n.cfg.HeartbeatInterval, nil) {
		n.store.Sweep()
	}
}

// pause waits for d, or until wake fires. It returns false once the node stops.
func (n *Node) pause(d time.Duration, wake <-chan struct{}) bool {
	select {
	case <-time.After(d):
	case <-wake:
	case <-n.ctx.Done():
	}
	return n.ctx.Err() == nil
}

// forever is a pause that only its channel ends.
const forever = time.Duration(1<<63 - 1)

// A signal wakes all who wait for it. The zero value is ready for use.
type signal struct {
	mu sync.Mutex
	ch chan struct{}
}

// next returns a channel that the next call of fire closes.
func (s *signal) next() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ch == nil {
		s.ch = make(chan struct{})
	}
	return s.ch
}

func (s *signal) fire() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ch != nil {
		close(s.ch)
		s.ch = nil
	}
}
