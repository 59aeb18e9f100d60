package httpcache_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/kgen/kgen/httpcache"
)

func TestIgnoredCookies(t *testing.T) {
	cache := newCache(t, httpcache.DefaultConfig())
	cache.IgnoreCookies("_ga*", "_gid", "ph_*_id", "*.seen")
	h := cache.Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprintf(w, "%q", r.Header["Cookie"]) }))
	record(t, h, "/", "Cookie: _ga=1; _ga_X=2;_gid=3;").miss("[]")
	record(t, h, "/", "Cookie: ph_a_id=1", "Cookie: banner.seen").hit("[]")
	record(t, h, "/").hit("[]")
	record(t, h, "/", "Cookie: _ga=1; session=_ga", "Cookie: _gid=1; b=2").miss(`["session=_ga; b=2"]`)
	for _, other := range []string{"_GA=1", "_gidx=1", "x_ga=1", "ph_id=1", "a.seen.b=1"} {
		record(t, h, "/", "Cookie: "+other).miss(`["` + other + `"]`)
	}
	cache.IgnoreCookies()
	record(t, h, "/", "Cookie: _ga=1").miss(`["_ga=1"]`)
}

func TestIgnoredParams(t *testing.T) {
	cache := newCache(t, httpcache.DefaultConfig())
	cache.IgnoreParams("utm_*", "click")
	h := cache.Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, r.URL, " ", r.RequestURI) }))
	record(t, h, "/a?utm_source=1&click").miss("/a /a")
	record(t, h, "/a?%75tm_x=2").hit("/a /a")
	record(t, h, "/a?z=%20&utm_x=1&b=+").miss("/a?z=%20&b=+ /a?z=%20&b=+")
	record(t, h, "/a?z=%20&b=+").hit("/a?z=%20&b=+ /a?z=%20&b=+")
	record(t, h, "/a?q=utm_x&%zz=click").miss("/a?q=utm_x&%zz=click /a?q=utm_x&%zz=click")
}

func TestOnlyOuterMiddlewareSeesWhatIsIgnored(t *testing.T) {
	cache := newCache(t, httpcache.DefaultConfig())
	cache.IgnoreCookies("a")
	cache.IgnoreParams("a")
	seen := func(r *http.Request) string { return fmt.Sprint(r.URL, " ", r.Form, " ", r.Cookies()) }
	w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/?a=1&b=2", nil)
	add(r.Header, "Cookie: a=1")
	equal(t, "ParseForm", r.ParseForm(), nil)
	cache.Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, seen(r)) })).ServeHTTP(w, r)
	equal(t, "inside", w.Body.String(), "/?b=2 map[b:[2]] []")
	equal(t, "outside", seen(r), "/?a=1&b=2 map[a:[1] b:[2]] [a=1]")
}

// The server removes the temporary files of the request that it made, and of no copy.
func TestUploadWithAnIgnoredCookieLeavesNoFile(t *testing.T) {
	overBoth(t, func(t *testing.T, s *site) {
		files := make(chan string, 1)
		s.outer = func(http.Handler) http.Handler { // in place of the numbered handler, which gets a copy
			return s.Middleware(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
				equal(t, "ParseMultipartForm", r.ParseMultipartForm(0), nil)
				upload, _, _ := r.FormFile("a")
				defer upload.Close()
				files <- upload.(*os.File).Name()
			}))
		}
		s.start(nil)
		s.IgnoreCookies("_ga")
		r := s.request(t.Context(), "POST /", "Cookie: _ga=1", "Content-Type: multipart/form-data; boundary=b")
		r.Body = io.NopCloser(strings.NewReader("--b\r\nContent-Disposition: form-data; name=a; filename=a\r\n\r\ntext\r\n--b--"))
		s.send(r).code(http.StatusOK)
		name := <-files
		eventually(t, "the file is removed", func() bool { _, err := os.Stat(name); return err != nil })
	})
}

// Whatever a client sends, the handler finds no ignored name, and every other.
func FuzzIgnore(f *testing.F) {
	f.Add("a=1&b=2&%61x&&=", "a=1; b=2;ax ; =;\ta=3")
	f.Add("b=1;a=2&a+=%", `b="x;a=1"`)
	cache := newCache(f, httpcache.Config{})
	cache.IgnoreCookies("a*")
	cache.IgnoreParams("a*")
	kept := func(r *http.Request, keep func(name string) bool) string {
		query, cookies := r.URL.Query(), []string{}
		for name := range query {
			if !keep(name) {
				delete(query, name)
			}
		}
		for _, cookie := range r.Cookies() {
			if keep(cookie.Name) {
				cookies = append(cookies, cookie.Name)
			}
		}
		return fmt.Sprint(query, cookies)
	}
	f.Fuzz(func(t *testing.T, query, cookies string) {
		r := get("/")
		r.URL.RawQuery, r.Header["Cookie"] = query, []string{cookies}
		cache.Middleware(http.HandlerFunc(func(_ http.ResponseWriter, inner *http.Request) {
			equal(t, "names", kept(inner, func(string) bool { return true }), kept(r, func(name string) bool { return name == "" || name[0] != 'a' }))
		})).ServeHTTP(newSink(), r)
	})
}
