package tier_test

import (
	"fmt"
	"testing"

	"github.com/kgen/kgen/internal/test/tier"
)

// recorder notes how a test would have ended.
type recorder struct {
	testing.TB
	outcome string
}

func (r *recorder) Skip(...any)  { r.outcome = "skipped" }
func (r *recorder) Fatal(...any) { r.outcome = "failed" }

func TestTiers(t *testing.T) {
	unlessShort := "ran"
	if testing.Short() {
		unlessShort = "skipped"
	}
	for _, tt := range []struct {
		name, value string
		tier        func(testing.TB)
		want        string
	}{
		{"Slow", "", tier.Slow, unlessShort},
		{"Exhaustive", "", tier.Exhaustive, "skipped"},
		{"Exhaustive", "all", tier.Exhaustive, unlessShort},
		{"Exhaustive", "full", tier.Exhaustive, "failed"},
	} {
		t.Setenv("KGEN_TESTS", tt.value)
		r := recorder{t, "ran"}
		tt.tier(&r)
		if r.outcome != tt.want {
			t.Errorf("%s with KGEN_TESTS=%s: the test %s, want %s", tt.name, tt.value, r.outcome, tt.want)
		}
	}
}

func TestAll(t *testing.T) {
	for value, want := range map[string]bool{"": false, "all": true} {
		t.Setenv("KGEN_TESTS", value)
		if got := tier.All(); got != want {
			t.Errorf("All with KGEN_TESTS=%s = %t, want %t", value, got, want)
		}
	}

	t.Setenv("KGEN_TESTS", "full")
	defer func() {
		if recover() == nil {
			t.Error("All accepted KGEN_TESTS=full")
		}
	}()
	tier.All()
}

func ExampleAll() {
	seeds := 10
	if tier.All() {
		seeds = 1000
	}
	fmt.Println("trying", seeds, "seeds")
}
