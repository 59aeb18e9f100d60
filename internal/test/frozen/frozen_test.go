package frozen_test

import (
	"flag"
	"maps"
	"slices"
	"testing"

	"github.com/kgen/kgen/internal/test/testmod"
	"github.com/kgen/kgen/internal/test/tier"
	"github.com/kgen/kgen/internal/testgen/suite"
)

var everyCache = flag.Bool("every-cache", false, "run TestSuite on every frozen cache")

// here runs commands in this package's folder.
var here = testmod.Module{Dir: "."}

// TestSuite takes a policy whose hits take no lock and one whose hits do. The top
// tier takes the other two ways in which a policy meets the runtime.
func TestSuite(t *testing.T) {
	tier.Slow(t)
	names := []string{"cache", "lru"}
	if *everyCache {
		names = slices.Sorted(maps.Keys(subjects))
	} else if tier.All() {
		names = []string{"ttl", "custom"}
	}
	for _, name := range names {
		t.Run(name, func(t *testing.T) { suite.Run(t, subjects[name]) })
	}
}

// TestEveryCache runs TestSuite on them all, with the runtime's checks of its own
// structure. It builds them as programs do: the race detector turns plain stores off.
func TestEveryCache(t *testing.T) {
	tier.Exhaustive(t)
	if err := testmod.Use(runtimePath); err != nil {
		t.Fatal(err)
	}
	args := []string{"test", "-vet=off", "-run=^TestSuite$", "-timeout=20m", "-tags=kgeninvariants", ".", "-every-cache"}
	if _, err := here.Run(t.Context(), nil, "go", args...); err != nil {
		t.Fatal(err)
	}
}
