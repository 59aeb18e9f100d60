package httpcache

import (
	"cmp"
	"context"
	"log"
	"net"
	"net/http"
	"net/url"
	"runtime/debug"
	"sync/atomic"
	"time"
)

// SetRefreshHandler names the handler at which background refreshes enter: the
// outermost, which the server calls. By default they enter at the Handler of the
// request's [http.Server]. An HTTP/3 server is none, and one with a ConnContext gives
// requests values that a refresh would lack; h may add those. Without h, such a
// server's refreshes run before the client's request ends. Nil restores the default.
func (c *Cache) SetRefreshHandler(h http.Handler) {
	c.change(func(s *settings) { s.refreshHandler = h })
}

// entry is where a refresh enters.
type entry struct {
	handler http.Handler
	ctx     context.Context
	header  http.Header // what outer middleware has set by then
	routed  bool        // it lies behind the router, and takes the request as that left it
}

// request returns r as the entry's handler is to see it.
func (e entry) request(ctx context.Context, r *http.Request) *http.Request {
	if !e.routed {
		target, err := url.ParseRequestURI(r.RequestURI)
		if err != nil {
			target = r.URL // no server has read it
		}
		r = &http.Request{
			URL: target, RequestURI: r.RequestURI, Host: r.Host, Header: r.Header,
			Proto: r.Proto, ProtoMajor: r.ProtoMajor, ProtoMinor: r.ProtoMinor, RemoteAddr: r.RemoteAddr, TLS: r.TLS,
		}
	}
	r = r.WithContext(ctx)
	r.Body, r.ContentLength = http.NoBody, 0
	return r
}

// entry returns where a new request can enter, if anywhere.
func (x *exchange) entry() (entry, bool) {
	server, handler := serverOf(x.r), x.settings.refreshHandler
	if handler == nil {
		if _, err := url.ParseRequestURI(x.r.RequestURI); err != nil || server == nil || server.ConnContext != nil {
			return entry{}, false
		}
		handler = server.Handler
	}
	if handler == nil {
		handler = http.DefaultServeMux
	}
	local, _ := x.r.Context().Value(http.LocalAddrContextKey).(net.Addr)
	ctx := x.cache.baseContext(server, local)
	if ctx == nil {
		return entry{}, false
	}
	ctx = context.WithValue(ctx, http.ServerContextKey, cmp.Or(server, noServer))
	ctx = context.WithValue(ctx, http.LocalAddrContextKey, local)
	return entry{handler: handler, ctx: ctx, header: http.Header{}}, true
}

// inlineEntry returns the cache itself, which serves only until the client's request ends.
func (x *exchange) inlineEntry() entry {
	ctx := withServer(context.WithoutCancel(x.r.Context()))
	return entry{handler: x.cache.Middleware(x.next), ctx: ctx, header: x.w.Header().Clone(), routed: true}
}

// baseContextTimeout is for a BaseContext that expects to be called just once, and
// blocks in telling somebody that the server is up.
const baseContextTimeout = time.Second

type baseContext struct {
	ready chan struct{}
	ctx   atomic.Pointer[context.Context]
}

// baseContext returns the parent of the contexts of a server's requests, or nil.
// That of a request will not do: it holds the router's state too. So the server's
// BaseContext is called one more time.
func (c *Cache) baseContext(server *http.Server, local net.Addr) context.Context {
	if server == nil || server.BaseContext == nil {
		return context.Background()
	}
	known, loaded := c.baseContexts.LoadOrStore(server, &baseContext{ready: make(chan struct{})})
	base := known.(*baseContext)
	if !loaded {
		returned, stop := context.WithTimeout(context.Background(), baseContextTimeout)
		go func() {
			defer stop()
			defer func() { _ = recover() }() // it needs the server's own listener
			base.ctx.Store(new(server.BaseContext(closedListener{local})))
		}()
		<-returned.Done()
		close(base.ready)
	}
	<-base.ready
	if ctx := base.ctx.Load(); ctx != nil {
		return *ctx
	}
	return nil
}

// closedListener has only an address.
type closedListener struct{ addr net.Addr }

func (l closedListener) Addr() net.Addr          { return l.addr }
func (closedListener) Accept() (net.Conn, error) { return nil, net.ErrClosed }
func (closedListener) Close() error              { return nil }

// noServer stands in a context for a server that is not of net/http. ReverseProxy
// reports a broken body only if it finds one there.
var noServer = new(http.Server)

func withServer(ctx context.Context) context.Context {
	if ctx.Value(http.ServerContextKey) != nil {
		return ctx
	}
	return context.WithValue(ctx, http.ServerContextKey, noServer)
}

func serverOf(r *http.Request) *http.Server {
	if server, _ := r.Context().Value(http.ServerContextKey).(*http.Server); server != noServer {
		return server
	}
	return nil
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
