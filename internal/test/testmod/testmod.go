// Package testmod makes the temporary modules in which tests use this checkout
// of kgen as a user would.
package testmod

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"

	"golang.org/x/mod/modfile"
)

// Root is the path of kgen's module.
const Root = "github.com/kgen/kgen"

// A Module is a Go module that requires this checkout, and has its command as a tool.
type Module struct {
	Dir string
}

// New makes dir the module with the given path. It has the checkout's own
// requirements, so that it needs no other downloads.
func New(dir, path string) (Module, error) {
	m := Module{dir}
	root, err := checkout()
	if err != nil {
		return m, err
	}
	goMod, modErr := os.ReadFile(root.GoMod)
	goSum, sumErr := os.ReadFile(strings.TrimSuffix(root.GoMod, ".mod") + ".sum")
	if err := errors.Join(modErr, sumErr); err != nil {
		return m, err
	}
	f, err := modfile.Parse("go.mod", goMod, nil)
	if err != nil {
		return m, err
	}
	return m, errors.Join(
		f.AddModuleStmt(path), f.AddRequire(Root, "v0.0.0"), f.AddReplace(Root, "", root.Dir, ""), f.AddTool(Root+"/cmd/kgen"),
		os.WriteFile(filepath.Join(dir, "go.mod"), modfile.Format(f.Syntax), 0o666),
		os.WriteFile(filepath.Join(dir, "go.sum"), goSum, 0o666))
}

// A location says where the checkout is. Under KGEN_MODFILE, its go.mod is elsewhere.
type location struct{ Dir, GoMod string }

var checkout = sync.OnceValues(func() (location, error) {
	var l location
	// A failed import has the go command read the go.mod of every module in the
	// graph. A build does not fetch them all, and Run is offline.
	if _, err := Go("mod", "graph"); err != nil {
		return l, err
	}
	out, err := Go("list", "-m", "-json", Root)
	if err != nil {
		return l, err
	}
	err = json.Unmarshal([]byte(out), &l)
	return l, err
})

// Use declares the packages of kgen that a module will build, and downloads
// what they need.
//
// It also reads their folders. Go's cache of test results knows only the files
// that a test itself opens, and would otherwise hide a change in them.
func Use(patterns ...string) error {
	dirs, err := Go(append([]string{"list", "-deps", "-f={{if and .Module .Module.Main}}{{.Dir}}{{end}}"}, patterns...)...)
	if err != nil {
		return err
	}
	for dir := range strings.Lines(dirs) {
		if _, err := os.ReadDir(strings.TrimSpace(dir)); err != nil {
			return err
		}
	}
	return nil
}

// Go runs the go command in the checkout, and returns its standard output. Of
// GOFLAGS it keeps what [Flags] does. The variable KGEN_MODFILE, which make
// test-newest sets, names a file to use in place of go.mod.
func Go(args ...string) (string, error) {
	var stderr strings.Builder
	cmd := exec.Command("go", args...)
	cmd.Env = append(cmd.Environ(), "GOFLAGS="+Flags("'-modfile="+os.Getenv("KGEN_MODFILE")+"'"))
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%v: %w\n%s", cmd, err, &stderr)
	}
	return string(out), nil
}

// Flags returns GOFLAGS for a module, with more at the end.
//
// It starts with those of the test's own that say how to compile, so that packages
// which are compiled already need not be again. The rest, such as -mod, -tags and
// -json, would change what a command does.
func Flags(more ...string) string {
	compile := inherited("asmflags", "gcflags", "ldflags", "modcacherw", "p", "race", "toolexec", "trimpath")
	return strings.Join(slices.Concat(compile, []string{"-buildvcs=false"}, more), " ")
}

// goFlag matches one flag in GOFLAGS, which is quoted if it holds spaces.
var goFlag = regexp.MustCompile(`'[^']*'|"[^"]*"|\S+`)

// inherited returns the flags in the test's GOFLAGS that have one of the names.
func inherited(names ...string) []string {
	return slices.DeleteFunc(goFlag.FindAllString(os.Getenv("GOFLAGS"), -1), func(flag string) bool {
		name, _, _ := strings.Cut(strings.Trim(flag, `'"-`), "=")
		return !slices.Contains(names, name)
	})
}

// Run runs a command in the module, offline and with env added to its
// environment, and returns its output. An error holds the output too.
func (m Module) Run(ctx context.Context, env []string, name string, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.Dir = m.Dir
	// The compiler spends much of its time collecting garbage.
	cmd.Env = slices.Concat(cmd.Environ(), []string{"GOGC=400", "GOPROXY=off", "GOWORK=off", "GOFLAGS=" + Flags("-race=false")}, env)
	out, err := cmd.CombinedOutput()
	if err != nil {
		err = fmt.Errorf("%s: %w\n%s", strings.Join(slices.Concat(env, cmd.Args), " "), err, out)
	}
	return string(out), err
}
