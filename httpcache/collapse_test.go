package httpcache_test

import (
	"context"
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen/httpcache"
)

// stuckOnce returns a page whose first run waits at g.
func stuckOnce(g gate, fields ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if run(r) == 1 {
			g.wait()
		}
		page(fields...)(w, r)
	}
}

func TestThousandMissesRunHandlerOnce(t *testing.T) {
	overBoth(t, func(t *testing.T, s *site) {
		const clients = 1000
		g := newGate(t)
		s.start(stuckOnce(g))
		wait := all(clients, func(int) { equal(t, "body", s.do("/").body, "1") })
		reaches(t, &s.arrived, clients)
		g.open()
		wait()
		equal(t, "runs", s.runs.Load(), 1)
		equal(t, "hits", s.Stats().Hits, clients-1)
	})
}

func TestWaiterThatCancelsLeavesAtOnce(t *testing.T) {
	overBoth(t, func(t *testing.T, s *site) {
		g := newGate(t)
		s.start(stuckOnce(g))
		leader := s.later(t.Context(), "/")
		reaches(t, &s.runs, 1)
		ctx, cancel := context.WithCancel(t.Context())
		impatient, patient := s.later(ctx, "/"), s.later(t.Context(), "/")
		reaches(t, &s.arrived, 3)
		cancel()
		impatient()
		reaches(t, &s.finished, 1)
		g.open()
		leader().miss("1")
		patient().hit("1")
	})
}

func TestStuckHandlerDoesNotBlockItsKey(t *testing.T) {
	overBoth(t, func(t *testing.T, s *site) {
		s.cfg.MaxWait = 50 * time.Millisecond
		g := newGate(t)
		s.start(stuckOnce(g))
		stuck := s.later(t.Context(), "/")
		reaches(t, &s.runs, 1)
		s.do("/").miss("2")
		g.open()
		stuck().miss("1")
		s.do("/").hit("2") // the older response did not replace the newer
	})
}

func TestWaitersOutliveTheirLeader(t *testing.T) {
	overBoth(t, func(t *testing.T, s *site) {
		s.start(func(w http.ResponseWriter, r *http.Request) {
			if run(r) == 1 {
				<-r.Context().Done()
				panic(http.ErrAbortHandler)
			}
			page()(w, r)
		})
		ctx, cancel := context.WithCancel(t.Context())
		leader := s.later(ctx, "/")
		reaches(t, &s.runs, 1)
		wait := all(20, func(int) { equal(t, "body", s.do("/").body, "2") })
		reaches(t, &s.arrived, 21)
		cancel()
		leader()
		wait()
	})
}

// slowly returns a page that takes a second.
func slowly(fields ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		time.Sleep(time.Second)
		page(fields...)(w, r)
	}
}

// timed returns how long n requests take that start at once.
func timed(n int, request func(i int)) time.Duration {
	start := time.Now()
	all(n, request)()
	return time.Since(start)
}

// starts has a crowd ask at once for a page, and returns how many runs began how long afterwards.
func starts(t *testing.T, crowd int, handler http.HandlerFunc) string {
	var mu sync.Mutex
	began, runs := time.Now(), map[time.Duration]int{}
	h := cached(t, httpcache.DefaultConfig(), func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		runs[time.Since(began)]++
		mu.Unlock()
		handler(w, r)
	})
	all(crowd, func(int) { record(t, h, "/") })()
	return fmt.Sprint(runs)
}

func TestWaitersAreLetThroughInGrowingNumbers(t *testing.T) {
	after := func(d time.Duration, then http.HandlerFunc) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) {
			time.Sleep(d)
			then(w, r)
		}
	}
	flushing := func(then http.HandlerFunc) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) {
			add(w.Header(), "Cache-Control: max-age=1")
			flush(w)
			then(w, r)
		}
	}
	const while = 700 * time.Millisecond
	for name, c := range map[string]struct {
		handler http.HandlerFunc
		want    string
	}{
		"slow":                     {after(12*time.Second, page()), "map[0s:1 5s:1 10s:2]"},
		"slower than its lifetime": {after(3*time.Second, page("Cache-Control: max-age=1")), "map[0s:1]"},
		"stuck":                    {after(time.Hour, page()), "map[0s:1 5s:1 10s:2 15s:4 20s:8 25s:16 30s:68]"},
		"flushed":                  {flushing(after(2500*time.Millisecond, page())), "map[0s:1 1s:1 2s:2]"},
		"endless":                  {flushing(after(time.Hour, page())), "map[0s:1 1s:1 2s:2 3s:4 4s:8 5s:16 6s:32 7s:36]"},
		"failing":                  {after(while, status(http.StatusBadGateway)), "map[0s:1 700ms:2 1.4s:4 2.1s:8 2.8s:16 3.5s:32 4.2s:37]"},
		"silent":                   {after(while, func(http.ResponseWriter, *http.Request) {}), "map[0s:1 700ms:2 1.4s:4 2.1s:8 2.8s:16 3.5s:32 4.2s:37]"},
		"failing once": {after(while, func(w http.ResponseWriter, r *http.Request) {
			if run(r) == 1 {
				w.WriteHeader(http.StatusTooManyRequests)
			}
			page()(w, r)
		}), "map[0s:1 700ms:2]"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) { equal(t, "runs", starts(t, 100, c.handler), c.want) })
		})
	}
}

// No run can store a page whose tag is invalidated more often than it can be made.
func TestPageThatKeepsChangingIsNotQueued(t *testing.T) {
	for changes, want := range map[int64]time.Duration{1: 200 * time.Millisecond, 1000: 800 * time.Millisecond} {
		synctest.Test(t, func(t *testing.T) {
			var runs atomic.Int64
			cache := newCache(t, httpcache.DefaultConfig())
			h := cache.Middleware(numbered(&runs, func(w http.ResponseWriter, r *http.Request) {
				time.Sleep(100 * time.Millisecond)
				if run(r) <= changes {
					cache.InvalidateTags("prices")
				}
				page("Cache-Tag: prices")(w, r)
			}))
			equal(t, "wait", timed(100, func(int) { record(t, h, "/").code(http.StatusOK) }), want)
			equal(t, "runs", runs.Load(), min(changes+1, 100))
		})
	}
}

func TestLatecomerDoesNotWaitForAStuckHandler(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := cached(t, httpcache.DefaultConfig(), stuckOnce(newGate(t)))
		go record(t, h, "/")
		time.Sleep(time.Hour)
		equal(t, "wait", timed(1, func(int) { record(t, h, "/").miss("2") }), 0)
	})
}

func TestOnlyARelayedResponseAgesInTheHandler(t *testing.T) {
	for response, want := range map[string]string{"X-Made: here": "0", "Age: 0": "1", "Date: Sat, 01 Jan 2000 00:00:01 GMT": "1"} {
		synctest.Test(t, func(t *testing.T) {
			h := cached(t, httpcache.DefaultConfig(), slowly(maxAge, response))
			record(t, h, "/").miss("1")
			record(t, h, "/").hit("1").has("Age", want)
		})
	}
}

func TestSlowBodyDoesNotOutlastExpires(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := cached(t, httpcache.DefaultConfig(), func(w http.ResponseWriter, r *http.Request) {
			page("Expires: Sat, 01 Jan 2000 00:00:10 GMT")(w, r)
			time.Sleep(4 * time.Second)
		})
		record(t, h, "/").miss("1")
		record(t, h, "/").has("Cache-Status", "kgen; hit; ttl=6")
	})
}

func TestUnsharedResponsesAreNotQueued(t *testing.T) {
	for _, response := range [][]string{{"Cache-Control: private"}, {"Cache-Control: no-cache", `Etag: "a"`}} {
		synctest.Test(t, func(t *testing.T) {
			h := cached(t, httpcache.DefaultConfig(), slowly(response...))
			request := func(int) { record(t, h, "/").has("X-Cache", "MISS") }
			equal(t, "the first burst", timed(20, request), 2*time.Second)
			equal(t, "the second burst", timed(20, request), time.Second)
		})
	}
}

func TestEachVariantIsFetchedOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := cached(t, httpcache.DefaultConfig(), slowly("Vary: X-A"))
		equal(t, "time", timed(100, func(i int) { record(t, h, "/", fmt.Sprint("X-A: ", i%5)) }), 2*time.Second)
		record(t, h, "/other").miss("6")
	})
}

func TestConditionalMissesCollapse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := cached(t, httpcache.DefaultConfig(), slowly())
		go record(t, h, "/", `If-None-Match: "old"`)
		synctest.Wait()
		record(t, h, "/", `If-None-Match: "older"`).hit("1").has("Cache-Status", "kgen; fwd=uri-miss; collapsed; ttl=300")
	})
}

// As when a router and its subrouter both use the middleware.
func TestRequestDoesNotWaitForItself(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cache, start := newCache(t, httpcache.DefaultConfig()), time.Now()
		inner := cache.Middleware(numbered(new(atomic.Int64), page()))
		h := cache.Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { inner.ServeHTTP(wrapper{w}, r) }))
		record(t, h, "/").miss("1").has("Cache-Status", "kgen; fwd=uri-miss; stored")
		record(t, h, "/").hit("1")
		equal(t, "wait", time.Since(start), 0)
		equal(t, "misses", cache.Stats().Misses, 1)
	})
}

type wrapper struct{ http.ResponseWriter }

func (w wrapper) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func TestDeclinedResponseDoesNotStampede(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cache := newCache(t, httpcache.Config{MaxBytes: 100_000})
		for i := 0; cache.Stats().Evictions == 0; i++ {
			record(t, cache.Middleware(sized(1)), fmt.Sprint("/", i))
		}
		var runs atomic.Int64
		h := cache.Middleware(numbered(&runs, func(w http.ResponseWriter, r *http.Request) {
			time.Sleep(time.Second)
			sized(10_000)(w, r)
		}))
		all(50, func(int) { equal(t, "length", len(record(t, h, "/large").body), 10_000) })()
		equal(t, "runs", runs.Load(), 2)
		equal(t, "reasons", counts(cache, "not_stored "), "map[declined:1]")
	})
}
