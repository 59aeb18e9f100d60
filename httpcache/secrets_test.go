package httpcache_test

import (
	"compress/gzip"
	"crypto/rand"
	"fmt"
	"html/template"
	"io"
	"net/http"
	"sync/atomic"
	"testing"

	"github.com/kgen/kgen/httpcache"
)

// outside returns middleware that sets fields before next runs.
func outside(next http.Handler, fields ...string) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		add(w.Header(), fields...)
		next.ServeHTTP(w, r)
	})
}

func TestPageWithItsNonceIsNotStored(t *testing.T) {
	nonce := rand.Text() + "+/" + rand.Text() + "=="
	policy := "default-src 'self'; script-src 'nonce-" + nonce + "'"
	text := func(body string, fields ...string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) {
			add(w.Header(), fields...)
			fmt.Fprint(w, body)
		}
	}
	zipped := func(body string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) {
			add(w.Header(), "Content-Encoding: gzip", "Content-Type: text/html")
			z := gzip.NewWriter(w)
			defer z.Close()
			fmt.Fprint(z, body)
		}
	}
	escaped := func(w http.ResponseWriter, _ *http.Request) {
		_ = template.Must(template.New("").Parse(`<script nonce="{{.}}"></script>`)).Execute(w, nonce)
	}
	flushed := func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, nonce[:5])
		flush(w)
		_, _ = io.WriteString(w, nonce[5:])
	}
	outer := fields("Content-Security-Policy: " + policy)
	for name, c := range map[string]struct {
		outer   []string
		handler http.HandlerFunc
		second  string
	}{
		"outer policy":            {outer, text(nonce, "Cache-Control: public, max-age=60"), "MISS"},
		"own policy":              {nil, text(nonce, outer...), "MISS"},
		"report only":             {fields("Content-Security-Policy-Report-Only: " + policy), text(nonce), "MISS"},
		"meta element":            {nil, text(`<html><meta http-equiv="Content-Security-Policy" content="` + policy + `">`), "MISS"},
		"escaped":                 {outer, escaped, "MISS"},
		"flushed":                 {outer, flushed, "MISS"},
		"gzip":                    {outer, zipped(nonce), "MISS"},
		"markup in other codings": {outer, text("?", "Content-Encoding: br", "Content-Type: text/html"), "MISS"},
		"data in other codings":   {outer, text("?", "Content-Encoding: br", "Content-Type: application/json"), "HIT"},
		"unused":                  {outer, text("<html>"), "HIT"},
		"unused, gzip":            {outer, zipped("<html>"), "HIT"},
		"a page about nonces":     {nil, text("<html><meta charset=utf-8>" + policy), "HIT"},
	} {
		t.Run(name, func(t *testing.T) {
			h := outside(cached(t, httpcache.DefaultConfig(), c.handler), c.outer...)
			first := record(t, h, "/")
			record(t, h, "/").is(c.second, first.body)
		})
	}
}

func TestPageUnderANewCookieNeedsALifetime(t *testing.T) {
	const cookie, vary = "Set-Cookie: csrf=1", "Vary: Origin, cookie"
	for name, c := range map[string]struct {
		outer, own []string
		stored     bool
	}{
		"no lifetime":    {fields(cookie, vary), nil, false},
		"only public":    {fields(cookie, vary), fields("Cache-Control: public"), false},
		"a validator":    {fields(cookie, vary), fields("Cache-Control: no-cache", `Etag: "a"`), false},
		"Vary replaced":  {fields(cookie, vary), fields("Vary: Accept"), false},
		"a lifetime":     {fields(cookie, vary), fields(maxAge), true},
		"only a cookie":  {fields(cookie), nil, true},
		"only that Vary": {fields(vary), nil, true},
	} {
		t.Run(name, func(t *testing.T) {
			cache := newCache(t, httpcache.DefaultConfig())
			record(t, outside(cache.Middleware(plainPage(c.own...)), c.outer...), "/")
			equal(t, "stored", cache.Stats().Size == 1, c.stored)
		})
	}
}

func TestVisitorWithANewCookieGetsNoPageWithoutALifetime(t *testing.T) {
	h := cached(t, httpcache.DefaultConfig(), page())
	record(t, h, "/").miss("1")
	record(t, outside(h, "Set-Cookie: csrf=1", "Vary: Cookie"), "/").miss("2")
	record(t, outside(h, "Set-Cookie: balancer=1"), "/").hit("1")
}

func plainPage(fields ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		add(w.Header(), fields...)
		fmt.Fprint(w, "page")
	}
}

// sessionWriter sets its cookie as the header goes out, as session libraries do.
type sessionWriter struct{ http.ResponseWriter }

func (w sessionWriter) WriteHeader(status int) {
	w.Header().Add("Set-Cookie", "session=1")
	w.ResponseWriter.WriteHeader(status)
}

func (w sessionWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func TestPageUnderALateCookieNeedsALifetime(t *testing.T) {
	flushed := func(w http.ResponseWriter, r *http.Request) { flush(w); page()(w, r) }
	for name, c := range map[string]struct {
		handler         http.HandlerFunc
		session, stored bool
	}{
		"no lifetime":        {page(), true, false},
		"flushed":            {flushed, true, false},
		"a lifetime":         {page(maxAge), true, true},
		"no cookie":          {page(), false, true},
		"flushed, no cookie": {flushed, false, true},
	} {
		t.Run(name, func(t *testing.T) {
			cache := newCache(t, httpcache.DefaultConfig())
			pages := cache.Middleware(numbered(new(atomic.Int64), c.handler))
			h := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				w.Header().Add("Vary", "Cookie")
				if c.session {
					w = sessionWriter{w}
				}
				pages.ServeHTTP(w, r)
			})
			record(t, h, "/").miss("1")
			if c.stored {
				record(t, h, "/").hit("1")
			} else {
				record(t, h, "/").miss("2")
				equal(t, "reasons", counts(cache, "not_stored "), "map[csrf:2]")
			}
		})
	}
}
