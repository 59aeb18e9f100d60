package httpcache

import (
	"context"
	"errors"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/kgen/kgen/httpcache/internal/bus"
	"github.com/kgen/kgen/httpcache/internal/flight"
	"github.com/kgen/kgen/httpcache/internal/store"
)

// Cache stores responses for the handlers that it wraps. Make one with [New].
// All its methods are safe to call while it serves, and from its hooks.
type Cache struct {
	cfg       Config
	store     *store.Store
	flights   *flight.Group[flightKey]
	refreshes chan struct{} // holds a token for each refresh in progress
	fills     fills
	vias      recentVias

	baseContexts sync.Map // from *http.Server to *baseContext

	open  context.Context // ends with Close
	close context.CancelFunc

	settings   atomic.Pointer[settings]
	settingsMu sync.Mutex // held to replace settings

	link   atomic.Pointer[bus.Link] // or nil
	linkMu sync.Mutex               // held to replace link, and until the old one is closed
	sendMu sync.RWMutex             // read-locked to send on link, so that nothing is sent on one that has been replaced

	counters counters
}

// settings never change, so a request sees one version throughout.
type settings struct {
	keys          KeyGenerator
	policy        CachePolicy // or nil
	onHit, onMiss func(key string)
	onSet         func(key string, ttl time.Duration)

	ignoredCookies, ignoredParams namePatterns
	refreshHandler                http.Handler // or nil

	// generation counts the changes of keys.
	generation int
}

// New returns an empty cache, or an error that names what is wrong with cfg.
func New(cfg Config) (*Cache, error) {
	cfg = cfg.withDefaults()
	err := cfg.validate()
	if err != nil {
		return nil, err
	}
	c := &Cache{cfg: cfg, refreshes: make(chan struct{}, maxRefreshes)}
	c.flights, err = flight.NewGroup[flightKey](cfg.MaxWait)
	if err != nil {
		return nil, err
	}
	c.fills, err = newFills()
	if err != nil {
		return nil, err
	}
	c.store, err = store.New(store.Options{
		Policy: string(cfg.EvictionPolicy), Shards: cfg.ShardCount,
		MaxKeys: cfg.MaxSize, MaxBytes: cfg.MaxBytes, MaxVariants: cfg.MaxVariants,
	})
	if err != nil {
		return nil, err
	}
	c.open, c.close = context.WithCancel(context.Background())
	c.settings.Store(&settings{keys: DefaultKeyGenerator})
	return c, nil
}

// Middleware returns a handler that answers from the cache where it can, and
// otherwise calls next. The handlers that one cache wraps share its keys.
func (c *Cache) Middleware(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { c.serve(w, r, next) })
}

// SetKeyGenerator replaces the key generator; nil restores [DefaultKeyGenerator].
// It clears this instance, since the old keys may mean something else now.
func (c *Cache) SetKeyGenerator(keys KeyGenerator) {
	if keys == nil {
		keys = DefaultKeyGenerator
	}
	c.change(func(s *settings) { s.keys, s.generation = keys, s.generation+1 })
	c.store.Clear()
}

// SetCachePolicy replaces the policy for the responses to come; nil restores the
// default, which is [AlwaysCache] with Config.DefaultTTL.
func (c *Cache) SetCachePolicy(policy CachePolicy) { c.change(func(s *settings) { s.policy = policy }) }

// OnHit has f called for each GET or HEAD that is answered with a stored response.
// Like every hook it replaces the one before, may be nil, and runs in the request's time.
func (c *Cache) OnHit(f func(key string)) { c.change(func(s *settings) { s.onHit = f }) }

// OnMiss has f called for each GET or HEAD that looks for a stored response and
// is not answered with one.
func (c *Cache) OnMiss(f func(key string)) { c.change(func(s *settings) { s.onMiss = f }) }

// OnSet has f called for each response that is stored or renewed, with the time
// for which it is fresh.
func (c *Cache) OnSet(f func(key string, ttl time.Duration)) {
	c.change(func(s *settings) { s.onSet = f })
}

func (c *Cache) change(edit func(*settings)) {
	c.settingsMu.Lock()
	defer c.settingsMu.Unlock()
	s := *c.settings.Load()
	edit(&s)
	c.settings.Store(&s)
}

// Close empties the cache and cancels its refreshes, without waiting for them.
// Afterwards every client's request goes to the handler, and no refresh does.
// It takes up to two seconds to publish what is pending on a [Bus], and returns
// an error if that fails. Close may be called again.
func (c *Cache) Close() error {
	c.close()
	return errors.Join(c.store.Close(), c.closeLink())
}

// Closed reports whether Close has been called.
func (c *Cache) Closed() bool { return c.open.Err() != nil }
