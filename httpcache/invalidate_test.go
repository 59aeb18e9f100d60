package httpcache_test

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/kgen/kgen/httpcache"
)

// invalidations are the ways to remove /users/1, which has the tag "user".
var invalidations = map[string]func(*site){
	"path":    func(s *site) { s.Invalidate("/users/1") },
	"pattern": func(s *site) { s.Invalidate("/users/*") },
	"tag":     func(s *site) { s.InvalidateTags("user") },
	"func":    func(s *site) { s.InvalidateByFunc(func(key string) bool { return strings.HasSuffix(key, "/1") }) },
	"Clear":   func(s *site) { s.Clear() },
	"PUT":     func(s *site) { s.do("PUT /users/1") },
}

func overInvalidations(t *testing.T, test func(t *testing.T, s *site, invalidate func())) {
	for name, invalidate := range invalidations {
		t.Run(name, func(t *testing.T) {
			overBoth(t, func(t *testing.T, s *site) { test(t, s, func() { invalidate(s) }) })
		})
	}
}

// versioned returns a handler that reads version and then calls meanwhile, which may
// answer in its place. The page has the same ETag in every version.
func versioned(version *atomic.Int64, meanwhile func(http.ResponseWriter, *http.Request) (answered bool)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		v := version.Load()
		if add(w.Header(), "Cache-Tag: user", `Etag: "a"`); r.Method == http.MethodGet && !meanwhile(w, r) {
			fmt.Fprint(w, "v", v)
		}
	}
}

func TestPatternsWorkWithEveryGenerator(t *testing.T) {
	overGenerators(t, page("Vary: X-C"), func(t *testing.T, s *site) {
		s.distinct(
			fields("/users"), fields("/users2"), fields("/a*b"), fields("/users/1?q"), fields("/users/1", "X-C: 1"),
			fields("/users/1", "Host: b.example", "X-User: bob"), fields("/users/2/posts"), fields("/%75sers/3"),
		)
		equal(t, "no match", s.Invalidate("/user"), 0)
		equal(t, "an inner star", s.Invalidate("/*b"), 0)
		equal(t, "a path", s.Invalidate("/users/1"), 3)
		equal(t, "a prefix", s.Invalidate("/users/*"), 2)
		s.do("/users").hit("1")
		s.do("/users/2/posts").miss("9")
		equal(t, "all", s.Invalidate("*"), 4)
		equal(t, "bytes", s.Stats().Cost, 0)
	})
}

func TestPatternReachesResponseOfAnotherPath(t *testing.T) {
	overBoth(t, func(_ *testing.T, s *site) {
		s.start(page())
		s.SetKeyGenerator(func(r *http.Request) (string, string) { return strings.ToLower(r.URL.Path), "" })
		s.do("/USERS/1").miss("1")
		s.do("/users/1").hit("1")
		s.Invalidate("/users/*")
		s.do("/users/1").miss("2")
	})
}

func TestInvalidateTags(t *testing.T) {
	overBoth(t, func(t *testing.T, s *site) {
		s.start(func(w http.ResponseWriter, r *http.Request) {
			page("Vary: X-Tags", "Cache-Tag: "+r.Header.Get("X-Tags"))(w, r)
		})
		s.distinct(fields("/", "X-Tags: a, b"), fields("/", "X-Tags: ab"), fields("/b", `X-Tags: ",b,b`), fields("/c", "X-Tags: c"))
		equal(t, "a path is no tag", s.InvalidateTags("/", "", "a*"), 0)
		equal(t, "responses", s.InvalidateTags("a", "b"), 2)
		s.do("/", "X-Tags: ab").hit("2")
		s.do("/", "X-Tags: a, b").miss("5")
	})
}

func TestInvalidateByFunc(t *testing.T) {
	overBoth(t, func(t *testing.T, s *site) {
		s.start(page())
		s.distinct(fields("/a?old"), fields("/a?new"), fields("/b"))
		equal(t, "nil", s.InvalidateByFunc(nil), 0)
		equal(t, "responses", s.InvalidateByFunc(func(key string) bool {
			s.Invalidate("/b")
			return key == s.server.URL+"/a?old"
		}), 1)
		s.do("/a?new").hit("2")
		s.do("/a?old").miss("4")
	})
}

func TestInvalidationOutdatesResponseInProgress(t *testing.T) {
	overInvalidations(t, func(t *testing.T, s *site, invalidate func()) {
		var version, started atomic.Int64
		g := newGate(t)
		s.start(versioned(&version, func(http.ResponseWriter, *http.Request) bool {
			started.Add(1)
			g.wait()
			return false
		}))
		first := s.later(t.Context(), "/users/1")
		reaches(t, &started, 1)
		version.Add(1)
		invalidate()
		arrived := s.arrived.Load()
		second := s.later(t.Context(), "/users/1")
		reaches(t, &s.arrived, arrived+1)
		g.open()
		first().miss("v0").has("Cache-Status", "kgen; fwd=uri-miss")
		second().miss("v1")
		s.do("/users/1").hit("v1")
	})
}

func TestInvalidationSparesOtherResponseInProgress(t *testing.T) {
	overBoth(t, func(t *testing.T, s *site) {
		g := newGate(t)
		s.start(stuckOnce(g, "Cache-Tag: post"))
		first := s.later(t.Context(), "/posts/1")
		reaches(t, &s.runs, 1)
		s.Invalidate("/users/*")
		s.InvalidateTags("user")
		g.open()
		first().miss("1")
		s.do("/posts/1").hit("1")
	})
}

func TestRequestDoesNotWaitForOutdatedResponse(t *testing.T) {
	overBoth(t, func(t *testing.T, s *site) {
		g := newGate(t)
		s.start(stuckOnce(g))
		first := s.later(t.Context(), "/")
		reaches(t, &s.runs, 1)
		s.Invalidate("/")
		s.do("/").miss("2")
		g.open()
		first().miss("1")
	})
}

// A stale response must not come back by a 304, a refresh or an error that was
// under way when it was invalidated.
func TestInvalidatedResponseStaysGone(t *testing.T) {
	for name, c := range map[string]struct {
		cacheControl string
		status       int
	}{
		"304":     {ifError, http.StatusNotModified},
		"refresh": {whileRevalidate, http.StatusNotModified},
		"error":   {ifError, http.StatusBadGateway},
	} {
		t.Run(name, func(t *testing.T) {
			overInvalidations(t, func(t *testing.T, s *site, invalidate func()) {
				var version atomic.Int64
				g := newGate(t)
				s.start(versioned(&version, func(w http.ResponseWriter, r *http.Request) bool {
					if run(r) != 2 {
						add(w.Header(), c.cacheControl, stale)
						return false
					}
					g.wait()
					add(w.Header(), maxAge)
					w.WriteHeader(c.status)
					return true
				}))
				s.do("/users/1").miss("v0")
				second := s.later(t.Context(), "/users/1")
				reaches(t, &s.runs, 2)
				version.Add(1)
				invalidate()
				g.open()
				if r := second(); c.status == http.StatusBadGateway {
					r.code(c.status)
				}
				reaches(t, &s.finished, s.arrived.Load())
				s.do("/users/1").miss("v1")
			})
		})
	}
}

func TestNoOldVersionAfterInvalidation(t *testing.T) {
	overInvalidations(t, func(t *testing.T, s *site, invalidate func()) {
		var version, invalidated atomic.Int64
		s.start(versioned(&version, func(http.ResponseWriter, *http.Request) bool { return false }))
		all(6, func(client int) {
			for range 40 {
				if client == 0 {
					v := version.Add(1)
					invalidate()
					invalidated.Store(v)
				}
				least := invalidated.Load()
				body := s.do("/users/1").body
				if got, err := strconv.ParseInt(strings.TrimPrefix(body, "v"), 10, 64); err != nil || got < least {
					t.Errorf("got %q after version %d", body, least)
				}
			}
		})()
	})
}

func TestUnsafeMethodsInvalidate(t *testing.T) {
	for name, c := range map[string]struct {
		request []string
		want    string
	}{
		"POST":             {fields("POST /a/b"), "MISS"},
		"unknown method":   {fields("PURGE /a/b"), "MISS"},
		"redirect":         {fields("DELETE /a/b", "X-Status: 303"), "MISS"},
		"panic":            {fields("PUT /a/b", "X-Status: 0"), "MISS"},
		"host's spelling":  {fields("PUT /a/b", "Host: A.example:80"), "MISS"},
		"Location":         {fields("POST /a/c", "X-Answer: Location: b"), "MISS"},
		"Content-Location": {fields("POST /c", "X-Answer: Content-Location: http://a.example/a/b"), "MISS"},
		"failure":          {fields("POST /a/b", "X-Status: 403"), "HIT"},
		"safe method":      {fields("OPTIONS /a/b"), "HIT"},
		"other path":       {fields("POST /a/*"), "HIT"},
		"other host":       {fields("POST /a/b", "Host: b.example"), "HIT"},
		"foreign Location": {fields("POST /c", "Host: b.example", "X-Answer: Location: http://a.example/a/b"), "HIT"},
		"bad Location":     {fields("POST /c", "X-Answer: Location: http://[%"), "HIT"},
	} {
		t.Run(name, func(t *testing.T) {
			overBoth(t, func(_ *testing.T, s *site) {
				s.start(func(w http.ResponseWriter, r *http.Request) {
					if code, err := strconv.Atoi(r.Header.Get("X-Status")); err == nil {
						w.WriteHeader(code) // which panics at 0
					}
					page(r.Header["X-Answer"]...)(w, r)
				})
				s.SetKeyGenerator(httpcache.KeyWithUserID("X-User"))
				s.do("/a/b?page=2", "Host: a.example", "X-User: bob").miss("1")
				s.do(c.request[0], append(c.request[1:], "Host: a.example")...)
				s.do("/a/b?page=2", "Host: a.example", "X-User: bob").has("X-Cache", c.want)
			})
		})
	}
}

func TestUnsafeMethodInvalidatesAtItsStatusAndAtItsEnd(t *testing.T) {
	overBoth(t, func(t *testing.T, s *site) {
		g := newGate(t)
		s.start(func(w http.ResponseWriter, r *http.Request) {
			if page()(w, r); r.Method == http.MethodPost {
				flush(w)
				g.wait()
			}
		})
		s.do("/").miss("1")
		expect(t, s.open(t.Context(), "POST /"), "2")
		s.do("/").miss("3")
		g.open()
		reaches(t, &s.finished, 3)
		s.do("/").miss("4")
	})
}
