// Package apiguard checks that a module's exported API still serves the programs
// that were written against a release.
//
// A release's API is kept as a txtar archive of Go declarations, with a file for
// each package. Being source, it needs no git history and suits any later
// version of Go. Those of kgen are in testdata, and are never rewritten.
package apiguard

import (
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"maps"
	"path"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"
	"golang.org/x/tools/txtar"
)

// Record returns the API of the module in dir, as an archive for [Check].
func Record(dir string) ([]byte, error) {
	m, err := load(dir, nil)
	if err != nil {
		return nil, err
	}
	return archive(m)
}

// Check returns the ways in which the module in dir breaks a recorded API.
func Check(dir string, recorded []byte) ([]string, error) {
	r := release{fset: token.NewFileSet(), files: map[string]*ast.File{}, packages: map[string]*types.Package{}}
	for _, f := range txtar.Parse(recorded).Files {
		file, err := parser.ParseFile(r.fset, f.Name, f.Data, 0)
		if err != nil {
			return nil, err
		}
		r.files[path.Dir(f.Name)] = file
	}
	if len(r.files) == 0 {
		return nil, errors.New("the archive holds no package")
	}
	today, err := load(dir, r.foreignImports())
	if err != nil {
		return nil, err
	}
	maps.Copy(r.packages, today.foreign)

	var breaks []string
	for _, path := range slices.Sorted(maps.Keys(r.files)) {
		if isInternal(path) {
			continue
		}
		old, err := r.Import(path)
		if err != nil {
			return nil, err
		}
		for _, change := range compare(old, today.public[path]) {
			breaks = append(breaks, path+": "+change)
		}
	}
	return breaks, nil
}

// A module holds packages by their import paths.
type module struct {
	path    string
	public  map[string]*types.Package // those that other modules can import
	foreign map[string]*types.Package // those of other modules
}

// load loads the public packages of the module in dir, and the given foreign ones.
func load(dir string, foreign []string) (module, error) {
	m := module{public: map[string]*types.Package{}, foreign: map[string]*types.Package{}}
	// Tags in GOFLAGS would change the values of constants.
	cfg := &packages.Config{Mode: packages.NeedName | packages.NeedFiles, Dir: dir, BuildFlags: []string{"-tags="}}
	all, err := packages.Load(cfg, "./...")
	if err != nil {
		return m, err
	}
	var public []string
	for _, pkg := range all {
		if pkg.Name != "main" && len(pkg.GoFiles) > 0 && !isInternal(pkg.PkgPath) {
			public = append(public, pkg.PkgPath)
		}
	}
	if len(public) == 0 {
		return m, fmt.Errorf("%s has no package that can be imported", dir)
	}

	cfg.Mode = packages.NeedName | packages.NeedImports | packages.NeedTypes | packages.NeedModule
	loaded, err := packages.Load(cfg, slices.Concat(public, foreign)...)
	if err != nil {
		return m, err
	}
	for _, pkg := range loaded {
		switch {
		case len(pkg.Errors) > 0:
			return m, pkg.Errors[0]
		case slices.Contains(public, pkg.PkgPath):
			m.path = pkg.Module.Path
			m.public[pkg.PkgPath] = pkg.Types
		default:
			m.foreign[pkg.PkgPath] = pkg.Types
		}
	}
	return m, nil
}

func isInternal(path string) bool { return strings.Contains(path+"/", "/internal/") }

// A release is a recorded API. Its maps are keyed by import path.
type release struct {
	fset     *token.FileSet
	files    map[string]*ast.File
	packages map[string]*types.Package
}

func (r release) foreignImports() []string {
	var paths []string
	for _, file := range r.files {
		for _, spec := range file.Imports {
			if path := strings.Trim(spec.Path.Value, `"`); r.files[path] == nil {
				paths = append(paths, path)
			}
		}
	}
	slices.Sort(paths)
	return slices.Compact(paths)
}

// Import type-checks the recorded package at path, unless it is known already.
func (r release) Import(path string) (*types.Package, error) {
	if pkg := r.packages[path]; pkg != nil {
		return pkg, nil
	}
	cfg := types.Config{Importer: r, IgnoreFuncBodies: true}
	pkg, err := cfg.Check(path, r.fset, []*ast.File{r.files[path]}, nil)
	if err != nil {
		return nil, err
	}
	r.packages[path] = pkg
	return pkg, nil
}
