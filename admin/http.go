package admin

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/observe"
)

// HTTPCache is what the API needs of a *httpcache.Cache, which this package does
// not import. The interface will never gain a method.
type HTTPCache interface {
	Stats() kgen.Stats
	Metrics() []observe.Metric
	Invalidate(pattern string) int
	InvalidateTags(tags ...string) int
	Clear()
	Closed() bool
}

// ForHTTP serves an HTTP cache, which is healthy until it is closed. It adds:
//
//	GET  /http/stats            the cache's metrics, with the reasons for misses
//	POST /purge?path=/a/*&tag=b remove the responses for any of these paths and tags
//
// If the cache has a bus, /purge and /clear reach every instance.
func ForHTTP(cache HTTPCache) Backend {
	if cache == nil {
		return Backend{}
	}
	open := func(context.Context) error {
		if cache.Closed() {
			return kgen.ErrClosed
		}
		return nil
	}
	byItself := func(context.Context) error { return errByItself }
	return Backend{
		stats:   cache.Stats,
		metrics: cache.Metrics,
		health:  open,
		clear: func(ctx context.Context) error {
			cache.Clear()
			return open(ctx)
		},
		evict:  byItself,
		expire: byItself,
		own: []Route{
			Get("/http/stats", func(*http.Request) (map[string]float64, error) { return byName(cache.Metrics()), nil }),
			Post("/purge", func(r *http.Request) (purged, error) {
				result, err := purge(cache, r.URL.RawQuery)
				if err != nil {
					return result, err
				}
				return result, open(r.Context())
			}),
		},
	}
}

var errByItself = fmt.Errorf("%w: an HTTP cache evicts and expires by itself", errors.ErrUnsupported)

// byName returns the values under names such as "hits" and "misses.stale".
func byName(metrics []observe.Metric) map[string]float64 {
	values := make(map[string]float64, len(metrics))
	for _, m := range metrics {
		name := strings.TrimPrefix(m.Name, "http.")
		if m.Label != "" {
			name += "." + m.LabelValue
		}
		values[name] = m.Value
	}
	return values
}

type purged struct {
	Removed int `json:"removed"`
}

// purge removes nothing unless the whole query makes sense.
func purge(cache HTTPCache, rawQuery string) (result purged, err error) {
	query, err := url.ParseQuery(rawQuery)
	if err != nil {
		return result, fmt.Errorf("%w: %w", ErrBadRequest, err)
	}
	if len(query) == 0 {
		return result, fmt.Errorf("%w: give a path or a tag in the query, as in /purge?path=/a/*&tag=b; /clear removes everything", ErrBadRequest)
	}
	for name, values := range query {
		for _, value := range values {
			if fault := purgeFault(name, value); fault != "" {
				return result, fmt.Errorf("%w: %.40q is %.200q; %s", ErrBadRequest, name, value, fault)
			}
		}
	}
	for _, pattern := range query["path"] {
		result.Removed += cache.Invalidate(pattern)
	}
	result.Removed += cache.InvalidateTags(query["tag"]...)
	return result, nil
}

// purgeFault says why a parameter would not remove what its sender means it to, or returns "".
func purgeFault(name, value string) string {
	switch {
	case name != "path" && name != "tag":
		return "the parameters are path and tag"
	case name == "path" && (!strings.HasPrefix(value, "/") || strings.Contains(value, "?")):
		return "a path begins with a slash, and has no host or query"
	case name == "path" && strings.Contains(strings.TrimSuffix(value, "*"), "*"):
		return "a path may have a * only at its end"
	case name == "tag" && (value == "" || strings.Contains(value, ",")):
		return "give each tag in a parameter of its own"
	case name == "tag" && value != strings.Trim(value, " \t"):
		return "no tag begins or ends with a space; write a + as %2B"
	}
	return ""
}
