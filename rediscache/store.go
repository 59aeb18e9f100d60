package rediscache

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/codec"
	"github.com/kgen/kgen/internal/backend/remote"
)

type store[K, V any] struct {
	cfg    Config // with its defaults, and without its secrets
	claim  *claim
	names  namespace[K]
	values codec.Codec[V]
	client *client
	near   *near[K, V]

	flights  remote.Flights[loadResult[V]]
	arrivals atomic.Uint64 // counts the callers that have come for a flight
	loading  sync.Map      // from a name to the *lease of the load that this store runs for it
	keepers  sync.RWMutex  // read-locked for each lease that is yet to be released

	closed   atomic.Bool
	counters remote.Counters
}

// New connects to the Redis or Redis Cluster that cfg names, and returns a store
// whose GetOrSet is atomic. The context bounds only the connecting: the store
// reconnects by itself until it is closed.
//
// Its Stats count hits, from the near cache or Redis, misses and loads.
func New[K, V any](ctx context.Context, cfg Config, opts ...Option[K, V]) (kgen.Store[K, V], error) {
	opt, err := cfg.clientOption()
	if err != nil {
		return nil, err
	}
	cfg, err = cfg.withDefaults()
	if err != nil {
		return nil, err
	}
	cfg.URL, cfg.Password = "", ""
	o, err := gather(opts)
	if err != nil {
		return nil, err
	}
	s := &store[K, V]{
		cfg:     cfg,
		claim:   &claim{fmt.Sprint(opt.InitAddress[0], "/", opt.SelectDB), cfg.Prefix, o.near},
		names:   namespace[K]{cfg.Prefix, o.keys},
		values:  o.values,
		flights: remote.NewFlights[loadResult[V]](),
	}
	if o.near != nil {
		s.near = newNear(o.near, s.names, cfg.NearTTL)
		if !cfg.DisableTracking {
			opt.OnInvalidations = s.near.invalidate
		}
	}

	if err := s.claim.register(); err != nil {
		return nil, err
	}
	s.client, err = connect(ctx, cfg, opt)
	if err != nil {
		s.claim.release()
		return nil, err
	}
	s.near.start()
	return s, nil
}

// ready returns the reason, if there is one, why a call may not begin.
func (s *store[K, V]) ready(ctx context.Context) error {
	if s.closed.Load() {
		return kgen.ErrClosed
	}
	return ctx.Err()
}

// begin returns the name of the key that a call is about, if it may begin.
func (s *store[K, V]) begin(ctx context.Context, key K) (string, error) {
	if err := s.ready(ctx); err != nil {
		return "", err
	}
	return s.names.nameOf(key)
}

func (s *store[K, V]) Stats() kgen.Stats { return s.counters.Stats() }

func (s *store[K, V]) Close() error {
	if s.closed.Swap(true) {
		return nil
	}
	_ = s.flights.Close() // it cannot fail
	// The loads are cancelled, and hand back their leases before the connections go.
	s.keepers.Lock()
	s.client.Close()
	s.keepers.Unlock()
	defer s.claim.release()
	return s.near.close()
}
