// Package admin lets operators inspect and tend a cache over HTTP:
//
//	GET  /health              200 if the back end answers, 503 if not
//	GET  /stats               kgen.Stats
//	GET  /config              the settings, without secrets
//	GET  /metrics             the statistics, for Prometheus
//	POST /evict               start a pass of eviction
//	POST /trigger-expiration  start a sweep for expired entries
//	POST /clear               remove every entry
//
// [New] returns the handler, and [Listen] serves it. A route that the back end
// cannot do answers 501 and says why. A back end with more to show, such as a
// cluster, brings its own values of [Route].
//
// Without [Config.Auth] the API answers on loopback only. With it or without,
// it refuses a browser's cross-site POST, and host names that it does not know.
package admin

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"
)

// Config holds the settings of the API. The zero value is valid.
type Config struct {
	// Addr is where [Listen] listens; "" means 127.0.0.1:8081. An address beyond
	// loopback needs Auth. So does ":8081", which names every interface.
	Addr string
	// TLS, if set, has [Listen] serve HTTPS.
	TLS *tls.Config

	// Auth reports whether a request may go on, to any route. See [BearerToken].
	Auth func(*http.Request) bool
	// Hosts are the DNS names, without ports, by which clients may call the API.
	// IP addresses, localhost and the host of Addr are always allowed.
	Hosts []string
	// Timeout ends the context of each request; 0 means 30 seconds.
	Timeout time.Duration

	// Settings is what /config shows, such as a rediscache.Config, in place of a
	// generated cache's own. It is marshaled once, as JSON. Values whose names
	// speak of secrets are masked, and so are credentials in URLs; keep out any
	// other secret with the tag `json:"-"`.
	Settings any
	// Metrics, if set, serves /metrics, as promhttp.Handler does for a whole
	// program. Otherwise that route shows the back end's statistics alone.
	Metrics http.Handler
	// Routes are further routes. Each replaces any earlier or built-in one that
	// has its path.
	Routes []Route
}

const defaultTimeout = 30 * time.Second

type handler struct {
	guard   *guard
	routes  map[string]Route // by path
	timeout time.Duration
}

// New returns the API of backend, or an error that names what is wrong with cfg.
// To mount it below a path, use [http.StripPrefix].
func New(backend Backend, cfg Config) (http.Handler, error) {
	if backend.stats == nil {
		return nil, errors.New("admin: the Backend is empty; make it with ForCache, ForStore or ForHTTP")
	}
	if cfg.Timeout != 0 && cfg.Timeout < time.Millisecond { // a number whose unit was forgotten
		return nil, fmt.Errorf("admin: Config.Timeout is %v; it must be 0 or at least 1ms", cfg.Timeout)
	}
	guard, err := newGuard(cfg)
	if err != nil {
		return nil, err
	}
	builtin, err := backend.routes(cfg)
	if err != nil {
		return nil, err
	}
	h := &handler{guard, map[string]Route{}, cmp.Or(cfg.Timeout, defaultTimeout)}
	for _, route := range slices.Concat(builtin, cfg.Routes) {
		if !strings.HasPrefix(route.path, "/") || route.handler == nil {
			return nil, fmt.Errorf("admin: the route %q of Config.Routes needs a function, and a path that begins with a slash", route.path)
		}
		h.routes[route.path] = route
	}
	return h, nil
}

func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	ctx, cancel := context.WithTimeout(r.Context(), h.timeout)
	defer cancel()
	r = r.WithContext(ctx)
	if !h.guard.admit(w, r) {
		return
	}

	route, found := h.routes[r.URL.Path]
	switch {
	case !found:
		refuse(w, http.StatusNotFound, "no such route; there are "+strings.Join(slices.Sorted(maps.Keys(h.routes)), ", "))
	case !slices.Contains(route.methods, r.Method):
		w.Header().Set("Allow", strings.Join(route.methods, ", "))
		refuse(w, http.StatusMethodNotAllowed, route.path+" takes "+route.methods[0])
	default:
		route.handler.ServeHTTP(w, r)
	}
}
