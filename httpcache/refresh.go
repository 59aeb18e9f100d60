package httpcache

import (
	"context"
	"log"
	"net/http"
	"net/url"
	"runtime/debug"
	"time"

	"github.com/kgen/kgen/httpcache/internal/rules"
	"github.com/kgen/kgen/httpcache/internal/store"
)

// A refresh is the request that stale-while-revalidate calls for.
//
// It must not call the wrapped handler after the client's request has ended. chi
// and Echo keep a request's route in an object that they then give to the next
// request, whose page the refresh would store under the wrong key. So a refresh
// enters at the server's own handler, as a new request, and reaches the cache
// through the router. Where it cannot, it runs before the client's request ends.

const (
	maxRefreshes   = 64
	refreshTimeout = time.Minute
)

type refreshMark struct{}

func isRefresh(ctx context.Context) bool { return ctx.Value(refreshMark{}) != nil }

// hitAndRefresh answers with a stale response, and sees that a refresh runs for it.
func (x *exchange) hitAndRefresh(found lookup, how report) {
	c, stale, next := x.cache, found.response, x.next
	if !c.claimRefresh(stale) {
		x.hit(stale, found.now, how)
		return
	}
	if root, r := reenter(x.r); root != nil {
		go c.refresh(stale, root, discard(http.Header{}), r)
		x.hit(stale, found.now, how)
		return
	}
	defer c.refresh(stale, c.Middleware(next), discard(x.w.Header().Clone()), x.r.Clone(context.WithoutCancel(x.r.Context())))
	x.hit(stale, found.now, how)
	_ = http.NewResponseController(x.w).Flush() // without it, the client only waits longer
}

// claimRefresh reports whether the caller is to refresh stale.
func (c *Cache) claimRefresh(stale *store.Response) bool {
	if !stale.Refreshing.CompareAndSwap(false, true) {
		return false
	}
	select {
	case c.refreshes <- struct{}{}:
		return true
	default:
		stale.Refreshing.Store(false)
		return false
	}
}

// reenter returns the handler of the server that read r, and r as it would read
// it again. It returns nil if there is no such server, or if the server gives
// requests a context of its own making.
func reenter(r *http.Request) (root http.Handler, again *http.Request) {
	server := serverOf(r)
	target, err := url.ParseRequestURI(r.RequestURI)
	if err != nil || server == nil || server.BaseContext != nil || server.ConnContext != nil {
		return nil, nil
	}
	root = server.Handler
	if root == nil {
		root = http.DefaultServeMux
	}
	// ReverseProxy reports a broken body only if it finds the server here.
	ctx := context.WithValue(context.Background(), http.ServerContextKey, server)
	ctx = context.WithValue(ctx, http.LocalAddrContextKey, r.Context().Value(http.LocalAddrContextKey))
	again = &http.Request{
		URL: target, RequestURI: r.RequestURI, Host: r.Host, Header: r.Header.Clone(), Body: http.NoBody,
		Proto: r.Proto, ProtoMajor: r.ProtoMajor, ProtoMinor: r.ProtoMinor, RemoteAddr: r.RemoteAddr, TLS: r.TLS,
	}
	return root, again.WithContext(ctx)
}

// refresh sends r, which it may change, to h. It gives up its claim at the
// deadline, even if h is stuck.
func (c *Cache) refresh(stale *store.Response, h http.Handler, w http.ResponseWriter, r *http.Request) {
	ctx, cancel := context.WithTimeout(context.WithValue(r.Context(), refreshMark{}, true), refreshTimeout)
	defer cancel()
	defer context.AfterFunc(c.open, cancel)()
	context.AfterFunc(ctx, func() {
		<-c.refreshes
		stale.Refreshing.Store(false)
	})
	defer func() { logPanic(r, recover()) }()

	r.Method = http.MethodGet
	r.Header.Del("Cache-Control")
	r.Header.Del("Pragma")
	rules.AskForWhole(r.Header)
	h.ServeHTTP(w, r.WithContext(ctx))
}

// discard is the client of a refresh.
type discard http.Header

func (d discard) Header() http.Header       { return http.Header(d) }
func (discard) WriteHeader(int)             {}
func (discard) Write(p []byte) (int, error) { return len(p), nil }
func (discard) Flush()                      {}

func serverOf(r *http.Request) *http.Server {
	server, _ := r.Context().Value(http.ServerContextKey).(*http.Server)
	return server
}

// logPanic logs what recover returned, as the server would have.
func logPanic(r *http.Request, recovered any) {
	if recovered == nil || recovered == http.ErrAbortHandler { //nolint:errorlint // The server compares it so.
		return
	}
	logger := log.Default()
	if server := serverOf(r); server != nil && server.ErrorLog != nil {
		logger = server.ErrorLog
	}
	logger.Printf("httpcache: panic serving %q: %v\n%s", r.URL.Path, recovered, debug.Stack())
}
