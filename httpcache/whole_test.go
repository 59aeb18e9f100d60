package httpcache_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/kgen/kgen/httpcache"
)

func flush(w http.ResponseWriter) { _ = http.NewResponseController(w).Flush() }

func TestOnlyWholeResponsesAreStored(t *testing.T) {
	content := func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Etag", `"a"`)
		http.ServeContent(w, r, "", time.Time{}, strings.NewReader("whole"))
	}
	length := func(declared string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Length", declared)
			fmt.Fprint(w, "pa")
			fmt.Fprint(w, "rt")
		}
	}
	failing := func(flushes bool) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) {
			if fmt.Fprint(w, "part"); flushes {
				flush(w)
			}
			http.Error(w, "the template broke", http.StatusInternalServerError)
		}
	}
	for name, c := range map[string]struct {
		request []string
		handler http.HandlerFunc
	}{
		"panic":               {fields("/"), func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "part"); panic("broken") }},
		"panic after a flush": {fields("/"), func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "part"); flush(w); panic("broken") }},
		"late error":          {fields("/"), failing(false)},
		"error after a flush": {fields("/"), failing(true)},
		"nothing written":     {fields("/"), func(http.ResponseWriter, *http.Request) {}},
		"too short":           {fields("/"), length("5")},
		"too long":            {fields("/"), length("2")},
		"signed length":       {fields("/"), length("+4")},
		"206":                 {fields("/", "Range: bytes=0-1"), content},
		"416":                 {fields("/", "Range: bytes=9-"), content},
		"304":                 {fields("/", `If-None-Match: "a"`), content},
		"412":                 {fields("/", `If-Match: "b"`), content},
		"HEAD":                {fields("HEAD /"), content},
		"OPTIONS":             {fields("OPTIONS /"), content},
	} {
		t.Run(name, func(t *testing.T) {
			overBoth(t, func(_ *testing.T, s *site) {
				s.start(func(w http.ResponseWriter, r *http.Request) {
					if add(w.Header(), maxAge); run(r) == 1 {
						c.handler(w, r)
					} else {
						content(w, r)
					}
				})
				s.SetCachePolicy(httpcache.AlwaysCache(time.Hour))
				s.do(c.request[0], c.request[1:]...)
				if name == "206" || name == "304" {
					reaches(t, &s.finished, 2) // the cache has fetched the whole
				} else {
					s.do("/").miss("whole").code(http.StatusOK)
				}
				s.do("/").hit("whole").code(http.StatusOK)
			})
		})
	}
}

func TestLostClientStoresNothing(t *testing.T) {
	overBoth(t, func(t *testing.T, s *site) {
		s.start(func(w http.ResponseWriter, r *http.Request) {
			if page()(w, r); run(r) == 1 {
				<-r.Context().Done()
			}
		})
		ctx, cancel := context.WithCancel(t.Context())
		first := s.later(ctx, "/")
		reaches(t, &s.runs, 1)
		cancel()
		first()
		reaches(t, &s.finished, 1)
		s.do("/").miss("2")
	})
}

func TestProxiedBodyThatBreaksIsNotStored(t *testing.T) {
	overBoth(t, func(t *testing.T, s *site) {
		var broken atomic.Bool
		s.startProxy(func(w http.ResponseWriter, _ *http.Request) {
			fmt.Fprint(w, "half")
			if flush(w); broken.CompareAndSwap(false, true) {
				panic(http.ErrAbortHandler)
			}
			fmt.Fprint(w, " and half")
		})
		if s.do("/").err == nil {
			t.Error("the client was not told that the body broke")
		}
		s.do("/").miss("half and half")
		s.do("/").hit("half and half")
	})
}

func TestRequestWithBodyGoesToHandler(t *testing.T) {
	overBoth(t, func(t *testing.T, s *site) {
		s.start(page())
		for _, want := range []string{"1", "2"} {
			r := s.request(t.Context(), "/")
			r.Body, r.ContentLength = io.NopCloser(strings.NewReader("query")), 5
			s.send(r).miss(want).has("Cache-Status", "kgen; fwd=bypass")
		}
		s.do("/").miss("3")
	})
}

func TestStatuses(t *testing.T) {
	overBoth(t, func(t *testing.T, s *site) {
		s.start(func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Cache-Control", r.URL.RawQuery)
			status, _ := strconv.Atoi(r.URL.Path[1:])
			w.WriteHeader(status)
			w.WriteHeader(http.StatusOK) // too late
		})
		for target, second := range map[string]string{
			"/204": "HIT", "/301": "HIT", "/404": "HIT", "/201": "MISS", "/302": "MISS", "/401": "MISS", "/500": "MISS",
			"/302?max-age=60": "HIT", "/500?max-age=60": "HIT", "/599?max-age=60": "HIT",
			"/429?max-age=60": "MISS", "/599?max-age=60,must-understand": "MISS",
		} {
			status, _ := strconv.Atoi(target[1:4])
			s.do(target).miss("").code(status)
			// Conditions and ranges apply to a 200 alone.
			s.do(target, "If-None-Match: *", "Range: bytes=0-").is(second, "").code(status)
		}
	})
}

func TestStoredBytesAreOwnCopy(t *testing.T) {
	overBoth(t, func(_ *testing.T, s *site) {
		s.outer = func(h http.Handler) http.Handler {
			return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				h.ServeHTTP(w, r)
				flush(w)
				for _, lines := range w.Header() {
					lines[0] = "spoilt"
				}
			})
		}
		body, lines := []byte("body"), []string{"line"}
		s.start(func(w http.ResponseWriter, _ *http.Request) {
			w.Header()["X-A"] = lines
			_, _ = w.Write(body)
			body[0], lines[0] = 'X', "late"
		})
		s.do("/").miss("body").has("X-A", "line")
		for i := range int64(2) {
			reaches(s.t, &s.finished, i+1)
			s.do("/").hit("body").has("X-A", "line")
		}
	})
}

func TestLateErrorReachesItsClientAsWritten(t *testing.T) {
	overBoth(t, func(_ *testing.T, s *site) {
		s.start(func(w http.ResponseWriter, _ *http.Request) {
			fmt.Fprint(w, "part, ")
			http.Error(w, "error", http.StatusInternalServerError)
		})
		s.do("/").miss("part, error\n").code(http.StatusOK)
	})
}

// Some middleware serves a HEAD by calling it a GET, and dropping the body.
func TestRenamedHeadIsNotStoredAsGet(t *testing.T) {
	h := newCache(t, httpcache.DefaultConfig()).Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body := io.Writer(w)
		if r.Method == http.MethodHead {
			r.Method, body = http.MethodGet, io.Discard
		}
		w.WriteHeader(http.StatusOK)
		fmt.Fprint(body, "whole")
	}))
	h.ServeHTTP(httptest.NewRecorder(), httptest.NewRequest(http.MethodHead, "/", nil))
	record(t, h, "/").miss("whole")
}
