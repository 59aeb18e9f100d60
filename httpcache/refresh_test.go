package httpcache_test

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen/httpcache"
)

const publicWhileRevalidate = whileRevalidate + ", public"

// onServer returns h as a request of that server would reach it.
func onServer(server *http.Server, h http.Handler) http.Handler {
	server.Handler = h
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), http.ServerContextKey, server)))
	})
}

func TestWhatARefreshCarries(t *testing.T) {
	byCookie := func(r *http.Request) (key, identity string) { return r.URL.Path + r.Header.Get("Cookie"), "" }
	const address = `192.0.0.8:0 "192.0.0.8" "for=192.0.0.8;proto=https"`
	for name, c := range map[string]struct {
		keys httpcache.KeyGenerator
		vary string
		want string
	}{
		"a public page":       {nil, "Accept", `"" "" 0 ` + address},
		"varies by cookie":    {nil, "Cookie", `"" "a=1" 0 ` + address},
		"varies by token":     {nil, "Authorization", `"token" "" 0 ` + address},
		"varies by address":   {nil, "X-Forwarded-For", `"" "" 0 192.0.0.8:0 "198.51.100.1" "for=192.0.0.8;proto=https"`},
		"kept for one user":   {httpcache.KeyWithUserID("X-User"), "Accept", `"token" "a=1" 1 ` + address},
		"a cookie in its key": {byCookie, "Accept", `"token" "a=1" 1 ` + address},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				cache := newCache(t, httpcache.Config{})
				cache.SetKeyGenerator(c.keys)
				h := onServer(&http.Server{}, cache.Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
					add(w.Header(), publicWhileRevalidate, "Vary: "+c.vary)
					fmt.Fprintf(w, "%q %q %d %s %q %q", r.Header.Get("Authorization"), r.Header.Get("Cookie"),
						len(r.TLS.PeerCertificates), r.RemoteAddr, r.Header.Get("X-Forwarded-For"), r.Header.Get("Forwarded"))
				})))
				visit := func() string {
					w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/", nil)
					add(r.Header, "Authorization: token", "Cookie: a=1", "X-User: a", "X-Forwarded-For: 198.51.100.1", "Forwarded: for=198.51.100.1;proto=https")
					r.TLS = &tls.ConnectionState{PeerCertificates: []*x509.Certificate{{}}}
					h.ServeHTTP(w, r)
					time.Sleep(11 * time.Second)
					return w.Body.String()
				}
				equal(t, "the stale page", visit(), visit())
				equal(t, "the refresh", visit(), c.want)
			})
		})
	}
}

// A refresh leaves out the client's credentials, but not the user that a gateway
// or outer middleware has made of them.
func TestRefreshSharesNoMoreThanItsClientWould(t *testing.T) {
	type userKey struct{}
	for name, c := range map[string]struct {
		request  []string
		personal []string
		server   *http.Server
	}{
		"cookie, in a field":     {fields(cookie, "X-User: alice"), nil, &http.Server{}},
		"token, in a field":      {fields(bearer, "X-User: alice"), fields(maxAge), &http.Server{}},
		"cookie, in the context": {fields(cookie), nil, nil},
		"token, in the context":  {fields(bearer), fields(maxAge), nil},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				pages := cached(t, httpcache.DefaultConfig(), func(w http.ResponseWriter, r *http.Request) {
					if r.Context().Value(userKey{}) == true || r.Header.Get("X-User") != "" {
						add(w.Header(), c.personal...)
						fmt.Fprint(w, "for alice")
						return
					}
					plainPage(publicWhileRevalidate, stale)(w, r)
				})
				var h http.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
					known := r.Header.Get("Cookie")+r.Header.Get("Authorization") != ""
					pages.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), userKey{}, known)))
				})
				if c.server != nil {
					h = onServer(c.server, h)
				}
				record(t, h, "/").miss("page")
				record(t, h, "/", c.request...).hit("page")
				synctest.Wait()
				equal(t, "a stranger's page", record(t, h, "/").body, "page")
			})
		})
	}
}

// Under Gin, session middleware is inside the cache.
func TestPageThatGivesStrangersASessionIsRefreshed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var sessions atomic.Int64
		h := onServer(&http.Server{}, cached(t, httpcache.Config{}, func(w http.ResponseWriter, r *http.Request) {
			if r.Header.Get("Cookie") == "" {
				add(w.Header(), fmt.Sprint("Set-Cookie: session=", sessions.Add(1)))
			}
			add(w.Header(), whileRevalidate)
			fmt.Fprint(w, time.Now().Second())
		}))
		record(t, h, "/", cookie).miss("0")
		for _, want := range []string{"0", "11", "22"} {
			time.Sleep(11 * time.Second)
			record(t, h, "/", cookie).hit(want).has("Set-Cookie", "")
		}
		equal(t, "sessions", sessions.Load(), 1)
	})
}

func TestPageBehindAnAccessCheckIsRefreshed(t *testing.T) {
	refusals := map[string]func(http.ResponseWriter, *http.Request){
		"401":      failing(http.StatusUnauthorized, maxAge),
		"403":      status(http.StatusForbidden),
		"to login": http.RedirectHandler("/login", http.StatusSeeOther).ServeHTTP,
	}
	for name, refuse := range refusals {
		for _, side := range []string{"outside", "inside"} {
			t.Run(name+" "+side, func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					var refused atomic.Int64
					check := func(next http.Handler) http.Handler {
						return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
							if r.Header.Get("Cookie") == "" {
								numbered(&refused, refuse)(w, r)
							} else {
								next.ServeHTTP(w, r)
							}
						})
					}
					cache, pages := newCache(t, httpcache.Config{}), numbered(new(atomic.Int64), page(whileRevalidate))
					h := cache.Middleware(check(pages))
					if side == "outside" {
						cache.IgnoreCookies("session")
						h = check(cache.Middleware(pages))
					}
					h = onServer(&http.Server{}, h)
					record(t, h, "/", "Cookie: session=1").miss("1")
					for i := range 4 {
						time.Sleep(11 * time.Second)
						record(t, h, "/", "Cookie: session=1").hit(fmt.Sprint(i + 1))
					}
					equal(t, "refusals", refused.Load(), 1)
				})
			})
		}
	}
}

// Behind a server that requires a certificate, code takes one for granted.
func TestPageThatNeedsACertificateIsRefreshed(t *testing.T) {
	for _, place := range []string{"key generator", "outer middleware", "handler"} {
		t.Run(place, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				read := func(at string, r *http.Request) {
					if at == place {
						_ = r.TLS.PeerCertificates[0]
					}
				}
				cache := newCache(t, httpcache.Config{})
				cache.SetKeyGenerator(func(r *http.Request) (key, identity string) { read("key generator", r); return "", "" })
				pages := cache.Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
					read("handler", r)
					add(w.Header(), whileRevalidate+", stale-if-error=600")
					fmt.Fprint(w, time.Now().Second())
				}))
				h := onServer(&http.Server{ErrorLog: log.New(io.Discard, "", 0)}, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
					read("outer middleware", r)
					pages.ServeHTTP(w, r)
				}))
				for _, want := range []string{"0", "0", "11", "22"} {
					w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/", nil)
					r.TLS = &tls.ConnectionState{PeerCertificates: []*x509.Certificate{{}}}
					h.ServeHTTP(w, r)
					equal(t, "page", w.Body.String(), want)
					time.Sleep(11 * time.Second)
				}
			})
		})
	}
}

func TestPageThatBecomesForbiddenIsDropped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := onServer(&http.Server{}, cached(t, httpcache.Config{}, staleAtFirst(whileRevalidate, status(http.StatusForbidden))))
		record(t, h, "/").miss("1")
		record(t, h, "/").hit("1")
		synctest.Wait()
		record(t, h, "/").code(http.StatusForbidden)
	})
}

// Such middleware would move a refresh to another key.
func TestRefreshUnderMiddlewareThatTrustsOnlyItsProxy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		pages := cached(t, httpcache.Config{}, func(w http.ResponseWriter, r *http.Request) {
			add(w.Header(), whileRevalidate)
			fmt.Fprint(w, time.Now().Second())
		})
		h := onServer(&http.Server{}, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.RemoteAddr != "192.0.2.1:1234" {
				r.Header.Del("X-Forwarded-Proto")
			}
			pages.ServeHTTP(w, r)
		}))
		for _, want := range []string{"0", "0", "11", "22"} {
			equal(t, "page", record(t, h, "/", "X-Forwarded-Proto: https").body, want)
			time.Sleep(11 * time.Second)
		}
	})
}

func TestFailingRefreshBacksOff(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var runs atomic.Int64
		var mended atomic.Bool
		cache := newCache(t, httpcache.Config{})
		h := cache.Middleware(numbered(&runs, staleAtFirst(whileRevalidate, func(w http.ResponseWriter, _ *http.Request) {
			if !mended.Load() {
				w.WriteHeader(http.StatusBadGateway)
				return
			}
			add(w.Header(), maxAge)
			fmt.Fprint(w, "new")
		})))
		for range 300 {
			equal(t, "page", record(t, h, "/").body, "1")
			time.Sleep(time.Second)
		}
		if failures := runs.Load() - 1; failures < 9 || failures > 17 || failures != metrics(cache)["refresh_failures"] {
			t.Errorf("five minutes saw %d refreshes; the metrics are %v", failures, metrics(cache))
		}
		mended.Store(true)
		time.Sleep(time.Minute)
		record(t, h, "/").hit("1")
		record(t, h, "/").hit("new")
	})
}

func TestNoRefreshAfterClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var runs, refreshes atomic.Int64
		cache := newCache(t, httpcache.Config{})
		pages := cache.Middleware(numbered(&runs, page(whileRevalidate, stale)))
		h := onServer(&http.Server{}, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if httpcache.IsRefresh(r) {
				refreshes.Add(1)
				cache.Close()
			}
			pages.ServeHTTP(w, r)
		}))
		record(t, h, "/").miss("1")
		record(t, h, "/").hit("1")
		synctest.Wait()
		equal(t, "refreshes", refreshes.Load(), 1)
		record(t, h, "/").miss("2")
	})
}

func TestWhereARefreshEnters(t *testing.T) {
	type valueKey struct{}
	with := func(value string) context.Context { return context.WithValue(context.Background(), valueKey{}, value) }
	conn := func(ctx context.Context, _ net.Conn) context.Context { return ctx }
	const slow = 10 * time.Second
	for name, c := range map[string]struct {
		server *http.Server
		named  bool
		wait   time.Duration
		value  string
	}{
		"BaseContext":             {&http.Server{BaseContext: func(net.Listener) context.Context { return with("base") }}, false, 0, "base"},
		"BaseContext that panics": {&http.Server{BaseContext: func(l net.Listener) context.Context { return with(l.(*net.TCPListener).Addr().Network()) }}, false, slow, "<nil>"},
		"BaseContext that blocks": {&http.Server{BaseContext: func(net.Listener) context.Context { time.Sleep(slow); return with("late") }}, false, slow + time.Second, "<nil>"},
		"ConnContext":             {&http.Server{ConnContext: conn}, false, slow, "<nil>"},
		"ConnContext, named":      {&http.Server{ConnContext: conn}, true, 0, "named"},
		"no server, named":        {nil, true, 0, "named"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				cache := newCache(t, httpcache.DefaultConfig())
				root := cache.Middleware(numbered(new(atomic.Int64), staleAtFirst(whileRevalidate, func(w http.ResponseWriter, r *http.Request) {
					time.Sleep(slow)
					fmt.Fprintf(w, "%v %v", httpcache.IsRefresh(r), r.Context().Value(valueKey{}))
				})))
				if c.named {
					cache.SetRefreshHandler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
						root.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), valueKey{}, "named")))
					}))
				}
				h := root
				if c.server != nil {
					h = onServer(c.server, root)
				}
				record(t, h, "/").miss("1")
				equal(t, "wait", timed(1, func(int) { record(t, h, "/").hit("1") }), c.wait)
				time.Sleep(2 * slow)
				record(t, h, "/").hit("true " + c.value)
			})
		})
	}
}
