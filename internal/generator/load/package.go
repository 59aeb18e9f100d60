package load

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/types"
	"slices"
	"strings"

	"github.com/kgen/kgen/internal/generator/directive"
	"github.com/kgen/kgen/internal/generator/source"
)

// Package is the user's package as one of its files sees it.
type Package struct {
	Types *types.Package

	importer types.Importer
	from     *Importer
	dir      *source.Dir
	files    []*source.File
}

// Check type-checks the declarations of the package called name in dir, with
// its test files or without. It ignores errors.
func (im *Importer) Check(dir *source.Dir, name string, tests bool) *Package {
	p := &Package{importer: im, from: im, dir: dir}
	var syntax []*ast.File
	for _, file := range dir.Files {
		if !file.Excluded && file.Package() == name && (tests || !file.IsTest()) {
			p.files = append(p.files, file)
			syntax = append(syntax, file.Syntax)
		}
	}

	path := dir.ImportPath
	if tested, ok := strings.CutSuffix(name, "_test"); ok && tests {
		path += "_test"
		under := im.Check(dir, tested, true).Types
		p.importer = importerFunc(func(path string) (*types.Package, error) {
			if path == dir.ImportPath {
				return under, nil
			}
			return im.Import(path)
		})
	}

	p.Types = types.NewPackage(path, name)
	config := types.Config{Importer: p.importer, Sizes: Sizes, IgnoreFuncBodies: true, FakeImportC: true, Error: func(error) {}}
	_ = types.NewChecker(&config, im.cfg.Fset, p.Types, nil).Files(append(syntax, p.stubFile()))
	return p
}

// stubs declares caches that are about to be generated, which the user's
// types may mention. Like the real ones they are large, not comparable,
// and not to be copied.
func stubs(directives []*directive.Directive) (text string) {
	for _, d := range directives {
		text += fmt.Sprintf("\ntype %s struct{ _ [64]func() }; func (*%[1]s) Lock(); func (*%[1]s) Unlock()", d.Name)
	}
	return text
}

// stubFile declares the package's own caches.
func (p *Package) stubFile() *ast.File {
	text := "package " + p.Types.Name()
	for _, file := range p.files {
		text += stubs(file.Directives)
	}
	file, _ := parser.ParseFile(p.from.cfg.Fset, "", text, parser.SkipObjectResolution)
	return file
}

// Imported returns the path of an import that brings name into the scope of one
// of the package's files. The package cannot declare such a name.
func (p *Package) Imported(name string) (path string, ok bool) {
	for scope := range p.Types.Scope().Children() {
		switch obj := scope.Lookup(name).(type) {
		case nil:
		case *types.PkgName:
			return obj.Imported().Path(), true
		default:
			return obj.Pkg().Path(), true
		}
	}
	return "", false
}

// Import returns the package at path. It is safe for concurrent use.
func (p *Package) Import(path string) (*types.Package, error) { return p.importer.Import(path) }

// Verify type-checks text, the code of the named cache, as a file of the
// package. It is safe for concurrent use.
func (p *Package) Verify(cache string, text []byte, refs []*Ref) error {
	file, err := parser.ParseFile(p.from.cfg.Fset, "generated code", text, parser.SkipObjectResolution)
	if err != nil {
		return err
	}
	pkg := types.NewPackage(p.Types.Path(), p.Types.Name())
	for _, name := range p.Types.Scope().Names() {
		if name != cache {
			pkg.Scope().Insert(p.Types.Scope().Lookup(name))
		}
	}
	config := types.Config{Sizes: Sizes, Importer: importerFunc(func(path string) (*types.Package, error) {
		// A key's fields may have types from packages that no file imports.
		for _, ref := range refs {
			if i := slices.IndexFunc(ref.Imports, func(im Import) bool { return im.Package.Path() == path }); i >= 0 {
				return ref.Imports[i].Package, nil
			}
		}
		return p.Import(path)
	})}
	return types.NewChecker(&config, p.from.cfg.Fset, pkg, nil).Files([]*ast.File{file})
}
