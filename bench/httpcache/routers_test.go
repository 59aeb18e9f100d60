package main

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gin-gonic/gin"
	"github.com/go-chi/chi/v5"
	"github.com/gorilla/mux"
	"github.com/labstack/echo/v4"

	"github.com/kgen/kgen/httpcache"
)

// A route handles GET /users/{id}. It reads the id from its router by calling id.
type route func(w http.ResponseWriter, id func() string)

// routers put a route behind a cache, each in the way that the manual gives.
var routers = map[string]func(*httpcache.Cache, route) http.Handler{
	"chi": func(cache *httpcache.Cache, user route) http.Handler {
		r := chi.NewRouter()
		r.Use(cache.Middleware)
		r.Route("/users", func(r chi.Router) {
			r.Get("/{id}", func(w http.ResponseWriter, r *http.Request) { user(w, func() string { return chi.URLParam(r, "id") }) })
		})
		return r
	},
	"gorilla": func(cache *httpcache.Cache, user route) http.Handler {
		r := mux.NewRouter()
		r.Use(cache.Middleware)
		r.HandleFunc("/users/{id}", func(w http.ResponseWriter, r *http.Request) { user(w, func() string { return mux.Vars(r)["id"] }) })
		return r
	},
	"echo": func(cache *httpcache.Cache, user route) http.Handler {
		e := echo.New()
		e.Use(echo.WrapMiddleware(cache.Middleware), answerErrors)
		e.GET("/users/:id", func(c echo.Context) error {
			user(c.Response(), func() string { return c.Param("id") })
			return nil
		})
		return e
	},
	"gin": func(cache *httpcache.Cache, user route) http.Handler {
		engine := newGin()
		engine.GET("/users/:id", func(c *gin.Context) { user(c.Writer, func() string { return c.Param("id") }) })
		return cache.Middleware(engine)
	},
}

// answerErrors has Echo answer a handler's error inside the cache, as the manual shows.
func answerErrors(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		if err := next(c); err != nil {
			c.Error(err)
		}
		return nil
	}
}

func newGin() *gin.Engine {
	gin.SetMode(gin.TestMode)
	return gin.New()
}

// serve returns a function that gets a path, and gives its status, X-Cache and body.
func serve(t *testing.T, build func(*httpcache.Cache) http.Handler) (get func(path string) string) {
	server := listen(t, httptest.NewServer, build(newCache(t)))
	server.Client().Timeout = 20 * time.Second
	return func(path string) string { return visit(t, server, path).String() }
}

func expect(t *testing.T, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("got %q; want %q", got, want)
	}
}

func TestMissThenHit(t *testing.T) {
	for name, router := range routers {
		t.Run(name, func(t *testing.T) {
			var runs atomic.Int64
			get := serve(t, func(cache *httpcache.Cache) http.Handler {
				return router(cache, func(w http.ResponseWriter, id func() string) {
					runs.Add(1)
					fmt.Fprint(w, id())
				})
			})
			expect(t, get("/users/7"), "200 MISS 7")
			expect(t, get("/users/7"), "200 HIT 7")
			expect(t, fmt.Sprint(runs.Load(), " run"), "1 run")
		})
	}
}

// chi and Echo give the state of a finished request to the next. A refresh that
// still used it would store user 8 as user 7.
func TestRefreshKeepsItsRoute(t *testing.T) {
	for name, router := range routers {
		t.Run(name, func(t *testing.T) {
			var runs atomic.Int64
			refreshing, resume := make(chan struct{}), make(chan struct{})
			release := sync.OnceFunc(func() { close(resume) })
			defer release()
			get := serve(t, func(cache *httpcache.Cache) http.Handler {
				return router(cache, func(w http.ResponseWriter, id func() string) {
					switch runs.Add(1) {
					case 1:
						w.Header().Set("Cache-Control", "max-age=0, stale-while-revalidate=600")
						fmt.Fprint(w, "old ")
					case 2:
						close(refreshing)
						<-resume
					}
					fmt.Fprint(w, id())
				})
			})
			expect(t, get("/users/7"), "200 MISS old 7")
			expect(t, get("/users/7"), "200 HIT old 7")
			<-refreshing
			for range 20 {
				get("/users/8")
			}
			release()
			got := get("/users/7")
			for deadline := time.Now().Add(20 * time.Second); got == "200 HIT old 7" && time.Now().Before(deadline); {
				got = get("/users/7")
			}
			expect(t, got, "200 HIT 7")
		})
	}
}

// Echo writes the response for an error after all middleware has returned.
func TestEchoErrorReachesClient(t *testing.T) {
	get := serve(t, func(cache *httpcache.Cache) http.Handler {
		e := echo.New()
		e.Use(echo.WrapMiddleware(cache.Middleware))
		e.GET("/", func(echo.Context) error { return echo.ErrForbidden })
		return e
	})
	for range 2 {
		expect(t, get("/"), "403 MISS {\"message\":\"Forbidden\"}\n")
	}
}

func TestGinStreams(t *testing.T) {
	get := serve(t, func(cache *httpcache.Cache) http.Handler {
		engine := newGin()
		engine.GET("/", func(c *gin.Context) {
			c.Stream(func(io.Writer) bool {
				c.SSEvent("tick", 1)
				return false
			})
		})
		return cache.Middleware(engine)
	})
	for range 2 {
		expect(t, get("/"), "200 MISS event:tick\ndata:1\n\n")
	}
}
