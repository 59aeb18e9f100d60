package speed

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"
	"unsafe"

	"github.com/kgen/kgen/bench/internal/caches"
)

// TestServiceRows checks who takes part in each row, and that each of them hits
// where all keys fit, and evicts where they do not.
func TestServiceRows(t *testing.T) {
	kinds, _ := caches.Select("kgen,peers")
	for _, row := range ServiceRows() {
		want := "kgen otter theine ristretto phuslu freelru"
		for _, c := range [][2]string{
			{"struct", "kgen otter theine phuslu freelru"},
			{"GetOrLoad", "kgen otter theine phuslu"},
			{"RefreshAfter", "kgen otter"},
			{"ExpireAfterAccess", "kgen otter phuslu freelru"},
			{"MaxCost", "kgen otter theine ristretto"},
			{"Compute", "kgen otter"},
		} {
			if strings.Contains(row.Name, c[0]) {
				want = c[1]
			}
		}
		result, err := Throughput(row, kinds, Settings{Capacity: 2048, Rounds: 2, Duration: time.Millisecond, Goroutines: 2})
		if err != nil {
			t.Fatal(err)
		}
		mops, hitRatios := result.Mops(), result.HitRatios
		least, most := 95.0, 100.0
		if row.Evicts() {
			least, most = 40, 92
		}
		var measured []string
		for i, kind := range kinds {
			if math.IsNaN(mops[i]) {
				continue
			}
			measured = append(measured, kind.Name)
			if !(hitRatios[i] >= least && hitRatios[i] <= most) {
				t.Errorf("%s: %s hit %.1f%%, want %v to %v", row.Name, kind.Name, hitRatios[i], least, most)
			}
		}
		if !slices.Equal(measured, strings.Fields(want)) {
			t.Errorf("%s measured %v, want %s", row.Name, measured, want)
		}
	}
}

func TestReadersHaveTheirOwnKeys(t *testing.T) {
	types := servicePair(Row{}, urlKey, 8)
	written, read := make([]string, 1), make([]string, 1)
	types.keys(written, []uint32{5})
	types.readerKeys(read, []uint32{5})
	if written[0] != read[0] || len(read[0]) != 90 || unsafe.StringData(written[0]) == unsafe.StringData(read[0]) {
		t.Errorf("%q and %q are not two copies of a 90-byte key", written[0], read[0])
	}
}

func TestMeanCost(t *testing.T) {
	types := servicePair(Row{features: caches.Weighing}, shortKey, batch)
	keys, values := make([]string, batch), make([][]byte, batch)
	types.keys(keys, sequence(0, batch))
	types.values(values, sequence(0, batch), 0)
	var total int64
	for i, key := range keys {
		total += types.weigh(key, values[i])
	}
	if mean := float64(total) / batch; math.Abs(mean-float64(types.meanCost)) > 1 {
		t.Errorf("the mean cost is %v, and the bound assumes %d", mean, types.meanCost)
	}
}

func TestMissAllocations(t *testing.T) {
	numbers, strings, err := MissAllocations(false)
	// The loader's goroutine alone takes one.
	if err != nil || !(numbers >= 0.9 && strings >= 0.9) {
		t.Errorf("got %v, %v, %v", numbers, strings, err)
	}
}
