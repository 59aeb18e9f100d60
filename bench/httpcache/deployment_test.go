package main

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/gin-gonic/gin"
	"github.com/go-chi/chi/v5"
	chimiddleware "github.com/go-chi/chi/v5/middleware"
	"github.com/labstack/echo/v4"
	"github.com/labstack/echo/v4/middleware"

	"github.com/kgen/kgen/httpcache"
)

func newCache(tb testing.TB) *httpcache.Cache {
	tb.Helper()
	cache, err := httpcache.New(httpcache.DefaultConfig())
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { cache.Close() })
	return cache
}

func listen(t *testing.T, start func(http.Handler) *httptest.Server, h http.Handler) *httptest.Server {
	server := start(h)
	t.Cleanup(server.Close)
	server.Client().CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return server
}

type reply struct {
	*http.Response
	body string
}

func (r reply) String() string {
	return fmt.Sprintf("%d %s %s", r.StatusCode, r.Header.Get("X-Cache"), r.body)
}

// visit gets a path of shop.test, with fields given as names and values.
func visit(t *testing.T, server *httptest.Server, path string, fields ...string) reply {
	t.Helper()
	r, err := http.NewRequestWithContext(t.Context(), http.MethodGet, server.URL+path, nil)
	if err != nil {
		t.Fatal(err)
	}
	r.Host = "shop.test"
	for i := 0; i < len(fields); i += 2 {
		r.Header.Set(fields[i], fields[i+1])
	}
	resp, err := server.Client().Do(r)
	if err != nil {
		t.Fatal(err)
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	if err != nil {
		t.Fatal(err)
	}
	return reply{resp, string(body)}
}

func TestRedirectToHTTPSBehindAProxy(t *testing.T) {
	e := echo.New()
	e.Use(echo.WrapMiddleware(newCache(t).Middleware), answerErrors, middleware.HTTPSRedirect())
	e.GET("/", func(c echo.Context) error { return c.String(http.StatusOK, "home") })
	target, _ := url.Parse(listen(t, httptest.NewServer, e).URL)
	proxy := &httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) {
		r.SetURL(target)
		r.SetXForwarded()
	}}
	plain, secure := listen(t, httptest.NewServer, proxy), listen(t, httptest.NewTLSServer, proxy)
	for _, xCache := range []string{"MISS", "HIT"} {
		expect(t, visit(t, plain, "/").String(), "301 "+xCache+" ")
		expect(t, visit(t, secure, "/").String(), "200 "+xCache+" home")
	}
}

func TestVisitorsGetTheirOwnCSRFToken(t *testing.T) {
	e := echo.New()
	e.Use(middleware.CSRF(), echo.WrapMiddleware(newCache(t).Middleware), answerErrors)
	e.GET("/form", func(c echo.Context) error { return c.String(http.StatusOK, c.Get("csrf").(string)) })
	e.GET("/about", func(c echo.Context) error {
		c.Response().Header().Set("Cache-Control", "max-age=60")
		return c.String(http.StatusOK, "about")
	})
	server := listen(t, httptest.NewServer, e)
	for _, xCache := range []string{"MISS", "HIT", "HIT"} {
		form := visit(t, server, "/form")
		expect(t, form.String(), "200 MISS "+form.Cookies()[0].Value)
		expect(t, visit(t, server, "/about").String(), "200 "+xCache+" about")
	}
}

// Echo gives a browser that sends Sec-Fetch-Site no cookie, and a placeholder for its token.
func TestOlderBrowserGetsItsCSRFToken(t *testing.T) {
	e := echo.New()
	e.Use(middleware.CSRF(), echo.WrapMiddleware(newCache(t).Middleware), answerErrors)
	e.GET("/form", func(c echo.Context) error { return c.String(http.StatusOK, c.Get("csrf").(string)) })
	server := listen(t, httptest.NewServer, e)
	for _, xCache := range []string{"MISS", "HIT"} {
		expect(t, visit(t, server, "/form", "Sec-Fetch-Site", "none").String(), "200 "+xCache+" "+middleware.CSRFUsingSecFetchSite)
		form := visit(t, server, "/form")
		expect(t, form.String(), "200 MISS "+form.Cookies()[0].Value)
	}
}

func TestCodingsShareNoStrongETag(t *testing.T) {
	text := strings.Repeat("a line\n", 100)
	r := chi.NewRouter()
	r.Use(chimiddleware.Compress(5), newCache(t).Middleware)
	r.Get("/", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, text) })
	e := echo.New()
	e.Use(middleware.Gzip(), echo.WrapMiddleware(newCache(t).Middleware), answerErrors)
	e.GET("/", func(c echo.Context) error { return c.String(http.StatusOK, text) })

	for name, h := range map[string]http.Handler{"chi": r, "echo": e} {
		t.Run(name, func(t *testing.T) {
			server := listen(t, httptest.NewServer, h)
			expect(t, visit(t, server, "/").String(), "200 MISS "+text)
			plain, zipped := visit(t, server, "/", "Accept-Encoding", "identity"), visit(t, server, "/", "Accept-Encoding", "gzip")
			expect(t, plain.String(), "200 HIT "+text)
			expect(t, zipped.Header.Get("Content-Encoding"), "gzip")
			expect(t, zipped.Header.Get("Etag"), "W/"+plain.Header.Get("Etag"))
			expect(t, visit(t, server, "/", "If-None-Match", zipped.Header.Get("Etag")).String(), "304 HIT ")
		})
	}
}

// staleAtOnce lets a page stand in for errors, and makes the next request need it to.
const staleAtOnce = "max-age=0, stale-if-error=600"

func TestEchoErrorIsAFailure(t *testing.T) {
	answers := make(chan error, 1)
	e := echo.New()
	e.Use(echo.WrapMiddleware(newCache(t).Middleware), answerErrors)
	e.GET("/", func(c echo.Context) error {
		if err := <-answers; err != nil {
			return err
		}
		c.Response().Header().Set("Cache-Control", staleAtOnce)
		return c.String(http.StatusOK, "page")
	})
	server, down := listen(t, httptest.NewServer, e), errors.New("the database is down")
	for _, step := range []struct {
		answer error
		want   string
	}{
		{nil, "200 MISS page"},
		{down, "200 HIT page"},
		{echo.ErrForbidden, "403 MISS {\"message\":\"Forbidden\"}\n"},
		{down, "500 MISS {\"message\":\"Internal Server Error\"}\n"},
	} {
		answers <- step.answer
		expect(t, visit(t, server, "/").String(), step.want)
	}
}

func TestGinHandlerThatGivesUpLeavesThePage(t *testing.T) {
	var runs atomic.Int64
	engine := newGin()
	engine.GET("/", func(c *gin.Context) {
		switch runs.Add(1) {
		case 1:
			c.Header("Cache-Control", staleAtOnce)
			c.String(http.StatusOK, "page")
		case 2:
			_ = c.Error(errors.New("the database is down"))
		default:
			c.AbortWithStatus(http.StatusServiceUnavailable)
		}
	})
	server := listen(t, httptest.NewServer, newCache(t).Middleware(engine))
	for _, want := range []string{"200 MISS page", "200 MISS ", "200 HIT page"} {
		expect(t, visit(t, server, "/").String(), want)
	}
}
