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
	r        *http.Request // without what is ignored
	original *http.Request
	next     http.Handler

	// These are read before the handler can change r.
	key     store.Key
	path    string
	isHead  bool
	header  http.Header
	request rules.Request

	refresh *refresh // nil if the request is a client's
	missed  reason
	counted bool
}

// serve is the middleware.
func (c *Cache) serve(w http.ResponseWriter, original *http.Request, next http.Handler) {
	settings, job := c.settings.Load(), refreshOf(original)
	r := settings.withoutIgnored(original)
	if r != original {
		defer handBackUploads(r, original)
	}
	switch {
	case job != nil && job.cache.Closed():
		w.WriteHeader(http.StatusServiceUnavailable)
		return
	case !rules.Reads(r):
		c.pass(w, r, next, forMethod)
		return
	case rules.ForHandler(r) || c.Closed():
		c.pass(w, r, next, forBypass)
		return
	}
	r, hasBody := peekBody(r)
	if hasBody {
		c.pass(w, r, next, forBypass)
		return
	}

	key := c.keyOf(r, settings.keys)
	x := exchange{
		cache: c, settings: settings, w: w, r: r, original: original, next: next, refresh: job,
		key: key, path: r.URL.Path, isHead: r.Method == http.MethodHead,
		header: r.Header, request: rules.ReadRequest(r, key.Identity != ""),
	}
	if job != nil && key.Identity == "" {
		x.request.Credentials = max(x.request.Credentials, job.credentials)
	}
	if x.isOwnRefresh() && job.stale != nil && job.stale.Answers(r.Header) {
		job.arrived.Store(true)
	}
	if x.request.NoStore && !x.request.OnlyIfCached {
		c.pass(w, r, next, forRequest)
	} else if found := x.find(); !x.reuse(found, report{}) {
		x.miss(found)
	}
}

func (c *Cache) keyOf(r *http.Request, keys KeyGenerator) store.Key {
	key := store.Key{Host: r.Host, Via: c.vias.of(r), Rewritten: rewrittenPath(r)}
	if key.Via != scheme(r) {
		key.ForwardedHost = field.ForwardedHost(r.Header)
	}
	key.Name, key.Identity = keys(r)
	return key
}

// isOwnRefresh reports whether the request is a refresh of this key in this cache.
// On its way there, a refresh may pass others.
func (x *exchange) isOwnRefresh() bool {
	return x.refresh != nil && x.refresh.cache == x.cache && x.refresh.key == x.key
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
	case x.request.Credentials > response.Audience, response.Open && x.getsOuterCookie():
		found.reason = forCredentials
	default:
		found.response = response
		response.Touch(found.now)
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
	if use == rules.ServeAndRefresh && x.refresh != nil {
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
		if x.isOwnRefresh() {
			x.refresh.answered.Store(true)
		}
		x.hit(found.response, found.now, how)
	}
	return true
}

// count tells the statistics and the hooks how the request was answered, once.
func (x *exchange) count(hit bool) {
	if x.counted || x.refresh != nil {
		return
	}
	x.counted = true
	counter, hook := &x.cache.counters.misses[x.missed], x.settings.onMiss
	if hit {
		counter, hook = &x.cache.counters.hits, x.settings.onHit
	}
	counter.Add(1)
	if hook != nil {
		hook(x.key.Name)
	}
}
