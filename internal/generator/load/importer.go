// Package load resolves the types that directives name. The user's package need
// not compile: only what a directive mentions has to make sense.
package load

import (
	"errors"
	"fmt"
	"go/types"
	"slices"
	"strings"
	"sync"

	"golang.org/x/mod/module"
	"golang.org/x/tools/go/packages"

	"github.com/kgen/kgen/internal/generator/source"
)

// The packages that all generated code imports.
const (
	KgenPath    = "github.com/kgen/kgen"
	RuntimePath = KgenPath + "/runtime"
)

var required = []string{KgenPath, RuntimePath}

// Sizes are those of one fixed platform, so that output is the same on all.
var Sizes = types.SizesFor("gc", "amd64")

// Importer holds the packages that the user's code and the templates import.
// It is safe for concurrent use.
type Importer struct {
	cfg   source.Config
	build source.Build
	paths []string

	roots    []*packages.Package
	packages map[string]*packages.Package
	// nearby lists, by name alone, the standard library and the main modules.
	// Only the remedy for a mistake needs them, and can do without.
	nearby func() []*packages.Package
}

// NewImporter loads, all at once, the given packages and all that resolving the
// directives of dirs may need in a build.
//
// The packages of dirs are not among them unless something imports them. They
// are checked from source and without their old output, which may be in any state.
func NewImporter(cfg source.Config, build source.Build, dirs []*source.Dir, paths []string) (*Importer, error) {
	paths = slices.Concat(paths, required)
	for _, dir := range dirs {
		paths = append(paths, needs(dir)...)
	}
	slices.Sort(paths)
	return newImporter(cfg, build, slices.DeleteFunc(slices.Compact(paths), isPattern), nil)
}

// WithStubs loads the same packages as they will be once their own caches have
// been generated. It returns nil if they have none.
func (im *Importer) WithStubs() (*Importer, error) {
	stubbed := im.stubbedFiles()
	if len(stubbed) == 0 {
		return nil, nil
	}
	return newImporter(im.cfg, im.build, im.paths, stubbed)
}

func newImporter(cfg source.Config, build source.Build, paths []string, stubbed map[string]string) (*Importer, error) {
	pkgs, err := loadTypes(cfg, build, paths, stubbed)
	if err != nil {
		return nil, fmt.Errorf("loading imports: %w", err)
	}

	im := &Importer{cfg: cfg, build: build, paths: paths, roots: pkgs, packages: map[string]*packages.Package{}}
	im.nearby = sync.OnceValue(func() []*packages.Package {
		pkgs, _ := packages.Load(listing(cfg, build), "std", "work")
		return pkgs
	})
	for _, pkg := range pkgs {
		im.packages[pkg.ID] = pkg
	}
	for _, path := range required {
		if _, err := im.Import(path); err != nil {
			return nil, fmt.Errorf("generated code needs %s: %w; run go get -tool %s/cmd/kgen%s", path, err, KgenPath, im.vendoring(path))
		}
	}
	return im, nil
}

// needs returns the imports of the files that dir's directives can see, and
// whatever in a directive may be an import path.
func needs(dir *source.Dir) []string {
	var paths []string
	for _, file := range dir.Files {
		if file.Excluded || len(file.Directives) == 0 {
			continue
		}
		for _, other := range dir.Files {
			if other.Excluded || other.IsTest() && !file.IsTest() {
				continue
			}
			for path := range other.Imports() {
				paths = append(paths, path)
			}
		}
		for _, d := range file.Directives {
			for _, e := range d.Exprs() {
				for _, q := range e.Qualifiers {
					paths = append(paths, readings(q.Text)...)
				}
			}
		}
	}
	return slices.DeleteFunc(paths, func(path string) bool { return path == dir.ImportPath })
}

// isPattern reports whether the go command would take path for something other
// than one package.
func isPattern(path string) bool {
	return module.CheckImportPath(path) != nil || strings.Contains(path, "...") ||
		slices.Contains([]string{"C", "all", "cmd", "std", "tool", "work"}, path)
}

// Import returns the package at path. One that does not compile has the
// declarations that could be made out.
func (im *Importer) Import(path string) (*types.Package, error) {
	pkg := im.packages[path]
	switch {
	case pkg != nil && pkg.Name != "":
		return pkg.Types, nil
	case pkg != nil && len(pkg.Errors) > 0:
		return nil, errors.New(causeIn(pkg.Errors[0].Msg))
	}
	return nil, errors.New("no such package")
}

// vendoring returns the last step in getting the missing package at path, if the
// go command looked for it in a vendor directory.
func (im *Importer) vendoring(path string) string {
	pkg := im.packages[path]
	switch {
	case pkg == nil || len(pkg.Errors) == 0 || !strings.Contains(pkg.Errors[0].Msg, "-mod=vendor"):
		return ""
	case strings.Contains(pkg.Errors[0].Msg, "go.work"):
		return " and go work vendor"
	}
	return " and go mod vendor"
}

// causeIn returns the cause in a message of the go command, on one line. A chain
// of requirements may come before it, and advice after it.
func causeIn(message string) string {
	cause, _, _ := strings.Cut(strings.ReplaceAll(message, " requires\n\t", " requires "), "\n")
	cause, _, _ = strings.Cut(cause, "; ")
	return strings.TrimSuffix(cause, ":")
}

// dependsOn reports whether importing the package at path imports target.
func (im *Importer) dependsOn(path, target string) bool {
	if root := im.packages[path]; root != nil {
		for pkg := range packages.Postorder([]*packages.Package{root}) {
			if pkg.ID == target {
				return true
			}
		}
	}
	return false
}

type importerFunc func(path string) (*types.Package, error)

func (f importerFunc) Import(path string) (*types.Package, error) { return f(path) }
