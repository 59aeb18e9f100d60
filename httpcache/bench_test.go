package httpcache_test

import (
	"fmt"
	"net/http"
	"net/url"
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/kgen/kgen/httpcache"
)

// sink is a client that allocates nothing once its header has grown.
type sink struct {
	header http.Header
	body   []byte // as it was passed
}

func (s *sink) Header() http.Header         { return s.header }
func (s *sink) WriteHeader(int)             {}
func (s *sink) Write(p []byte) (int, error) { s.body = p; return len(p), nil }

func (s *sink) serve(h http.Handler, r *http.Request) {
	clear(s.header)
	h.ServeHTTP(s, r)
}

func newSink() *sink { return &sink{header: http.Header{}} }

// get returns a request with a browser's fields.
func get(path string) *http.Request {
	return &http.Request{
		Method: http.MethodGet, Host: "example.com", URL: &url.URL{Path: path}, RequestURI: path,
		Header: http.Header{"Accept": {"*/*"}, "Accept-Encoding": {"gzip, deflate, br"}, "User-Agent": {"Mozilla/5.0"}},
	}
}

func sized(size int, fields ...string) http.HandlerFunc {
	body := make([]byte, size)
	return func(w http.ResponseWriter, _ *http.Request) {
		add(w.Header(), "Content-Type: application/json", "Cache-Control: max-age=3600")
		add(w.Header(), fields...)
		_, _ = w.Write(body)
	}
}

func TestHitAllocatesLittleAndCopiesNoBody(t *testing.T) {
	cache := newCache(t, httpcache.DefaultConfig())
	cache.IgnoreCookies("_ga*")
	cache.IgnoreParams("utm_*")
	h := cache.Middleware(sized(1024, "Vary: Accept-Encoding"))
	w, r := newSink(), get("/api/users/1")
	r.Header.Set("Connection", "Keep-Alive")
	add(r.Header, "X-Forwarded-Proto: https", "X-Forwarded-Host: example.com", "Forwarded: for=192.0.2.1;proto=https", "Cookie: a=1")
	w.serve(h, r)
	stored := &w.body[0]
	if allocs := testing.AllocsPerRun(100, func() { w.serve(h, r) }); allocs > 3 {
		t.Errorf("a hit makes %v allocations", allocs)
	}
	equal(t, "X-Cache", w.header.Get("X-Cache"), "HIT")
	equal(t, "the body's address", &w.body[0], stored)
}

func BenchmarkHit(b *testing.B) {
	h := newCache(b, httpcache.DefaultConfig()).Middleware(sized(1024))
	w, r := newSink(), get("/api/users/1")
	w.serve(h, r)
	b.ReportAllocs()
	for b.Loop() {
		w.serve(h, r)
	}
}

func BenchmarkThousandMisses(b *testing.B) {
	const clients = 1000
	var runs, arrived atomic.Int64
	cache, page := newCache(b, httpcache.DefaultConfig()), sized(1024)
	h := cache.Middleware(numbered(&runs, func(w http.ResponseWriter, r *http.Request) {
		for arrived.Load() < clients {
			runtime.Gosched()
		}
		page(w, r)
	}))
	for b.Loop() {
		arrived.Store(0)
		cache.Clear()
		all(clients, func(int) {
			arrived.Add(1)
			newSink().serve(h, get("/"))
		})()
	}
	b.ReportMetric(float64(runs.Load())/float64(b.N), "runs/op")
}

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// heapShare returns the heap of a cache that has seen so many URLs, over its MaxBytes.
func heapShare(t testing.TB, cfg httpcache.Config, urls int, handler http.Handler) float64 {
	before := liveHeap()
	cache := newCache(t, cfg)
	defer cache.Close()
	h, w := cache.Middleware(handler), newSink()
	for i := range urls {
		w.serve(h, get(fmt.Sprint("/api/users/", i*7919%urls)))
	}
	if cache.Stats().Evictions == 0 {
		t.Fatal("the cache did not fill")
	}
	return (liveHeap() - before) / float64(cfg.MaxBytes)
}

func TestHeapFollowsMaxBytes(t *testing.T) {
	if share := heapShare(t, httpcache.Config{MaxBytes: 2 << 20}, 15_000, sized(1, "Cache-Tag: a, b")); share > 1.1 {
		t.Errorf("the heap is %.2f times MaxBytes", share)
	}
}

func BenchmarkMillionURLs(b *testing.B) {
	for _, policy := range evictionPolicies {
		for _, size := range []int{1, 1024} {
			b.Run(fmt.Sprintf("%s/%dB", policy, size), func(b *testing.B) {
				cfg := httpcache.Config{MaxBytes: 64 << 20, EvictionPolicy: policy}
				for b.Loop() {
					b.ReportMetric(heapShare(b, cfg, 1_000_000, sized(size)), "heap/MaxBytes")
				}
			})
		}
	}
}

func BenchmarkInvalidateTen(b *testing.B) {
	for _, entries := range []int{1000, 100_000} {
		b.Run(fmt.Sprint("of ", entries), func(b *testing.B) {
			cache := newCache(b, httpcache.Config{MaxBytes: 1 << 30})
			h, w := cache.Middleware(sized(1)), newSink()
			fill := func(n int) {
				for i := range n {
					w.serve(h, get(fmt.Sprintf("/users/%d/%d", 50^(i/10), i%10)))
				}
			}
			fill(entries)
			for b.Loop() {
				equal(b, "responses", cache.Invalidate("/users/50/*"), 10)
				b.StopTimer()
				fill(10)
				b.StartTimer()
			}
		})
	}
}
