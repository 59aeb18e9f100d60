package generic

import (
	"errors"
	"math"
	"reflect"
	goruntime "runtime"
	"strings"
	"testing"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/generated/stringstring"
)

var _ kgen.Cache[string, string] = (*Cache[string, string])(nil)

func TestMethodsAreThoseOfAGeneratedCache(t *testing.T) {
	methods := func(cache any) map[string]reflect.Type {
		all := map[string]reflect.Type{}
		for method, bound := range reflect.ValueOf(cache).Methods() {
			all[method.Name] = bound.Type()
		}
		return all
	}
	if got, want := methods(new(Cache[string, string])), methods(new(stringstring.Cache)); !reflect.DeepEqual(got, want) {
		t.Errorf("the methods are %v, want %v", got, want)
	}
}

func checkHashes[K comparable](t *testing.T, want keyKind, keys ...K) {
	t.Helper()
	tr, seen := newTraits[K, bool](), map[uint64]bool{}
	for _, key := range keys {
		seen[hashKey(&tr, key)] = true
	}
	if tr.kind != want || len(seen) != len(keys) {
		t.Errorf("%T: kind %d and %d hashes, want %d and %d", keys, tr.kind, len(seen), want, len(keys))
	}
}

func TestEveryPartOfAKeyIsHashed(t *testing.T) {
	type name string
	checkHashes[int8](t, integerKey, 0, 1, math.MinInt8)
	checkHashes[uint16](t, integerKey, 0, 1, 1<<15)
	checkHashes[rune](t, integerKey, 0, 1, math.MinInt32)
	checkHashes[int](t, integerKey, 0, 1, math.MinInt)
	checkHashes[uint64](t, integerKey, 0, 1, 1<<63)
	checkHashes[name](t, stringKey, "", "a", "b")
	checkHashes[float64](t, otherKey, 0, 1, -1)
	checkHashes[any](t, otherKey, nil, 1, "a")
}

// A page is far larger than what a generated cache holds inline.
type page [16 << 10]byte

func TestKeysThatCannotBeFoundAgainAreRefused(t *testing.T) {
	c := NewWithDefaults[any, page]()
	defer c.Close()
	for _, key := range []any{math.NaN(), []int{1}, [1]any{map[int]int{}}} {
		if err := c.Set(key, page{}, 0); !errors.Is(err, kgen.ErrInvalidKey) || c.Exists(key) || c.Delete(key) {
			t.Errorf("Set(%v) = %v, want ErrInvalidKey and no entry", key, err)
		}
	}
	if err := c.Set(0.0, page{}, 0); err != nil || !c.Exists(math.Copysign(0, -1)) {
		t.Errorf("Set(0) = %v, want nil and an entry for -0", err)
	}
}

func TestMaxBytesNamesWhatItCannotMeasure(t *testing.T) {
	if _, err := New[any, page](kgen.Config{MaxBytes: 1 << 20}); err == nil || !strings.Contains(err.Error(), "key type") {
		t.Errorf("New = %v, want an error that names the key type", err)
	}
}

func TestMaxBytesBoundsTheHeapOfLargeValues(t *testing.T) {
	heap := func() int64 {
		var m goruntime.MemStats
		goruntime.GC()
		goruntime.GC()
		goruntime.ReadMemStats(&m)
		return int64(m.HeapAlloc)
	}
	const bound = 8 << 20
	before := heap()
	c, err := New(kgen.Config{MaxBytes: bound}, kgen.Weigher(func(any, page) int64 { return 0 }))
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()
	for i := range 2 * bound / len(page{}) {
		if err := c.Set(i, page{0: byte(i), len(page{}) - 1: byte(i)}, 0); err != nil {
			t.Fatal(err)
		}
		if got, ok := c.Get(i); !ok || got[0] != byte(i) || got[len(got)-1] != byte(i) {
			t.Fatalf("page %d did not come back", i)
		}
	}
	ratio := float64(heap()-before) / bound
	t.Logf("%d entries take %.2f of MaxBytes", c.Size(), ratio)
	if ratio < 0.6 || ratio > 1.25 {
		t.Fail()
	}
}
