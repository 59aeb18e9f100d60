package testgen_test

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/kgen/kgen/internal/test/testmod"
	"github.com/kgen/kgen/internal/test/tier"
	"github.com/kgen/kgen/internal/testgen"
	"github.com/kgen/kgen/internal/testgen/suite"
)

// TestMatrix vets generated caches, and runs the suite on them under the race
// detector and with the runtime's checks of its own structure.
func TestMatrix(t *testing.T) {
	tier.Slow(t)
	t.Parallel()
	variants, leading := selectVariants(t)
	for g, group := range groupByTypes(variants) {
		t.Run(group[0].Types(), func(t *testing.T) {
			t.Parallel()
			m := generate(t, group)
			flags, err := testgen.CheckingFlags(t.Context(), m, "suite")
			if err != nil {
				t.Fatal(err)
			}
			t.Log("building with", flags)
			run(t, m, nil, "go", append([]string{"vet"}, flags...)...)
			b := compile(t, m, nil, flags...)
			for n, v := range group {
				t.Run(v.Policy+"/"+string(v.Hash), func(t *testing.T) {
					// Filling large caches is slow under the race detector, so
					// TestWithoutRace measures the heap.
					if slices.Contains(leading, v) {
						b.test(t, n, "", "-test.skip=//^memory$")
						return
					}
					// Each has other random histories than its neighbours.
					b.test(t, n, suite.TypedTopics, fmt.Sprint("-rapid.seed=", 1000*(n+1)+g))
				})
			}
		})
	}
}

// selectVariants returns the variants that the environment asks for, and those
// among them that get the whole suite.
func selectVariants(t *testing.T) (variants, leading []testgen.Variant) {
	switch size := os.Getenv("KGEN_MATRIX"); {
	case size == "full":
		return testgen.Product(), testgen.Product()
	case size != "":
		t.Fatalf("KGEN_MATRIX is %q; it must be full, or empty", size)
	}
	// One pair of types belongs to the default tier, and the others to the top tier.
	variants = slices.DeleteFunc(testgen.Pairwise(), func(v testgen.Variant) bool {
		inDefaultTier := v.Key.Name == "string"
		return inDefaultTier == tier.All()
	})
	return variants, testgen.Leading()
}

// TestBuildsForOtherPlatforms builds every policy, with one pair of types.
func TestBuildsForOtherPlatforms(t *testing.T) {
	tier.Exhaustive(t)
	t.Parallel()
	m := generate(t, slices.DeleteFunc(testgen.Pairwise(), func(v testgen.Variant) bool { return v.Key.Name != "named" }))
	for _, platform := range []string{"linux/386", "linux/arm64", "darwin/arm64", "windows/amd64", "js/wasm"} {
		t.Run(platform, func(t *testing.T) {
			goos, goarch, _ := strings.Cut(platform, "/")
			run(t, m, []string{"GOOS=" + goos, "GOARCH=" + goarch}, "go", "build", "-gcflags=all=-N -l -dwarf=false", ".")
		})
	}
}

func TestProgramLinksLittle(t *testing.T) {
	tier.Slow(t)
	t.Parallel()
	m := newModule(t, nil)
	run(t, m, nil, "go", "generate", "./program")
	if got := run(t, m, nil, "go", "run", "./program"); got != "1 true\n" {
		t.Errorf("the program printed %q", got)
	}
	got := strings.Fields(run(t, m, nil, "go", "list", "-deps", "-f={{if and .DepOnly (not .Standard)}}{{.ImportPath}}{{end}}", "./program"))
	slices.Sort(got)
	const backend = testmod.Root + "/internal/backend/"
	want := []string{"github.com/cespare/xxhash/v2", testmod.Root, backend + "abort", backend + "hint", backend + "overdue", testmod.Root + "/runtime"}
	if !slices.Equal(got, want) {
		t.Errorf("beside the standard library, the program links %q; want %q", got, want)
	}
}

// groupByTypes splits variants that are ordered by their types. The caches of
// one package share their instance of the runtime, which takes longest to compile.
func groupByTypes(variants []testgen.Variant) (groups [][]testgen.Variant) {
	for i, v := range variants {
		if i == 0 || v.Types() != variants[i-1].Types() {
			groups = append(groups, nil)
		}
		groups[len(groups)-1] = append(groups[len(groups)-1], v)
	}
	return groups
}

var use = sync.OnceValue(func() error { return testmod.Use(testmod.Root+"/cmd/kgen", "./suite") })

func newModule(t *testing.T, variants []testgen.Variant) testmod.Module {
	t.Helper()
	if err := use(); err != nil {
		t.Fatal(err)
	}
	m, err := testgen.NewModule(t.TempDir(), variants)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func generate(t *testing.T, variants []testgen.Variant) testmod.Module {
	t.Helper()
	m := newModule(t, variants)
	run(t, m, nil, "go", "generate", ".")
	return m
}

func run(t *testing.T, m testmod.Module, env []string, name string, args ...string) string {
	t.Helper()
	out, err := m.Run(t.Context(), env, name, args...)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

// noDebugInfo shortens compiling.
const noDebugInfo = "-gcflags=-dwarf=false"

// A binary is a module's compiled tests.
type binary struct {
	testmod.Module
	command []string
}

func compile(t *testing.T, m testmod.Module, env []string, flags ...string) binary {
	t.Helper()
	b := binary{Module: m, command: []string{filepath.Join(m.Dir, "suite.exe")}}
	run(t, m, env, "go", slices.Concat([]string{"test", "-c", "-o", b.command[0], "-vet=off", noDebugInfo, "-ldflags=-w"}, flags)...)
	return b
}

// test runs the suite's topics that match a pattern on cache number n, in a
// process of its own. With more threads than a small machine has cores, the
// system interrupts goroutines at any instruction.
func (b binary) test(t *testing.T, n int, topics string, flags ...string) {
	t.Helper()
	topics = cmp.Or(os.Getenv("KGEN_SUITE"), topics)
	env := []string{"GOMAXPROCS=4", "GOGC=100", "GORACE=atexit_sleep_ms=0"}
	flags = append(flags, fmt.Sprintf("-test.run=^TestSuite$/^c%d$/%s", n, topics), "-test.timeout=3m")
	out := run(t, b.Module, env, b.command[0], slices.Concat(b.command[1:], flags)...)
	if strings.Contains(out, "no tests to run") {
		t.Errorf("no test matches %q", flags)
	}
}
