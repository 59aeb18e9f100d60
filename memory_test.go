//go:build !race

package kgen_test

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"runtime"
	"testing"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/generated/stringbytes"
	policies "github.com/kgen/kgen/internal/sim/generated"
	"github.com/kgen/kgen/internal/test/tier"
)

// No test here is parallel, since each measures the heap of the whole process. They fill
// large caches on one goroutine, which the race detector would only slow down.

// measureHeap returns a function that tells how much the live heap has grown since.
func measureHeap() func() int64 {
	live := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	runtime.GC() // pools take two collections to empty
	before := live()
	return func() int64 { return live() - before }
}

func wantNearBound(t *testing.T, when string, heap, maxBytes int64) {
	t.Helper()
	ratio := float64(heap) / float64(maxBytes)
	t.Logf("%s, the heap is %.2f times MaxBytes", when, ratio)
	if ratio < 0.7 || ratio > 1.25 {
		t.Error("that is not 0.7 to 1.25")
	}
}

// A blobs is a cache whose keys take 8 bytes.
type blobs struct {
	*stringbytes.Cache
	written uint64
}

func newBlobs(t *testing.T, cfg kgen.Config) *blobs {
	t.Helper()
	c, err := stringbytes.New(cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { c.Close() })
	return &blobs{Cache: c}
}

// turnOver writes new entries of the given size, at least twice as many as fit.
// It reads each, so that no policy takes them for a scan.
func (c *blobs) turnOver(t *testing.T, size int) {
	t.Helper()
	const keyBytes, leastOverhead = 8, 64
	for range 2 * c.Stats().MaxBytes / int64(size+leastOverhead) {
		c.written++
		key := string(binary.BigEndian.AppendUint64(nil, c.written))
		if err := c.Set(key, make([]byte, size-keyBytes), kgen.DefaultExpiration); err != nil {
			t.Fatal(err)
		}
		c.Get(key)
	}
}

func TestHeapOfAFullCacheIsNearMaxBytes(t *testing.T) {
	tier.Slow(t)
	for name, cfg := range map[string]kgen.Config{
		"plain":    {},
		"features": {DefaultTTL: time.Hour, ExpireAfterAccess: true, RefreshAfter: time.Minute, MaxLifetime: time.Hour, TrackAccess: true},
	} {
		for _, size := range []int{16, 100, 1 << 10, 33 << 10, 1 << 20} {
			t.Run(fmt.Sprint(name, "/", size), func(t *testing.T) {
				cfg.MaxBytes = int64(max(2<<20, 16*size))
				grown := measureHeap()
				newBlobs(t, cfg).turnOver(t, size)
				wantNearBound(t, "full", grown(), cfg.MaxBytes)
			})
		}
	}
}

func TestHeapStaysNearMaxBytesWhenEntriesOrTheBoundChange(t *testing.T) {
	tier.Slow(t)
	const maxBytes = 8 << 20
	grown := measureHeap()
	c := newBlobs(t, kgen.Config{MaxBytes: maxBytes})
	for _, size := range []int{16, 256 << 10, 16, 300} {
		c.turnOver(t, size)
		wantNearBound(t, fmt.Sprint("with entries of ", size), grown(), maxBytes)
	}
	if err := c.SetMaxBytes(maxBytes / 8); err != nil {
		t.Fatal(err)
	}
	wantNearBound(t, "after SetMaxBytes", grown(), maxBytes/8)
}

type keySet = kgen.Cache[uint32, struct{}]

func asKeySet[C keySet](newCache func(kgen.Config, ...kgen.Option[uint32, struct{}]) (C, error)) func(kgen.Config) (keySet, error) {
	return func(cfg kgen.Config) (keySet, error) { return newCache(cfg) }
}

var keySets = map[string]func(kgen.Config) (keySet, error){
	"adaptive": asKeySet(policies.NewAdaptive), "admissionlfu": asKeySet(policies.NewAdmissionLFU), "arc": asKeySet(policies.NewARC),
	"cawolfu": asKeySet(policies.NewCAWOLFU), "clock": asKeySet(policies.NewClock), "fifo": asKeySet(policies.NewFIFO),
	"lfu": asKeySet(policies.NewLFU), "lfuda": asKeySet(policies.NewLFUDA), "lru": asKeySet(policies.NewLRU),
	"random": asKeySet(policies.NewRandom), "s3fifo": asKeySet(policies.NewS3FIFO), "sieve": asKeySet(policies.NewSieve),
	"slru": asKeySet(policies.NewSLRU), "tinylfu": asKeySet(policies.NewTinyLFU), "ttl": asKeySet(policies.NewTTL),
}

// These entries take nothing but their slots, so the policy's share is at its largest.
func TestHeapIsNearMaxBytesUnderEveryPolicy(t *testing.T) {
	tier.Slow(t)
	const maxBytes, requests = 512 << 10, 30_000
	for name, newCache := range keySets {
		t.Run(name, func(t *testing.T) {
			grown := measureHeap()
			c, err := newCache(kgen.Config{MaxBytes: maxBytes, DefaultTTL: time.Hour})
			if err != nil {
				t.Fatal(err)
			}
			defer c.Close()
			rng := rand.New(rand.NewPCG(1, 2))
			for range requests {
				if _, _, err := c.GetOrSet(rng.Uint32N(requests), struct{}{}, kgen.DefaultExpiration); err != nil {
					t.Fatal(err)
				}
			}
			wantNearBound(t, "full", grown(), maxBytes)
		})
	}
}

func TestEmptyCacheIsSmallOnAnyMachine(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(64))
	const caches, most = 50, 16 << 10
	for name, newCache := range keySets {
		t.Run(name, func(t *testing.T) {
			grown := measureHeap()
			for range caches {
				c, err := newCache(kgen.Config{MaxSize: 1 << 30, MaxBytes: 1 << 40, CleanupInterval: time.Hour, StatsEnabled: true})
				if err != nil {
					t.Fatal(err)
				}
				t.Cleanup(func() { c.Close() })
			}
			if each := grown() / caches; each > most {
				t.Errorf("an empty cache takes %d bytes; want at most %d", each, most)
			}
		})
	}
}
