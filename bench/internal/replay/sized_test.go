package replay

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/kgen/kgen/bench/internal/caches"
)

func TestReplaySized(t *testing.T) {
	// To admit key 3, LRU evicts the small key 1 and GDSF the large key 2. Key 4 never fits.
	requests, err := readSized(strings.NewReader("1 10\n2 80\n3 20\n1 10\n4 340\n4 340\n"))
	if err != nil {
		t.Fatal(err)
	}
	setup := caches.Setup[uint64, uint64]{MaxCost: 100, Weigh: func(_, size uint64) int64 { return int64(size) }}
	for _, c := range []struct {
		kind           caches.Kind
		objects, bytes float64
	}{{caches.LRU(), 0, 0}, {caches.GDSF(), 100.0 / 6, 1.25}} {
		objects, bytes, err := replaySized(requests, c.kind, setup)
		if err != nil || objects != c.objects || bytes != c.bytes {
			t.Errorf("%s: got %v, %v, %v; want %v, %v", c.kind.Name, objects, bytes, err, c.objects, c.bytes)
		}
	}
}

func TestReferenceLRUAgreesWithHashicorp(t *testing.T) {
	kinds, _ := caches.Select("golang-lru")
	results, err := Run(Steady(regexp.MustCompile("zipf 0.8")), append(kinds, caches.LRU()))
	if err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(results[0].hits[0], results[0].hits[1]) {
		t.Error("they hit on different accesses")
	}
}

func TestSizedNamesWhatIsMissing(t *testing.T) {
	if _, err := Sized(t.TempDir(), regexp.MustCompile("nasa")); err == nil || !strings.Contains(err.Error(), "nasa.txt.gz") {
		t.Errorf("error %v", err)
	}
}

func FuzzReadSized(f *testing.F) {
	for _, seed := range []string{"", "1 2\n3 4", "1 0\n", "1\n", "a 2\n", "1 4294967296\n"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		requests, err := readSized(strings.NewReader(text))
		if err != nil {
			return
		}
		if 2*len(requests) != len(strings.Fields(text)) || sortedSizes(requests)[0] < 1 {
			t.Errorf("%q gave %v", text, requests)
		}
	})
}
