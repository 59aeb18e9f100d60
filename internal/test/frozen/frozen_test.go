package frozen_test

import (
	"flag"
	"maps"
	"slices"
	"testing"

	"github.com/kgen/kgen/internal/test/testmod"
	"github.com/kgen/kgen/internal/test/tier"
	"github.com/kgen/kgen/internal/testgen"
	"github.com/kgen/kgen/internal/testgen/suite"
)

var everyCache = flag.Bool("every-cache", false, "run TestSuite on every frozen cache")

// here runs commands in this package's folder.
var here = testmod.Module{Dir: "."}

// TestSuite takes a policy whose hits take no lock and one whose hits do.
func TestSuite(t *testing.T) {
	tier.Slow(t)
	names := []string{"cache", "lru"}
	if *everyCache {
		names = slices.Sorted(maps.Keys(subjects))
	} else if tier.All() {
		t.Skip("TestEveryCache includes these")
	}
	for _, name := range names {
		t.Run(name, func(t *testing.T) { suite.Run(t, subjects[name]) })
	}
}

// TestEveryCache runs TestSuite on them all, in a build that has the race detector
// and the runtime's checks of its own structure.
func TestEveryCache(t *testing.T) {
	tier.Exhaustive(t)
	if err := testmod.Use(runtimePath); err != nil {
		t.Fatal(err)
	}
	flags, err := testgen.CheckingFlags(t.Context(), here)
	if err != nil {
		t.Fatal(err)
	}
	args := slices.Concat([]string{"test", "-vet=off", "-run=^TestSuite$", "-timeout=20m"}, flags, []string{".", "-every-cache"})
	if _, err := here.Run(t.Context(), nil, "go", args...); err != nil {
		t.Fatal(err)
	}
}
