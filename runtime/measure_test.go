package runtime

import (
	"bytes"
	"database/sql"
	"fmt"
	"math"
	"math/big"
	"net/netip"
	"net/url"
	goruntime "runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
	"unique"
	"unsafe"
	"weak"
)

type order struct {
	id     uint64
	placed time.Time
	note   string
	lines  []orderLine
	labels map[string]string
	ship   *[2]string
}

type orderLine struct {
	product  string
	quantity int64
}

type pairOf[A, B any] struct {
	first  A
	second B
}

func textOf(n int) string { return strings.Clone(strings.Repeat("x", n)) }

func newOrder() *order {
	o := &order{1, time.Now(), textOf(200), make([]orderLine, 5, 8), map[string]string{}, &[2]string{textOf(40), textOf(12)}}
	for i := range o.lines {
		o.lines[i] = orderLine{textOf(30), 1}
		o.labels[textOf(10+i)] = textOf(50)
	}
	return o
}

func grownMap[K comparable, V any](n int, entry func(int) (K, V)) func() map[K]V {
	return func() map[K]V {
		m := map[K]V{}
		for i := range n {
			key, value := entry(i)
			m[key] = value
		}
		return m
	}
}

func heapInUse() int64 {
	var stats goruntime.MemStats
	goruntime.GC()
	goruntime.GC()
	goruntime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// checkMeter makes some megabytes of values. It compares the heap that they take with
// the meter's sum, and allows the given share of that as an error.
func checkMeter[T any](t *testing.T, name string, tolerance float64, build func() T) {
	t.Run(name, func(t *testing.T) {
		var meter Meter[T]
		if err := meter.Check("value"); err != nil {
			t.Fatal(err)
		}
		values := make([]T, 1+(2<<20)/meter.Bytes(build()))
		before := heapInUse()
		var sum int64
		for i := range values {
			values[i] = build()
			sum += meter.Bytes(values[i])
		}
		if ratio := float64(heapInUse()-before) / float64(sum); ratio < 1-tolerance || ratio > 1+tolerance {
			t.Errorf("the heap is %.3f times the %d bytes measured", ratio, sum)
		}
		goruntime.KeepAlive(values)
	})
}

const exact, estimated = 0.03, 0.15

func TestMeterAgreesWithTheHeap(t *testing.T) {
	for _, n := range []int{9, 16, 33, 1025, 32 << 10, 32<<10 + 1, 1 << 20} {
		checkMeter(t, fmt.Sprint("string of ", n), exact, func() string { return textOf(n) })
	}
	checkMeter(t, "spare capacity", exact, func() []byte { return make([]byte, 3, 4000) })
	checkMeter(t, "no malloc header", exact, func() []*int { return make([]*int, maxHeadless/int64(wordSize)) })
	checkMeter(t, "malloc header", exact, func() []*int { return make([]*int, 1024/wordSize) })
	checkMeter(t, "short strings", 0.25, func() []string { return []string{textOf(2), textOf(5), textOf(8), textOf(11)} })
	checkMeter(t, "struct", exact, newOrder)
	checkMeter(t, "generic", exact, func() pairOf[*order, [][]int32] {
		return pairOf[*order, [][]int32]{newOrder(), [][]int32{make([]int32, 100), nil}}
	})
}

func TestMeterAgreesWithTheHeapOnMaps(t *testing.T) {
	for _, n := range []int{0, 1, 8, 9, 14, 15, 100, 896, 897, 1790, 2500, 7100, 50_000} {
		checkMeter(t, fmt.Sprint(n, " numbers"), estimated, grownMap(n, func(i int) (int64, int32) { return int64(i), 0 }))
	}
	checkMeter(t, "set", exact, grownMap(100, func(i int) (int64, struct{}) { return int64(i), struct{}{} }))
	checkMeter(t, "large elements", exact, grownMap(20, func(i int) (int, [20]string) { return i, [20]string{19: textOf(99)} }))
	checkMeter(t, "nested", exact, grownMap(20, func(i int) (string, map[int]*order) { return textOf(20 + i), map[int]*order{i: newOrder()} }))
}

func TestMeterSeesIntoOtherPackages(t *testing.T) {
	checkMeter(t, "url.URL", exact, func() *url.URL {
		return &url.URL{Host: textOf(20), Path: textOf(70), User: url.UserPassword(textOf(10), textOf(30))}
	})
	checkMeter(t, "url.Values", exact, func() url.Values { return url.Values{textOf(10): {textOf(20), textOf(300)}} })
	checkMeter(t, "big.Int", exact, func() *big.Int { return new(big.Int).Lsh(big.NewInt(1), 3000) })
	checkMeter(t, "netip.Addr", exact, func() *netip.Addr { return new(netip.MustParseAddr("fe80::1%eth0")) })
	checkMeter(t, "sql.NullString", exact, func() sql.NullString { return sql.NullString{String: textOf(100)} })
	checkMeter(t, "bytes.Buffer", exact, func() *bytes.Buffer { return bytes.NewBuffer(make([]byte, 1, 500)) })
	checkMeter(t, "strings.Builder", exact, func() *strings.Builder {
		var b strings.Builder
		b.Grow(500)
		return &b
	})
	checkMeter(t, "sync.Mutex", exact, func() *pairOf[sync.Mutex, *order] { return &pairOf[sync.Mutex, *order]{second: newOrder()} })
}

func TestMeterDoesNotAllocate(t *testing.T) {
	var meter Meter[pairOf[order, url.Values]]
	o, query := *newOrder(), url.Values{"q": {"a", "b"}}
	// Under the race detector a sync.Pool drops some of what it is given, so the best run counts.
	least := math.Inf(1)
	for range 100 {
		least = min(least, testing.AllocsPerRun(1, func() { meter.Bytes(pairOf[order, url.Values]{o, query}) }))
	}
	if least != 0 {
		t.Errorf("measuring makes %v allocations", least)
	}
}

func TestMeterCountsNothingForNilOrShared(t *testing.T) {
	type shared struct {
		order
		name unique.Handle[string]
		weak weak.Pointer[order]
		_    [0]func()
		_    any
	}
	o := newOrder()
	if n := new(Meter[shared]).Bytes(shared{order: order{placed: time.Now()}, name: unique.Make("name"), weak: weak.Make(o)}); n != 0 {
		t.Errorf("measured %d bytes", n)
	}
	once, twice := new(Meter[*order]).Bytes(o), new(Meter[[2]*order]).Bytes([2]*order{o, o})
	if twice != 2*once {
		t.Errorf("one reference is %d bytes, and two are %d", once, twice)
	}
}

func TestMeterLetsGoOfWhatItMeasured(t *testing.T) {
	var meter Meter[map[*order]*order]
	o := newOrder()
	alive := weak.Make(o)
	meter.Bytes(map[*order]*order{o: o})
	goruntime.GC() // a pool outlasts one collection
	if alive.Value() != nil {
		t.Error("the map's entry is still held")
	}
	goruntime.KeepAlive(&meter)
}

func TestMeterNamesWhatItCannotMeasure(t *testing.T) {
	type comment struct{ Replies []comment }
	type tree map[string]tree
	type job struct{ Steps []struct{ Done chan int } }
	for want, check := range map[string]func(string) error{
		"it is an atomic.Pointer":                     new(Meter[*atomic.Pointer[int]]).Check,
		"it is an interface":                          new(Meter[any]).Check,
		"its field Steps[].Done is a channel":         new(Meter[*job]).Check,
		"its field second is a function":              new(Meter[pairOf[string, func()]]).Check,
		"its field first[key] is an interface":        new(Meter[pairOf[map[error]int, int]]).Check,
		"its element [] is an unsafe.Pointer":         new(Meter[[1]unsafe.Pointer]).Check,
		"its field Replies[] leads back to runtime.c": new(Meter[comment]).Check,
		"its element [] leads back to runtime.tree":   new(Meter[tree]).Check,
	} {
		if err := fmt.Sprint(check("key")); !strings.Contains(err, want) || !strings.Contains(err, "the key type") || !strings.Contains(err, "kgen.Weigher") {
			t.Errorf("got %q, want %q in it", err, want)
		}
	}
}

func TestBoxBytesIsOneAllocation(t *testing.T) {
	if n := new(Meter[pairOf[any, [210]byte]]).BoxBytes(); n != 240 {
		t.Errorf("a box of a type that cannot be measured has %d bytes", n)
	}
}

// Growing a slice from nothing rounds its capacity up to the allocator's size class.
func TestSizeClassesAreTheAllocators(t *testing.T) {
	for n := tinyBlock; n < 3*maxSmall; {
		class := cap(slices.Grow([]byte(nil), n))
		if AllocBytes(n) != int64(class) || AllocBytes(class) != int64(class) {
			t.Errorf("%d and %[2]d bytes count as %d and %d, want %[2]d", n, class, AllocBytes(n), AllocBytes(class))
		}
		n = class + 1
	}
}

func BenchmarkMeter(b *testing.B) {
	var meter Meter[*order]
	withMap, without := newOrder(), newOrder()
	without.labels = nil
	for name, o := range map[string]*order{"with a map": withMap, "without": without} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				meter.Bytes(o)
			}
		})
	}
}
