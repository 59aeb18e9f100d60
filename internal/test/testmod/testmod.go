// Package testmod makes the temporary modules in which tests use this checkout
// of kgen as a user would.
package testmod

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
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
	goMod, modErr := os.ReadFile(filepath.Join(root, "go.mod"))
	goSum, sumErr := os.ReadFile(filepath.Join(root, "go.sum"))
	if err := errors.Join(modErr, sumErr); err != nil {
		return m, err
	}
	f, err := modfile.Parse("go.mod", goMod, nil)
	if err != nil {
		return m, err
	}
	return m, errors.Join(
		f.AddModuleStmt(path), f.AddRequire(Root, "v0.0.0"), f.AddReplace(Root, "", root, ""), f.AddTool(Root+"/cmd/kgen"),
		os.WriteFile(filepath.Join(dir, "go.mod"), modfile.Format(f.Syntax), 0o666),
		os.WriteFile(filepath.Join(dir, "go.sum"), goSum, 0o666))
}

var checkout = sync.OnceValues(func() (string, error) {
	// A failed import has the go command read the go.mod of every module in the
	// graph. A build does not fetch them all, and Run is offline.
	if _, err := goCommand("mod", "graph"); err != nil {
		return "", err
	}
	dir, err := goCommand("list", "-m", "-f={{.Dir}}", Root)
	return strings.TrimSpace(dir), err
})

// Use declares the packages of kgen that a module will build, and downloads
// what they need.
//
// It also reads their folders. Go's cache of test results knows only the files
// that a test itself opens, and would otherwise hide a change in them.
func Use(patterns ...string) error {
	dirs, err := goCommand(append([]string{"list", "-deps", "-f={{if and .Module .Module.Main}}{{.Dir}}{{end}}"}, patterns...)...)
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

func goCommand(args ...string) (string, error) {
	cmd := exec.Command("go", args...)
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%v: %w", cmd, err)
	}
	return string(out), nil
}

// Flags returns GOFLAGS for a module, with more at the end. It starts with the
// test's own, so that packages which are compiled already need not be again.
func Flags(more ...string) string {
	return strings.Join(append([]string{os.Getenv("GOFLAGS"), "-buildvcs=false"}, more...), " ")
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
