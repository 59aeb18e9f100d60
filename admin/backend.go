package admin

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/backend/hint"
	"github.com/kgen/kgen/internal/backend/probe"
	"github.com/kgen/kgen/internal/backend/statmetric"
	"github.com/kgen/kgen/observe"
)

// A Backend is the cache that the API serves. Make one with [ForCache], [ForStore] or [ForHTTP].
type Backend struct {
	stats                        func() kgen.Stats
	health, clear, evict, expire action
	settings                     any
	metrics                      func() []observe.Metric // or nil, for those of stats
	own                          []Route
}

// An action is what a route has the back end do.
type action func(context.Context) error

// ForCache serves a generated cache, which is healthy until it is closed.
func ForCache[K, V any](cache kgen.Cache[K, V]) Backend {
	if cache == nil {
		return Backend{}
	}
	open := func(context.Context) error {
		if probe.Closed(cache) {
			return kgen.ErrClosed
		}
		return nil
	}
	whileOpen := func(do func()) action {
		return func(ctx context.Context) error {
			do()
			return open(ctx)
		}
	}
	cfg := cache.Config()
	return Backend{
		stats:  cache.Stats,
		health: open,
		clear:  whileOpen(cache.Clear),
		evict:  whileOpen(cache.TriggerEviction),
		expire: whileOpen(cache.TriggerExpiration),
		settings: struct {
			kgen.Config
			Clock bool // in place of the user's own value
		}{cfg, cfg.Clock != nil},
	}
}

// ForStore serves any store. It is healthy if it answers a read of the zero key.
// Redis must take a write instead, which changes no entry, and [kgen.Fallback] hides
// no failure from that check.
//
// A store offers no way to start eviction or expiry, so those routes answer 501.
// For a store made by [kgen.AsStore], give the cache itself to [ForCache].
func ForStore[K, V any](store kgen.Store[K, V]) Backend {
	if store == nil {
		return Backend{}
	}
	localOnly := func(context.Context) error { return errLocalOnly }
	return Backend{
		stats: store.Stats,
		health: func(ctx context.Context) error {
			var key K
			_, _, _, err := store.GetWithTTL(hint.WithPurpose(ctx, hint.Health), key)
			return err
		},
		clear:  store.Clear,
		evict:  localOnly,
		expire: localOnly,
	}
}

var (
	errLocalOnly  = fmt.Errorf("%w: a store evicts and expires by itself; only a cache given to admin.ForCache can be told to", errors.ErrUnsupported)
	errNoSettings = fmt.Errorf("%w: this back end does not show its settings; give them in admin.Config.Settings", errors.ErrUnsupported)
	errNoCluster  = fmt.Errorf("%w: this route needs a cluster, whose routes are given in admin.Config.Routes", errors.ErrUnsupported)
)

// clusterPaths are those that a cluster's routes take over.
var clusterPaths = []string{
	"/cluster/members", "/cluster/ring", "/dist/metrics", "/dist/owners", "/internal/merkle", "/internal/keys",
}

// routes returns the built-in routes.
func (b Backend) routes(cfg Config) ([]Route, error) {
	if cfg.Settings == nil {
		cfg.Settings = b.settings
	}
	if cfg.Metrics == nil {
		cfg.Metrics = http.HandlerFunc(b.serveMetrics)
	}
	settings, err := withoutSecrets(cfg.Settings)
	if err != nil {
		return nil, fmt.Errorf("admin: Config.Settings cannot be shown: %w", err)
	}
	routes := []Route{
		get("/health", b.health.handler(http.StatusOK, "ok")),
		Get("/stats", func(*http.Request) (kgen.Stats, error) { return b.stats(), nil }),
		Get("/config", func(*http.Request) (json.RawMessage, error) {
			if cfg.Settings == nil {
				return nil, errNoSettings
			}
			return settings, nil
		}),
		get("/metrics", cfg.Metrics),
		post("/evict", b.evict.handler(http.StatusAccepted, "started")),
		post("/trigger-expiration", b.expire.handler(http.StatusAccepted, "started")),
		post("/clear", wholeCacheOnly(b.clear.handler(http.StatusOK, "cleared"))),
	}
	for _, path := range clusterPaths {
		routes = append(routes, Get(path, func(*http.Request) (none struct{}, err error) { return none, errNoCluster }))
	}
	return append(routes, b.own...), nil
}

// handler does the action, and answers with status and word if it succeeds.
func (do action) handler(status int, word string) http.Handler {
	type reply struct {
		Status string `json:"status"`
	}
	return answering(status, func(r *http.Request) (reply, error) { return reply{word}, do(r.Context()) })
}

// wholeCacheOnly refuses a request such as /clear?key=k, whose sender means less
// than the route would do.
func wholeCacheOnly(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.RawQuery != "" {
			refuse(w, http.StatusBadRequest, "this route acts on every entry, and takes no parameters")
			return
		}
		next.ServeHTTP(w, r)
	})
}

// serveMetrics writes the text format of Prometheus. That takes a few lines, which
// spare the users of this package its client library.
func (b Backend) serveMetrics(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
	metrics, described := b.metrics, ""
	if metrics == nil {
		metrics = statmetric.Of(b.stats)
	}
	for _, m := range metrics() {
		name, kind, label := statmetric.PrometheusName(m), "counter", ""
		if m.Kind == statmetric.Gauge {
			kind = "gauge"
		}
		if m.Label != "" {
			label = fmt.Sprintf("{%s=%q}", m.Label, m.LabelValue)
		}
		if name != described {
			fmt.Fprintf(w, "# HELP %[1]s %[2]s\n# TYPE %[1]s %[3]s\n", name, m.Help, kind)
			described = name
		}
		fmt.Fprintf(w, "%s%s %g\n", name, label, m.Value)
	}
}
