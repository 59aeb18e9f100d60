package testgen_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/kgen/kgen/internal/test/testmod"
	"github.com/kgen/kgen/internal/test/tier"
	"github.com/kgen/kgen/internal/testgen"
)

// TestWithoutRace runs the suite on caches as programs build them, which on amd64 is
// with plain copies. It runs it again with 32-bit words and neither those nor the
// cycle counter, wherever such code can run. With CI set in the environment, it must.
func TestWithoutRace(t *testing.T) {
	tier.Exhaustive(t)
	t.Parallel()
	variants := testgen.Leading()
	testAll := func(t *testing.T, b binary) {
		for n, v := range variants {
			t.Run(v.String(), func(t *testing.T) {
				t.Parallel()
				b.test(t, n, "")
			})
		}
	}
	t.Run("native", func(t *testing.T) { testAll(t, compile(t, generate(t, variants), nil, "-tags=suite")) })
	t.Run("32 bits", func(t *testing.T) {
		b, err := compileFor32Bits(t, generate(t, variants))
		switch {
		case err == nil:
			testAll(t, b)
		case os.Getenv("CI") != "":
			t.Fatal(err)
		default:
			t.Skip(err)
		}
	})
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
	b := compile(t, m, env, "-tags=suite", "-overlay="+overlayForQEMU(t, m))
	b.command = append([]string{qemu}, b.command...)
	return b, nil
}

// overlayForQEMU returns a file for go build -overlay, with which a program's
// threads survive qemu-i386 7.2.
//
// Go finds a thread's storage through one entry of the global descriptor table.
// Linux keeps that entry for each thread, but this QEMU shares it. So a thread
// that starts beside another, or returns from a signal, can take the other's
// storage and crash. The overlay has Go's setldt give each thread an entry of its
// own in the local table.
func overlayForQEMU(t *testing.T, m testmod.Module) string {
	goroot := strings.TrimSpace(run(t, m, nil, "go", "env", "GOROOT"))
	original := filepath.Join(goroot, "src", "runtime", "sys_linux_386.s")
	source, sourceErr := os.ReadFile(original)
	setldt, setldtErr := os.ReadFile("testdata/setldt_386.txt")
	if err := errors.Join(sourceErr, setldtErr); err != nil {
		t.Fatal(err)
	}
	before, after, found := strings.Cut(string(source), "TEXT runtime·setldt(SB)")
	if !found {
		t.Fatalf("%s does not declare setldt", original)
	}

	dir := t.TempDir()
	patched, overlay := filepath.Join(dir, "sys_linux_386.s"), filepath.Join(dir, "overlay.json")
	index, err := json.Marshal(struct{ Replace map[string]string }{map[string]string{original: patched}})
	err = errors.Join(err,
		os.WriteFile(patched, []byte(before+"TEXT unused<>(SB)"+after+string(setldt)), 0o666),
		os.WriteFile(overlay, index, 0o666))
	if err != nil {
		t.Fatal(err)
	}
	return overlay
}
