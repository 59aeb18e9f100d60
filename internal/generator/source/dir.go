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
}

// Output is a file that kgen has generated.
type Output struct {
	Name     string
	Cache    string // empty if the header is damaged
	Excluded bool   // by the current build constraints
}

// ErrStrayWord is the error for a pattern that is one word and names nothing.
var ErrStrayWord = errors.New("not a package")

// Find reads the packages that patterns match. The list holds the mistakes in
// the files that the build constraints include.
func Find(cfg Config, patterns []string) ([]*Dir, diag.List, error) {
	for _, pattern := range patterns {
		if strings.HasSuffix(pattern, ".go") {
			if info, err := os.Stat(pattern); err == nil && !info.IsDir() {
				return nil, nil, fmt.Errorf("%s is a file; name its package, such as . or ./...", pattern) //nolint:staticcheck // The dots are a pattern.
			}
		}
	}
	pkgs, err := packages.Load(&packages.Config{
		Mode:       packages.NeedName | packages.NeedFiles | packages.NeedModule,
		Dir:        cfg.Dir,
		BuildFlags: cfg.BuildFlags,
	}, patterns...)
	if err != nil {
		return nil, nil, fmt.Errorf("listing packages: %w", err)
	}

	var dirs []*Dir
	var errs diag.List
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
		dir, err := readDir(cfg, pkg, &errs)
		if err != nil {
			return nil, nil, err
		}
		dirs = append(dirs, dir)
	}
	return dirs, errs, nil
}

func isDir(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// readDir goes by the directory, since the go command leaves test files and
// damaged files out of its list. It is trusted only for what it excludes.
func readDir(cfg Config, pkg *packages.Package, errs *diag.List) (*Dir, error) {
	entries, err := os.ReadDir(pkg.Dir)
	if err != nil {
		return nil, err
	}
	dir := &Dir{Path: pkg.Dir, ImportPath: pkg.PkgPath}
	for _, entry := range entries {
		name := entry.Name()
		if entry.IsDir() || filepath.Ext(name) != ".go" || name[0] == '.' || name[0] == '_' {
			continue
		}
		path := filepath.Join(pkg.Dir, name)
		text, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		text = output.Normalize(text)
		excluded := slices.Contains(pkg.IgnoredFiles, path)
		if cache, ok := output.Recognize(text); ok {
			dir.Outputs = append(dir.Outputs, Output{name, cache, excluded})
			continue
		}

		path = Relative(cfg.Dir, path)
		if bytes.IndexByte(text, 0) >= 0 && !excluded {
			errs.Addf(token.Position{Filename: path, Line: 1, Column: 1}, "file holds NUL bytes, as UTF-16 does; save it as UTF-8")
			continue
		}
		file, mistakes := parseFile(cfg, path, text)
		file.Excluded = excluded
		if !excluded {
			*errs = append(*errs, mistakes...)
		}
		dir.Files = append(dir.Files, file)
	}
	return dir, nil
}

// Relative returns path as seen from the directory base, if it can be.
func Relative(base, path string) string {
	if rel, err := filepath.Rel(base, path); err == nil {
		return rel
	}
	return path
}
