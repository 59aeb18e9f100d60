package load

import (
	"go/ast"
	"go/parser"
	"go/token"

	"golang.org/x/tools/go/packages"

	"github.com/kgen/kgen/internal/generator/source"
)

// loadTypes loads the packages at paths from the compiler's export data. The user's
// go.mod decides the version of x/tools, which may be too old to read that of the
// user's Go. Then it checks their source, which takes longer.
func loadTypes(cfg source.Config, paths []string) ([]*packages.Package, error) {
	config := &packages.Config{
		Mode:       packages.NeedName | packages.NeedImports | packages.NeedTypes,
		Dir:        cfg.Dir,
		BuildFlags: cfg.BuildFlags,
		Fset:       cfg.Fset,
	}
	if !readsExportData(config) {
		config.Mode |= packages.NeedDeps
		config.ParseFile = parseDeclarations
	}
	return packages.Load(config, paths...)
}

// readsExportData tries a small package of the standard library.
func readsExportData(config *packages.Config) bool {
	pkgs, err := packages.Load(config, "cmp")
	return err == nil && len(pkgs) == 1 && len(pkgs[0].Errors) == 0
}

// parseDeclarations parses a file, and empties the bodies of its functions.
func parseDeclarations(fset *token.FileSet, name string, text []byte) (*ast.File, error) {
	file, err := parser.ParseFile(fset, name, text, parser.SkipObjectResolution)
	for _, decl := range file.Decls {
		if fn, ok := decl.(*ast.FuncDecl); ok && fn.Body != nil {
			fn.Body.List = nil
		}
	}
	return file, err
}
