package rediscache

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/codec"
	"github.com/kgen/kgen/internal/backend/hint"
	"github.com/kgen/kgen/internal/backend/remote"
)

type store[K, V any] struct {
	cfg    Config // with its defaults, and without its secrets
	claim  *claim
	names  namespace[K]
	values codec.Codec[V]
	near   *near[K, V]

	client        *client
	shared        bool   // the client is not the store's to close
	stopListening func() // nil unless the near cache hears of changes

	flights  remote.Flights[loadResult[V]]
	arrivals atomic.Uint64 // counts the callers that have come for a flight
	loading  sync.Map      // from a name to the *lease of the load that this store runs for it
	eviction evictionWatch

	clearedTo atomic.Pointer[position] // where a Clear was cut short

	closed   atomic.Bool
	closing  chan struct{}  // closed with the store
	starting sync.RWMutex   // read-locked while a flight joins leases
	leases   sync.WaitGroup // the goroutines that may hold a lease
	counters remote.Counters
}

// New connects to the Redis or Redis Cluster that cfg names, and returns a store
// whose GetOrSet is atomic. The context bounds only the connecting: the store
// reconnects by itself until it is closed.
//
// Its Stats count hits, from the near cache or Redis, misses, loads and failures.
func New[K, V any](ctx context.Context, cfg Config, opts ...Option[K, V]) (kgen.Store[K, V], error) {
	o, err := gather(opts)
	if err != nil {
		return nil, err
	}
	s := &store[K, V]{client: o.client, shared: o.client != nil, values: o.values, closing: make(chan struct{})}
	if !s.shared {
		s.client, err = newClient(cfg)
		if err != nil {
			return nil, err
		}
	}
	if err := s.open(ctx, cfg, o); err != nil {
		s.disconnect()
		return nil, err
	}
	return s, nil
}

func (s *store[K, V]) open(ctx context.Context, cfg Config, o options[K, V]) (err error) {
	s.cfg, err = cfg.forStore(s.client.cfg)
	if err != nil {
		return err
	}
	s.names = namespace[K]{s.cfg.Prefix, o.keys}
	e := s.client.endpoint
	s.claim = &claim{fmt.Sprint(e.addrs[0], "/", e.masterSet, "/", e.db), s.cfg.Prefix, o.near}
	if err := s.claim.register(); err != nil {
		return err
	}
	if o.near != nil {
		s.near = newNear(o.near, s.names, s.cfg.NearTTL)
		if !s.cfg.DisableTracking {
			s.stopListening = s.client.listen(s.near)
		}
	}
	if err := s.client.start(ctx, s.stopListening != nil, s.cfg.ConnectLazily); err != nil {
		return err
	}
	s.flights = remote.NewTimedFlights[loadResult[V]](s.cfg.LoadTimeout)
	s.near.start()
	return nil
}

func (s *store[K, V]) disconnect() {
	if s.stopListening != nil {
		s.stopListening()
	}
	if !s.shared {
		s.client.Close()
	}
	s.claim.release()
}

// ready returns the reason, if there is one, why a call may not begin.
func (s *store[K, V]) ready(ctx context.Context) error {
	if s.closed.Load() {
		return kgen.ErrClosed
	}
	if err := ctx.Err(); err != nil || s.client.has(s.stopListening != nil) {
		return err
	}
	err := s.client.await(ctx, s.stopListening != nil)
	if err == nil || ctx.Err() != nil || errors.Is(err, kgen.ErrClosed) {
		return err
	}
	return s.failure(unavailable(err)) // whatever the cause, since it is too late to refuse a setting
}

// begin returns the name of the key that a call is about, if it may begin.
func (s *store[K, V]) begin(ctx context.Context, key K) (string, error) {
	if err := s.ready(ctx); err != nil {
		return "", err
	}
	return s.names.nameOf(key)
}

func (s *store[K, V]) Stats() kgen.Stats { return s.counters.Stats() }

// Traits is for [hint.TraitsOf].
func (s *store[K, V]) Traits() hint.Traits { return hint.Traits{LoadTimeout: s.cfg.LoadTimeout} }

func (s *store[K, V]) Close() error {
	s.starting.Lock()
	again := s.closed.Swap(true)
	s.starting.Unlock()
	if again {
		return nil
	}
	_ = s.flights.Close() // it cannot fail
	close(s.closing)
	// The loads are cancelled, and hand back their leases before the connections go.
	s.leases.Wait()
	err := s.near.close()
	s.disconnect()
	return err
}
