package httpcache

import (
	"net/http"
	"time"

	"github.com/kgen/kgen/httpcache/internal/field"
	"github.com/kgen/kgen/httpcache/internal/rules"
	"github.com/kgen/kgen/httpcache/internal/store"
)

// exchange is a GET or HEAD that the store may answer. On a hit it stays on the stack.
type exchange struct {
	cache    *Cache
	settings *settings
	w        http.ResponseWriter
	r        *http.Request
	next     http.Handler

	// These are read before the handler can change r.
	key     store.Key
	path    string
	isHead  bool
	header  http.Header
	request rules.Request

	isRefresh bool // the request is the cache's own
	counted   bool
}

// serve is the middleware.
func (c *Cache) serve(w http.ResponseWriter, r *http.Request, next http.Handler) {
	pass := func(why reason, changes target) {
		(&passThrough{store: c.store, reason: why, changes: changes}).run(w, r, next)
	}
	switch {
	case !rules.Safe(r.Method):
		pass(forMethod, targetOf(r))
	case r.Method != http.MethodGet && r.Method != http.MethodHead:
		pass(forMethod, target{})
	case rules.ForHandler(r) || c.open.Err() != nil:
		pass(forBypass, target{})
	default:
		if x := c.newExchange(w, r, next); x.request.NoStore && !x.request.OnlyIfCached {
			pass(forRequest, target{})
		} else if found := x.find(); !x.reuse(found, report{}) {
			x.miss(found)
		}
	}
}

func (c *Cache) newExchange(w http.ResponseWriter, r *http.Request, next http.Handler) exchange {
	settings := c.settings.Load()
	name, identity := settings.keys(r)
	return exchange{
		cache: c, settings: settings, w: w, r: r, next: next,
		key:       store.Key{Host: r.Host, Rewritten: rewrittenPath(r), Name: name, Identity: identity},
		path:      r.URL.Path,
		isHead:    r.Method == http.MethodHead,
		header:    r.Header,
		request:   rules.ReadRequest(r, identity != ""),
		isRefresh: isRefresh(r.Context()),
	}
}

// lookup is what the store holds for a request at one moment.
type lookup struct {
	response *store.Response // nil if there is none that the request may have, fresh or stale
	now      time.Time
	vary     field.Vary // that of any response under the key
	reason   reason     // why the handler would have to run
}

func (x *exchange) find() lookup {
	response, matches := x.cache.store.Find(x.key, x.path, x.header)
	// SetKeyGenerator may come between the making of a key and its use.
	if response == nil || response.Generation != x.settings.generation {
		return lookup{reason: forURIMiss}
	}
	found := lookup{now: time.Now(), vary: response.Vary, reason: forRequest}
	switch {
	case !matches:
		found.reason = forVaryMiss
	case x.request.Credentials <= response.Audience:
		found.response = response
		if response.Left(found.now) <= 0 {
			found.reason = forStale
		}
	}
	return found
}

// use says what the request may do with what was found.
func (x *exchange) use(found lookup) rules.Use {
	if found.response == nil {
		return rules.Validate
	}
	use := found.response.Use(&x.request, found.now)
	if use == rules.ServeAndRefresh && x.isRefresh {
		return rules.Validate
	}
	return use
}

// coversFailure reports whether what was found may stand in for an error.
func (x *exchange) coversFailure(found lookup) bool {
	return found.response != nil && found.response.CoversFailure(&x.request, found.now)
}

// reuse answers with what was found, if the request may have that as it is.
func (x *exchange) reuse(found lookup, how report) bool {
	switch x.use(found) {
	case rules.Validate:
		return false
	case rules.ServeAndRefresh:
		x.hitAndRefresh(found, how)
	case rules.Serve:
		x.hit(found.response, found.now, how)
	}
	return true
}

// count tells the statistics and the hooks how the request was answered, once.
func (x *exchange) count(hit bool) {
	if x.counted || x.isRefresh {
		return
	}
	x.counted = true
	counter, hook := &x.cache.misses, x.settings.onMiss
	if hit {
		counter, hook = &x.cache.hits, x.settings.onHit
	}
	counter.Add(1)
	if hook != nil {
		hook(x.key.Name)
	}
}
