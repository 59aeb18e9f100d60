package load

import (
	"go/ast"
	"go/parser"
	"go/token"
	"os"

	"golang.org/x/tools/go/packages"

	"github.com/kgen/kgen/internal/generator/output"
	"github.com/kgen/kgen/internal/generator/source"
)

// listing returns the configuration for listing the packages of a build.
func listing(cfg source.Config, build source.Build) *packages.Config {
	return &packages.Config{
		Mode:       packages.NeedName,
		Dir:        cfg.Dir,
		Env:        append(os.Environ(), build.Env()...),
		BuildFlags: build.Flags(cfg.BuildFlags),
		Fset:       cfg.Fset,
	}
}

// loadTypes loads the packages at paths from the compiler's export data, or else
// from their source, which takes longer than reading that but less than compiling:
//
//   - for another platform, whose standard library is not likely to be compiled;
//   - if x/tools, whose version the user's go.mod decides, is too old to read the
//     export data of the user's Go;
//   - to put stubs in place of the caches in the files that stubbed has as keys.
func loadTypes(cfg source.Config, build source.Build, paths []string, stubbed map[string]string) ([]*packages.Package, error) {
	config := listing(cfg, build)
	config.Mode |= packages.NeedImports | packages.NeedTypes | packages.NeedFiles | packages.NeedModule
	if build.Cross || len(stubbed) > 0 || !readsExportData(config) {
		config.Mode |= packages.NeedDeps
		config.ParseFile = func(fset *token.FileSet, name string, text []byte) (*ast.File, error) {
			if replacement, ok := stubbed[name]; ok {
				text = []byte(replacement)
			}
			return parseDeclarations(fset, name, text)
		}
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

// stubbedFiles returns other texts for the files of the main modules among the
// imports: each directive has a stub, and old output declares nothing.
func (im *Importer) stubbedFiles() map[string]string {
	texts := map[string]string{}
	for pkg := range packages.Postorder(im.roots) {
		if pkg.Module == nil || !pkg.Module.Main {
			continue
		}
		for _, name := range pkg.GoFiles {
			text, _ := os.ReadFile(name) // loading reports a failure
			text = output.Normalize(text)
			if _, ok := output.Recognize(text); ok {
				texts[name] = "package " + pkg.Name
			} else if directives := im.cfg.Directives(text); len(directives) > 0 {
				texts[name] = string(text) + stubs(directives)
			}
		}
	}
	return texts
}
