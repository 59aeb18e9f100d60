package httpcache_test

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/kgen/kgen/httpcache"
)

const (
	cookie = "Cookie: session=alice"
	bearer = "Authorization: Bearer alice"
	maxAge = "Cache-Control: max-age=600"
)

func fields(f ...string) []string { return f }

// Each case runs with a key generator and a policy that share all they can.
func TestSharingBetweenUsers(t *testing.T) {
	modified := "Last-Modified: Wed, 01 Jan 2020 00:00:00 GMT"
	for name, c := range map[string]struct {
		first, response, second []string
		shared                  bool
	}{
		"anonymous":                 {shared: true},
		"Set-Cookie":                {response: fields("Set-Cookie: a=b", "Cache-Control: public, max-age=600")},
		"no-store":                  {response: fields(maxAge, "Cache-Control: No-Store")},
		"no-store, must-understand": {response: fields("Cache-Control: max-age=600, no-store, must-understand")},
		"private":                   {response: fields("Cache-Control: private, public, max-age=600")},
		"private with names":        {response: fields(`Cache-Control: private="X-A", max-age=600`)},
		"private after a semicolon": {response: fields("Cache-Control: max-age=600; private")},
		"private in an open quote":  {response: fields(`Cache-Control: max-age=600, a="b, private`)},
		"request no-store":          {first: fields("Cache-Control: no-store"), response: fields(maxAge)},

		"from a cookie":                 {first: fields(cookie)},
		"from a cookie, public":         {first: fields(cookie), response: fields("Cache-Control: public")},
		"from a cookie, heuristic":      {first: fields(cookie), response: fields(modified)},
		"from a cookie, no-cache":       {first: fields(cookie), response: fields("Cache-Control: no-cache", modified)},
		"from a cookie, to max-stale":   {first: fields(cookie), response: fields("Cache-Control: max-age=0", modified), second: fields("Cache-Control: max-stale")},
		"from a cookie, max-age":        {first: fields(cookie), response: fields(maxAge), shared: true},
		"to a cookie":                   {second: fields(cookie)},
		"to a cookie, with a validator": {response: fields(modified), second: fields(cookie)},
		"to a cookie, max-age":          {response: fields(maxAge), second: fields(cookie), shared: true},
		"between cookies, Vary":         {first: fields(cookie), response: fields(maxAge, "Vary: Cookie"), second: fields("Cookie: session=bob")},

		"from Authorization":                  {first: fields(bearer)},
		"from Authorization, max-age":         {first: fields(bearer), response: fields(maxAge)},
		"from Authorization, public alone":    {first: fields(bearer), response: fields("Cache-Control: public")},
		"from Authorization, public=no":       {first: fields(bearer), response: fields(maxAge, "Cache-Control: public=no")},
		"from Authorization, public":          {first: fields(bearer), response: fields(maxAge, "Cache-Control: public"), shared: true},
		"from Authorization, s-maxage":        {first: fields(bearer), response: fields("Cache-Control: s-maxage=600"), shared: true},
		"from Authorization, must-revalidate": {first: fields(bearer), response: fields(maxAge, "Cache-Control: must-revalidate"), shared: true},
		"to Authorization, max-age":           {response: fields(maxAge), second: fields(bearer)},
	} {
		t.Run(name, func(t *testing.T) {
			overBoth(t, func(_ *testing.T, s *site) {
				s.start(func(w http.ResponseWriter, r *http.Request) {
					if r.Header.Get("If-Modified-Since") != "" {
						w.WriteHeader(http.StatusNotModified)
						return
					}
					// As authentication inside the cache might.
					r.Header.Del("Authorization")
					r.Header.Del("Cookie")
					page(c.response...)(w, r)
				})
				s.SetKeyGenerator(func(*http.Request) (string, string) { return "one", "" })
				s.SetCachePolicy(httpcache.AlwaysCache(time.Hour))
				s.do("/", c.first...).miss("1")
				if second := s.do("/", c.second...); c.shared {
					second.hit("1")
				} else {
					second.miss("2")
				}
			})
		})
	}
}

func TestFieldsUnderOtherSpellingsCount(t *testing.T) {
	overBoth(t, func(_ *testing.T, s *site) {
		s.start(func(w http.ResponseWriter, r *http.Request) {
			w.Header()[r.URL.Path[1:]] = []string{r.URL.RawQuery}
			page()(w, r)
		})
		s.do("/set-cookie?a=b").miss("1").has("Set-Cookie", "a=b")
		s.do("/set-cookie?a=b").miss("2")
		s.do("/CACHE-CONTROL?private").miss("3")
		s.do("/CACHE-CONTROL?private").miss("4")
	})
}

func TestIdentityKeepsPrivateResponsesApart(t *testing.T) {
	overBoth(t, func(_ *testing.T, s *site) {
		s.start(func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path == "/login" {
				add(w.Header(), "Set-Cookie: a=b")
			}
			page("Cache-Control: private")(w, r)
		})
		s.SetKeyGenerator(httpcache.KeyWithUserID("x-user"))
		s.do("/", "X-User: alice", cookie, bearer).miss("1")
		s.do("/", "X-User: bob").miss("2")
		s.do("/").miss("3")
		s.do("/", "X-User: ").miss("4")
		s.do("/", "X-User: alice", "X-User: bob").miss("5")
		s.do("/", "X-User: alice", cookie, bearer).hit("1")
		s.do("/", "X-User: bob").hit("2")
		s.do("/login", "X-User: alice").miss("6")
		s.do("/login", "X-User: alice").miss("7")
	})
}

func TestUserDoesNotDisturbAnonymousPage(t *testing.T) {
	overBoth(t, func(_ *testing.T, s *site) {
		s.start(page())
		s.do("/").miss("1")
		s.do("/", cookie).miss("2")
		s.do("/").hit("1")
	})
}

func TestClientCertificateCountsAsCredentials(t *testing.T) {
	h := cached(t, httpcache.DefaultConfig(), page())
	for _, want := range []string{"1", "2"} {
		w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "https://example.com/", nil)
		r.TLS = &tls.ConnectionState{PeerCertificates: []*x509.Certificate{{}}}
		h.ServeHTTP(w, r)
		equal(t, "body", w.Body.String(), want)
	}
}

func TestCookieInNotModifiedReachesOneClient(t *testing.T) {
	overBoth(t, func(_ *testing.T, s *site) {
		s.start(func(w http.ResponseWriter, r *http.Request) {
			if r.Header.Get("If-None-Match") == "" {
				page("Cache-Control: max-age=10", stale, `Etag: "a"`)(w, r)
				return
			}
			add(w.Header(), "Set-Cookie: a=b", maxAge)
			w.WriteHeader(http.StatusNotModified)
		})
		s.do("/").miss("1")
		s.do("/").hit("1").has("Set-Cookie", "a=b")
		s.do("/").miss("3").has("Set-Cookie", "")
	})
}

func TestCollapsedRequestsGetOnlyTheirOwn(t *testing.T) {
	for _, response := range []string{"Cache-Control: private", "Cache-Control: no-store", "Set-Cookie: a=b", "Vary: X-User", "Vary: *"} {
		t.Run(response, func(t *testing.T) {
			overBoth(t, func(t *testing.T, s *site) {
				const users = 12
				g := newGate(t)
				s.start(func(w http.ResponseWriter, r *http.Request) {
					g.wait()
					add(w.Header(), maxAge, response)
					fmt.Fprint(w, r.Header.Get("X-User"))
				})
				wait := all(users, func(i int) { s.do("/", fmt.Sprint("X-User: ", i)).miss(fmt.Sprint(i)) })
				reaches(t, &s.arrived, users)
				g.open()
				wait()
			})
		})
	}
}
