package frozen_test

import (
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/kgen/kgen/internal/test/testmod"
	"github.com/kgen/kgen/internal/test/tier"
)

const runtimePath = testmod.Root + "/runtime"

// neverNamed has the exported names that no output of the first release spells.
var neverNamed = map[string]string{
	"Candidates":      "output gets one from Index.Search",
	"Counters":        "output reaches them through a field",
	"Layout":          "output gets one from LayoutOf",
	"Ledger":          "output reaches it through a field",
	"Integer":         "it constrains LoadInteger and StoreInteger",
	"Table":           "output implements it, methods and all",
	"Clock.Remaining": "only the runtime calls it",
	"Ledger.Full":     "only the runtime calls it",
	"Unread":          "only the runtime reads it",
}

// testdata/v1/runtime.txt lists the names, methods and fields that the first
// release's runtime exports.
func TestFixturesUseTheWholeRuntime(t *testing.T) {
	tier.Slow(t)
	used := usedNames(t)
	for name := range strings.FieldsSeq(readFile(t, "testdata/v1/runtime.txt")) {
		switch reason, exempt := neverNamed[name]; {
		case exempt && used[name]:
			t.Errorf("a fixture names runtime.%s, which is exempt because %s", name, reason)
		case !exempt && !used[name] && !strings.HasPrefix(name, "Table."):
			t.Errorf("no fixture names runtime.%s", name)
		}
	}
}

// usedNames returns what the first release's fixtures use of the runtime: Name, or Type.Member.
func usedNames(t *testing.T) map[string]bool {
	fset := token.NewFileSet()
	config := types.Config{Importer: importer.ForCompiler(fset, "gc", func(path string) (io.ReadCloser, error) {
		file, err := here.Run(t.Context(), nil, "go", "list", "-export", "-f={{.Export}}", path)
		if err != nil {
			return nil, err
		}
		return os.Open(strings.TrimSpace(file))
	})}
	info := types.Info{Uses: map[*ast.Ident]types.Object{}}
	for _, dir := range []string{"testdata/v1", "testdata/v1/variants"} {
		var files []*ast.File
		for _, name := range goFiles(t, dir, ".go") {
			file, err := parser.ParseFile(fset, name, readFile(t, name), parser.SkipObjectResolution)
			if err != nil {
				t.Fatal(err)
			}
			files = append(files, file)
		}
		if _, err := config.Check(dir, fset, files, &info); err != nil {
			t.Fatal(err)
		}
	}

	runtime, err := config.Importer.Import(runtimePath)
	if err != nil {
		t.Fatal(err)
	}
	names, used := namesOf(runtime), map[string]bool{}
	for _, object := range info.Uses {
		// A member of an instantiated type is an object of its own.
		switch member := object.(type) {
		case *types.Func:
			object = member.Origin()
		case *types.Var:
			object = member.Origin()
		}
		if name, ok := names[object]; ok {
			used[name] = true
		}
	}
	return used
}

// namesOf names a package's declarations, and the methods and fields of its types.
func namesOf(pkg *types.Package) map[types.Object]string {
	names := map[types.Object]string{}
	for _, name := range pkg.Scope().Names() {
		object := pkg.Scope().Lookup(name)
		names[object] = name
		named, ok := object.Type().(*types.Named)
		if !ok || named.Obj() != object {
			continue
		}
		for method := range named.Methods() {
			names[method] = name + "." + method.Name()
		}
		if s, ok := named.Underlying().(*types.Struct); ok {
			for field := range s.Fields() {
				names[field] = name + "." + field.Name()
			}
		}
	}
	return names
}
