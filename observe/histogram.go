package observe

import (
	"math"
	"math/bits"
	"sync/atomic"
	"time"
)

// Each power of two of nanoseconds is split into 1<<precision buckets of equal
// width, so a bucket is at most a sixteenth as wide as what it holds is long.
const (
	precision   = 4
	bucketCount = (64 - precision) << precision // enough for every Duration
)

func bucketOf(d time.Duration) int {
	shift := max(bits.Len64(uint64(d))-precision-1, 0)
	return shift<<precision + int(d>>shift)
}

// upperBound returns the longest duration in a bucket.
func upperBound(bucket int) time.Duration {
	shift := max(bucket>>precision-1, 0)
	return time.Duration(bucket-shift<<precision)<<shift | (1<<shift - 1)
}

// Histograms is a [Collector] that keeps a histogram in memory for each
// operation, whatever its outcome. It takes 98 KiB and no lock. The zero value
// is ready for use, and must not be copied afterwards.
type Histograms struct {
	ops [len(opNames)]struct {
		sum     atomic.Int64
		buckets [bucketCount]atomic.Int64
	}
}

// Observe implements [Collector]. A negative latency counts as 0.
func (h *Histograms) Observe(op Op, _ Outcome, latency time.Duration) {
	latency = max(latency, 0)
	h.ops[op].buckets[bucketOf(latency)].Add(1)
	h.ops[op].sum.Add(int64(latency))
}

// Snapshot returns what has been observed of op so far. A call that ends
// meanwhile may be in only one of Count and Sum.
func (h *Histograms) Snapshot(op Op) Histogram {
	snapshot := Histogram{Sum: time.Duration(h.ops[op].sum.Load())}
	for i := range bucketCount {
		if n := h.ops[op].buckets[i].Load(); n > 0 {
			snapshot.Count += n
			snapshot.Buckets = append(snapshot.Buckets, Bucket{upperBound(i), n})
		}
	}
	return snapshot
}

// A Histogram is the latencies of one operation at one moment.
type Histogram struct {
	Count   int64         // of calls
	Sum     time.Duration // of their latencies; wraps round after 292 years
	Buckets []Bucket      // those that are not empty, shortest first
}

// A Bucket counts the calls that took at most Max, and are in no earlier bucket.
type Bucket struct {
	Max   time.Duration
	Count int64
}

// Quantile returns the latency within which the share q of the calls ended, or
// up to 6.25% more. Quantile(0.99) is the 99th percentile, and Quantile(1) the
// maximum. It is 0 if there were no calls.
func (h Histogram) Quantile(q float64) (latency time.Duration) {
	rank := math.Ceil(q * float64(h.Count))
	for _, bucket := range h.Buckets {
		latency = bucket.Max
		rank -= float64(bucket.Count)
		if rank <= 0 {
			break
		}
	}
	return latency
}
