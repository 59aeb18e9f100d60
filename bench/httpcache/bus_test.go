package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/kgen/kgen/httpcache"
	"github.com/kgen/kgen/internal/test/redistest"
	"github.com/kgen/kgen/rediscache"
)

// service is three instances, each with its own connection to one Redis.
type service struct {
	tb      testing.TB
	version atomic.Int64
	caches  [3]*httpcache.Cache
	pages   [3]http.Handler
}

func newService(tb testing.TB, redis *redistest.Server) *service {
	s := &service{tb: tb}
	for i := range s.caches {
		bus, err := rediscache.NewBus(tb.Context(), rediscache.Config{URL: redis.URL()}, "pages")
		if err != nil {
			tb.Fatal(err)
		}
		tb.Cleanup(func() { bus.Close() })
		s.caches[i] = newCache(tb)
		s.caches[i].SetBus(bus)
		s.pages[i] = s.caches[i].Middleware(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Cache-Control", "max-age=86400")
			fmt.Fprint(w, s.version.Load())
		}))
	}
	s.awaitAgreement()
	return s
}

// awaitAgreement returns once every instance has the present version stored.
func (s *service) awaitAgreement() {
	deadline, want := time.Now().Add(time.Minute), fmt.Sprint(s.version.Load())
	for i, page := range s.pages {
		for {
			w := httptest.NewRecorder()
			page.ServeHTTP(w, httptest.NewRequest(http.MethodGet, path, nil))
			if w.Body.String() == want && w.Header().Get("X-Cache") == "HIT" {
				break
			}
			if time.Now().After(deadline) {
				s.tb.Fatalf("instance %d has version %s; want %s", i, w.Body, want)
			}
			if w.Body.String() != want {
				time.Sleep(50 * time.Microsecond)
			}
		}
	}
}

func (s *service) change() { s.caches[s.version.Add(1)%3].Invalidate(path) }

func TestInstancesAgreeAcrossARestartOfRedis(t *testing.T) {
	redis := redistest.Start(t)
	s := newService(t, redis)
	s.change()
	s.awaitAgreement()
	redis.Kill()
	s.change()
	redis.Restart()
	for range 4 {
		s.awaitAgreement()
		s.change()
	}
	s.awaitAgreement()
}

// BenchmarkThreeInstancesAgree times a change from its Invalidate at one instance
// until all three serve the new page.
func BenchmarkThreeInstancesAgree(b *testing.B) {
	s := newService(b, redistest.Start(b))
	var times []time.Duration
	for b.Loop() {
		began := time.Now()
		s.change()
		s.awaitAgreement()
		times = append(times, time.Since(began))
	}
	slices.Sort(times)
	for unit, i := range map[string]int{"ms/median": len(times) / 2, "ms/p99": len(times) * 99 / 100, "ms/longest": len(times) - 1} {
		b.ReportMetric(times[i].Seconds()*1000, unit)
	}
}
