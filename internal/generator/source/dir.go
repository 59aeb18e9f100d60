// Package source finds the user's packages and reads their files. It needs no
// file to compile, or even to parse.
package source

import (
	"bytes"
	"errors"
	"fmt"
	"go/build"
	"go/token"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"

	"github.com/kgen/kgen/internal/generator/diag"
	"github.com/kgen/kgen/internal/generator/output"
)

// Config says where and how to read.
type Config struct {
	Dir        string   // the absolute working directory, which positions are relative to
	BuildFlags []string // for the go command
	Policies   []string // the names of the built-in policies
	Fset       *token.FileSet
}

// Dir is the directory of a package, with every Go file in it, whatever its
// build constraints.
type Dir struct {
	Path       string // absolute
	ImportPath string
	Files      []*File // all but the outputs, by name
	Outputs    []Output

	toolchain func() (*toolchain, error)
}

// Output is a file that kgen has generated.
type Output struct {
	Name     string
	Cache    string // empty if the header is damaged
	Excluded bool   // by the current build constraints
}

// ErrStrayWord is the error for a pattern that is one word and names nothing.
var ErrStrayWord = errors.New("not a package")

// Find reads the packages that patterns match in any build. The list holds the
// mistakes in the files that some build includes.
func Find(cfg Config, patterns []string) ([]*Dir, diag.List, error) {
	for _, pattern := range patterns {
		if strings.HasSuffix(pattern, ".go") {
			if info, err := os.Stat(pattern); err == nil && !info.IsDir() {
				return nil, nil, fmt.Errorf("%s is a file; name its package, such as . or ./...", pattern) //nolint:staticcheck // The dots are a pattern.
			}
		}
	}
	pkgs, err := list(cfg, patterns)
	if err != nil {
		return nil, nil, fmt.Errorf("listing packages: %w", err)
	}

	var dirs []*Dir
	var errs diag.List
	toolchain := askToolchain(cfg)
	for _, pkg := range pkgs {
		switch {
		case pkg.Dir == "" && isDir(filepath.Join(cfg.Dir, pkg.ID)) && !build.IsLocalImport(pkg.ID):
			return nil, nil, fmt.Errorf("%s is not an import path; write ./%[1]s for the directory", pkg.ID)
		case pkg.Dir == "" && token.IsIdentifier(pkg.ID):
			return nil, nil, fmt.Errorf("%s is %w", pkg.ID, ErrStrayWord)
		case pkg.Dir == "" && len(pkg.Errors) > 0:
			return nil, nil, errors.New(pkg.Errors[0].Msg)
		case pkg.Module == nil || !pkg.Module.Main:
			return nil, nil, fmt.Errorf("package %s is outside the main module; run kgen in the module that holds it", pkg.ID)
		}
		dir := &Dir{Path: pkg.Dir, ImportPath: pkg.PkgPath, toolchain: toolchain}
		if err := dir.read(cfg, pkg.IgnoredFiles, &errs); err != nil {
			return nil, nil, err
		}
		dirs = append(dirs, dir)
	}
	return dirs, errs, nil
}

// list returns the packages that patterns match, even those with no file in the current build.
func list(cfg Config, patterns []string) ([]*packages.Package, error) {
	config := &packages.Config{Mode: packages.NeedName | packages.NeedFiles | packages.NeedModule, Dir: cfg.Dir, BuildFlags: cfg.BuildFlags}
	pkgs, err := packages.Load(config, patterns...)
	if err != nil {
		return nil, err
	}
	listed := map[string]bool{}
	for _, pkg := range pkgs {
		listed[pkg.Dir] = true
	}
	dirs, err := overlooked(cfg, patterns, listed)
	if err != nil || len(dirs) == 0 {
		return pkgs, err
	}
	more, err := packages.Load(config, dirs...)
	return append(pkgs, more...), err
}

func isDir(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// read goes by the directory, since the go command leaves test files and
// damaged files out of its list. It is trusted only for what it excludes.
func (d *Dir) read(cfg Config, excluded []string, errs *diag.List) error {
	entries, err := os.ReadDir(d.Path)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if !isGoFile(entry) {
			continue
		}
		path := filepath.Join(d.Path, entry.Name())
		text, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		text = output.Normalize(text)
		if cache, ok := output.Recognize(text); ok {
			d.Outputs = append(d.Outputs, Output{entry.Name(), cache, slices.Contains(excluded, path)})
			continue
		}

		shown := Relative(cfg.Dir, path)
		file, mistakes := parseFile(cfg, shown, text)
		file.Excluded = slices.Contains(excluded, path)
		if bytes.IndexByte(text, 0) >= 0 {
			mistakes, file.Directives = nil, nil
			mistakes.Addf(token.Position{Filename: shown, Line: 1, Column: 1}, "file holds NUL bytes, as UTF-16 does; save it as UTF-8")
		}
		d.Files = append(d.Files, file)
		if len(mistakes) == 0 {
			continue
		}
		if _, built, err := d.BuildWith(file); built || err != nil {
			*errs = append(*errs, mistakes...)
		}
	}
	return nil
}

// Relative returns path as seen from the directory base, if it can be.
func Relative(base, path string) string {
	if rel, err := filepath.Rel(base, path); err == nil {
		return rel
	}
	return path
}
