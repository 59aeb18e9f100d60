package snapshot_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"runtime"
	"testing"

	"github.com/kgen/kgen/snapshot"
)

func memStats() (stats runtime.MemStats) {
	runtime.ReadMemStats(&stats)
	return stats
}

// allocated returns the bytes that f allocates.
func allocated(f func()) uint64 {
	before := memStats().TotalAlloc
	f()
	return memStats().TotalAlloc - before
}

func liveHeap() int64 {
	runtime.GC()
	runtime.GC() // the second empties the pools
	return int64(memStats().HeapAlloc)
}

// peakHeap returns the most that the live heap grows while run moves size bytes,
// sampled at each tenth of them.
func peakHeap(size int, run func(progress io.Writer)) float64 {
	base, peak, moved := liveHeap(), int64(0), 0
	run(writerFunc(func(p []byte) (int, error) {
		moved += len(p)
		if moved > size/10 {
			moved, peak = 0, max(peak, liveHeap()-base)
		}
		return len(p), nil
	}))
	return float64(peak)
}

// BenchmarkSnapshot shows that memory does not grow with the number of entries.
// Load's is measured into a cache that holds the keys already, and so stays as it is.
func BenchmarkSnapshot(b *testing.B) {
	for _, n := range []uint64{10_000, 1_000_000} {
		cache := filled(b, n)
		data := saved(b, cache)
		report := func(b *testing.B, run func(progress io.Writer)) {
			b.ReportMetric(float64(b.Elapsed())/float64(b.N)/float64(n), "ns/entry")
			b.ReportMetric(peakHeap(len(data), run)/1024, "peak-KiB")
		}
		b.Run(fmt.Sprint("save/", n), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				must(b, snapshot.Save(io.Discard, cache))
			}
			report(b, func(w io.Writer) { must(b, snapshot.Save(w, cache)) })
		})
		b.Run(fmt.Sprint("load/", n), func(b *testing.B) {
			for b.Loop() {
				into := empty(b)
				must(b, errors.Join(snapshot.Load(bytes.NewReader(data), into), into.Close()))
			}
			report(b, func(w io.Writer) { must(b, snapshot.Load(io.TeeReader(bytes.NewReader(data), w), cache)) })
		})
	}
}
