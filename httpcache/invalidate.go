package httpcache

import (
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/kgen/kgen/httpcache/internal/bus"
	"github.com/kgen/kgen/httpcache/internal/field"
	"github.com/kgen/kgen/httpcache/internal/store"
)

// Invalidate removes the responses whose path matches pattern, whatever their
// host, query, key and identity, and returns their number. A trailing * matches any
// suffix, slashes included. All else is literal, and is compared with the decoded
// path. Where outer middleware has changed a path, both its forms match.
//
// Its cost follows the number of matches, not the size of the cache.
func (c *Cache) Invalidate(pattern string) int {
	if path, prefix := strings.CutSuffix(pattern, "*"); prefix {
		return c.invalidate(bus.Invalidation{Kind: bus.PathPrefix, Text: path})
	}
	return c.invalidate(bus.Invalidation{Kind: bus.Path, Text: pattern})
}

// InvalidateTags removes the responses that list any of tags in their Cache-Tag
// field, and returns their number. Its cost follows the number of matches.
func (c *Cache) InvalidateTags(tags ...string) (removed int) {
	for _, tag := range tags {
		removed += c.invalidate(bus.Invalidation{Kind: bus.Tag, Text: tag})
	}
	return removed
}

// InvalidateByFunc removes the responses whose key matches, whatever their
// identity, and returns their number. It visits every key. Match may use the cache.
// Unlike the other invalidations, it does not travel on a [Bus].
func (c *Cache) InvalidateByFunc(match func(key string) bool) int {
	if match == nil {
		return 0
	}
	return c.store.InvalidateFunc(func(key store.Key) bool { return match(key.Name) })
}

// Clear removes every response.
func (c *Cache) Clear() { c.invalidate(bus.Invalidation{}) }

// invalidate applies v here, and has the other instances told.
func (c *Cache) invalidate(v bus.Invalidation) (removed int) {
	removed = c.apply(v)
	c.sendMu.RLock()
	defer c.sendMu.RUnlock()
	if link := c.link.Load(); link != nil {
		if isAddress(v.Host) {
			v.Host = "" // the others have their own
		}
		link.Send(v)
	}
	return removed
}

func (c *Cache) apply(v bus.Invalidation) (removed int) {
	switch v.Kind {
	case bus.Path, bus.PathPrefix:
		return c.store.InvalidatePath(v.Text, v.Kind == bus.PathPrefix, func(key store.Key) bool {
			return v.Host == "" && v.ForwardedHost == "" || onSite(v, key.Host) || onSite(v, key.ForwardedHost)
		})
	case bus.Tag:
		return c.store.InvalidateTag(v.Text)
	default:
		c.store.Clear()
		return 0
	}
}

// onSite reports whether host is one of the two that v names.
func onSite(v bus.Invalidation, host string) bool {
	host = plainHost(host)
	return host != "" && (host == v.Host || host == v.ForwardedHost)
}

// isAddress reports whether host names a machine, as a load balancer's requests may, and not a site.
func isAddress(host string) bool {
	name := (&url.URL{Host: host}).Hostname()
	_, err := netip.ParseAddr(name)
	return err == nil || name == "localhost"
}

// target is what an unsafe request may change (RFC 9111, section 4.4).
type target struct {
	site  bus.Invalidation // of a path that is yet to be filled in
	paths []string         // the last is the one that the client knows
}

func targetOf(r *http.Request) target {
	site := bus.Invalidation{Kind: bus.Path, Host: plainHost(r.Host), ForwardedHost: plainHost(field.ForwardedHost(r.Header))}
	t := target{site: site, paths: []string{r.URL.Path}}
	if path := rewrittenPath(r); path != "" {
		t.paths = append(t.paths, path)
	}
	return t
}

// addLocations adds the paths on the same host that a response points to.
func (t *target) addLocations(response http.Header) {
	base := &url.URL{Path: t.paths[len(t.paths)-1]}
	for _, name := range []string{"Location", "Content-Location"} {
		for _, reference := range response[name] {
			if u, err := base.Parse(reference); err == nil && (u.Host == "" || onSite(t.site, u.Host)) {
				t.paths = append(t.paths, u.Path)
			}
		}
	}
}

// invalidate covers every query: a POST to a list changes each of its pages.
func (t *target) invalidate(c *Cache) {
	for _, path := range t.paths {
		v := t.site
		v.Text = path
		c.invalidate(v)
	}
}

// plainHost makes the spellings of one host equal.
func plainHost(host string) string {
	return strings.ToLower(strings.TrimSuffix(strings.TrimSuffix(host, ":80"), ":443"))
}
