package testgen_test

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/kgen/kgen/internal/test/testmod"
	"github.com/kgen/kgen/internal/testgen"
	"github.com/kgen/kgen/internal/testgen/suite"
)

// TestMatrix vets generated caches, and runs the suite on them under the race
// detector and with the runtime's checks of its own structure.
func TestMatrix(t *testing.T) {
	t.Parallel()
	variants, leading := testgen.Pairwise(), testgen.Leading()
	switch size := os.Getenv("KGEN_MATRIX"); size {
	case "":
	case "full":
		variants = testgen.Product()
		leading = variants
	default:
		t.Fatalf("KGEN_MATRIX is %q; it must be full, or empty", size)
	}

	for g, group := range groupByTypes(variants) {
		t.Run(group[0].Types(), func(t *testing.T) {
			t.Parallel()
			m, flags := generate(t, group), []string{"-tags=suite,kgeninvariants"}
			// The race detector needs a C compiler everywhere but on macOS.
			if runtime.GOOS == "darwin" || run(t, m, nil, "go", "env", "CGO_ENABLED") == "1\n" {
				flags = append(flags, "-race")
			} else {
				t.Log("cgo is off, so the race detector is too")
			}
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
					// Each has fewer random histories, and others than its neighbours'.
					b.test(t, n, suite.TypedTopics, "-rapid.checks=8", fmt.Sprint("-rapid.seed=", 1000*(n+1)+g))
				})
			}
		})
	}
}

// TestWithoutRace runs the suite on caches as programs build them, and with 32-bit
// words wherever such code can run. With CI set in the environment, it must.
func TestWithoutRace(t *testing.T) {
	t.Parallel()
	variants := testgen.Leading()
	m := generate(t, variants)
	b, err := compileFor32Bits(t, m)
	if err != nil {
		if os.Getenv("CI") != "" {
			t.Fatal(err)
		}
		t.Logf("testing for %s instead: %v", runtime.GOARCH, err)
		b = compile(t, m, nil, "-tags=suite")
	}
	for n, v := range variants {
		topics := ""
		// Emulation is slow. These two policies take every path that is not a policy's own.
		if b.emulated && v.Policy != "adaptive" && v.Policy != "lru" {
			topics = "(" + suite.TypedTopics + "|^memory$)"
		}
		t.Run(v.String(), func(t *testing.T) { b.test(t, n, topics) })
	}
}

// compileFor32Bits compiles for 386, to be run under QEMU if the machine refuses that.
func compileFor32Bits(t *testing.T, m testmod.Module) (binary, error) {
	if runtime.GOOS != "linux" && runtime.GOOS != "windows" {
		return binary{}, fmt.Errorf("32-bit code is not tested on %s", runtime.GOOS)
	}
	env := []string{"GOARCH=386"}
	run(t, m, nil, "go", "generate", "./program")
	run(t, m, env, "go", "build", "-o", "program.exe", "./program")
	_, err := m.Run(t.Context(), nil, filepath.Join(m.Dir, "program.exe"))
	if !errors.Is(err, syscall.ENOEXEC) {
		return compile(t, m, env, "-tags=suite"), nil
	}

	qemu, err := exec.LookPath("qemu-i386")
	if err != nil {
		return binary{}, fmt.Errorf("this machine cannot run 386 code; install qemu-user: %w", err)
	}
	b := compile(t, m, env, "-tags=suite")
	// Under qemu-i386 7.2, the Go runtime crashes on the signals that preempt goroutines.
	b.command = append([]string{qemu, "-E", "GODEBUG=asyncpreemptoff=1"}, b.command...)
	b.emulated = true
	return b, nil
}

// TestBuildsForOtherPlatforms builds every policy, with one pair of types.
func TestBuildsForOtherPlatforms(t *testing.T) {
	t.Parallel()
	m := generate(t, slices.DeleteFunc(testgen.Pairwise(), func(v testgen.Variant) bool { return v.Key.Name != "named" }))
	for _, platform := range []string{"linux/386", "darwin/arm64", "windows/amd64", "js/wasm"} {
		t.Run(platform, func(t *testing.T) {
			goos, goarch, _ := strings.Cut(platform, "/")
			run(t, m, []string{"GOOS=" + goos, "GOARCH=" + goarch}, "go", "build", noDebugInfo, ".")
		})
	}
}

func TestProgramLinksLittle(t *testing.T) {
	t.Parallel()
	m := newModule(t, nil)
	run(t, m, nil, "go", "generate", "./program")
	if got := run(t, m, nil, "go", "run", "./program"); got != "1 true\n" {
		t.Errorf("the program printed %q", got)
	}
	got := strings.Fields(run(t, m, nil, "go", "list", "-deps", "-f={{if and .DepOnly (not .Standard)}}{{.ImportPath}}{{end}}", "./program"))
	slices.Sort(got)
	if want := []string{"github.com/cespare/xxhash/v2", testmod.Root, testmod.Root + "/runtime"}; !slices.Equal(got, want) {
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
	command  []string
	emulated bool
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
	args := slices.Concat(b.command[1:], flags)
	out, err := b.Run(t.Context(), env, b.command[0], args...)
	// qemu-i386 also crashes a Go program about once in 10,000 starts of a thread.
	if b.emulated && err != nil && !strings.Contains(out, "--- FAIL") && !strings.Contains(out, "timed out") {
		t.Logf("running again after a crash: %v", err)
		out, err = b.Run(t.Context(), env, b.command[0], args...)
	}
	if err != nil {
		t.Fatal(err)
	}
	if strings.Contains(out, "no tests to run") {
		t.Errorf("no test matches %q", flags)
	}
}
