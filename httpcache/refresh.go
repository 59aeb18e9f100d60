package httpcache

import (
	"context"
	"math"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/kgen/kgen/httpcache/internal/backoff"
	"github.com/kgen/kgen/httpcache/internal/rules"
	"github.com/kgen/kgen/httpcache/internal/store"
)

const (
	maxRefreshes   = 64
	refreshTimeout = time.Minute
)

var refreshRetries = backoff.Schedule{First: 500 * time.Millisecond, Longest: time.Minute}

// A refresh is a request of the cache's own: the one that stale-while-revalidate
// calls for, or one for the whole of a response that a client got a part of.
//
// It must not call the wrapped handler after the client's request has ended. chi
// and Echo keep a request's route in an object that they then give to the next
// request, whose page the refresh would store under the wrong key. So a refresh
// enters at the server's own handler, as a new request, and reaches the cache
// through the router. Where it cannot, it runs before the client's request ends.
type refresh struct {
	cache *Cache
	key   store.Key
	stale *store.Response // or nil, if it is a fill
	fill  fillKey
	stop  context.CancelFunc

	// credentials are the client's. They still bound what is stored, since the handler
	// may find the user that was made of them in another field, or in the context.
	credentials rules.Credentials
	certified   bool // the client has a certificate

	asClient atomic.Bool // it carries the client's credentials and address
	arrived  atomic.Bool // it has come to the cache as a request for stale
	answered atomic.Bool // the handler has given an answer that is no failure
	stranger atomic.Bool // the handler has missed the client's credentials, and set a cookie
}

type refreshKey struct{}

// IsRefresh reports whether r is a cache's own background request, and no
// client's. Outer middleware can use it to leave r out of rate limits and counts
// of visits. It goes by the context, so no client can forge it.
func IsRefresh(r *http.Request) bool { return refreshOf(r) != nil }

func refreshOf(r *http.Request) *refresh {
	job, _ := r.Context().Value(refreshKey{}).(*refresh)
	return job
}

// hitAndRefresh answers with a stale response, and sees that a refresh runs for it.
func (x *exchange) hitAndRefresh(found lookup, how report) {
	stale := found.response
	if !x.cache.claimRefresh(stale, found.now) {
		x.hit(stale, found.now, how)
		return
	}
	job := &refresh{cache: x.cache, key: x.key, stale: stale, credentials: x.request.Credentials, certified: hasCertificate(x.r)}
	var requests []*http.Request
	if !stale.Refresh.NeedsClient.Load() {
		requests = append(requests, x.anonymous(stale.Vary))
	}
	requests = append(requests, x.original.Clone(x.r.Context()))

	if entry, ok := x.entry(); ok {
		go job.run(entry, requests...)
		x.hit(stale, found.now, how)
		return
	}
	// A router does not bear a second run, so a refusal is left for the next client to mend.
	defer job.run(x.inlineEntry(), requests[0])
	x.hit(stale, found.now, how)
	_ = http.NewResponseController(x.w).Flush() // without it, the client only waits longer
}

// claimRefresh reports whether the caller is to refresh stale.
func (c *Cache) claimRefresh(stale *store.Response, now time.Time) bool {
	notBefore := stale.Refresh.NotBefore.Load()
	if now.UnixNano() < notBefore || !stale.Refresh.NotBefore.CompareAndSwap(notBefore, math.MaxInt64) {
		return false
	}
	if !c.reserveRefresh() {
		stale.Refresh.NotBefore.Store(notBefore)
		return false
	}
	return true
}

// reserveRefresh reports whether there is room for one more, which must then run.
func (c *Cache) reserveRefresh() bool {
	select {
	case c.refreshes <- struct{}{}:
		c.counters.refreshes.Add(1)
		return true
	default:
		return false
	}
}

// run sends the first of requests, and the next if that one is refused. It may
// change them. It gives up its claim at the deadline, even if the handler is stuck.
func (job *refresh) run(at entry, requests ...*http.Request) {
	ctx, cancel := context.WithTimeout(context.WithValue(at.ctx, refreshKey{}, job), refreshTimeout)
	defer cancel()
	defer context.AfterFunc(job.cache.open, cancel)()
	release := sync.OnceFunc(job.release)
	defer release()
	context.AfterFunc(ctx, release)
	job.stop = cancel

	for _, r := range requests {
		if ctx.Err() != nil || job.cache.Closed() || !job.send(at, at.request(ctx, r)) {
			return
		}
	}
}

// send reports whether r was refused for what it leaves out.
func (job *refresh) send(at entry, r *http.Request) (refused bool) {
	job.asClient.Store(r.RemoteAddr != noAddress)
	lacksCertificate := job.certified && !hasCertificate(r)
	status := at.fetchWhole(r)
	if job.stale == nil || job.asClient.Load() {
		return false
	}
	refused = job.refusedBy(status) || job.stranger.Load() ||
		// Outer middleware has sent it elsewhere, or has given it another key.
		!job.arrived.Load() && status != 0 && !failure(status) ||
		// Where the server requires a certificate, code that finds none just fails.
		lacksCertificate && !job.answered.Load()
	if refused {
		job.stale.Refresh.NeedsClient.Store(true)
	}
	return refused
}

// fetchWhole sends r as a plain GET, and returns the status, or 0 if there is none.
func (e entry) fetchWhole(r *http.Request) (status int) {
	defer func() { logPanic(r, recover()) }()
	r.Method = http.MethodGet
	r.Header.Del("Cache-Control")
	r.Header.Del("Pragma")
	rules.AskForWhole(r.Header)
	w := &discard{header: e.header.Clone()}
	e.handler.ServeHTTP(w, r)
	return w.status
}

// refusedBy reports whether status may be owed to what the refresh leaves out, and
// so says nothing of the page. An access check may also redirect to a login.
func (job *refresh) refusedBy(status int) bool {
	switch status {
	case http.StatusUnauthorized, http.StatusForbidden, http.StatusFound, http.StatusSeeOther, http.StatusTemporaryRedirect:
		return !job.asClient.Load() && (job.stale == nil || job.stale.Status != status)
	}
	return false
}

// lacksCredentials reports whether the client has some, which the refresh may have left out.
func (job *refresh) lacksCredentials() bool {
	return job.credentials != rules.None && !job.asClient.Load()
}

// release always sets a pause. After a success nobody looks at stale any more.
func (job *refresh) release() {
	<-job.cache.refreshes
	if !job.answered.Load() {
		job.cache.counters.refreshFailures.Add(1)
	}
	if job.stale != nil {
		pause := refreshRetries.After(int(job.stale.Refresh.Failures.Add(1)))
		job.stale.Refresh.NotBefore.Store(time.Now().Add(pause).UnixNano())
	}
}

// discard is the client of a refresh.
type discard struct {
	header http.Header
	status int
}

func (d *discard) Header() http.Header { return d.header }
func (*discard) Flush()                {}

func (d *discard) WriteHeader(status int) {
	if d.status < http.StatusOK {
		d.status = status
	}
}

func (d *discard) Write(p []byte) (int, error) {
	d.WriteHeader(http.StatusOK)
	return len(p), nil
}
