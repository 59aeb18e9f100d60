package style

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// changesState reports whether the statement that opens an if or switch header does
// more than declare variables, or assign to err and ok.
func changesState(init ast.Stmt) bool {
	assign, ok := init.(*ast.AssignStmt)
	if !ok {
		return init != nil
	}
	return assign.Tok != token.DEFINE && slices.ContainsFunc(assign.Lhs, func(target ast.Expr) bool {
		id, ok := target.(*ast.Ident)
		return !ok || id.Name != "err" && id.Name != "ok" && id.Name != "_"
	})
}

// changingHeaders returns where the file's headers change state.
func changingHeaders(file *ast.File) (found []token.Pos) {
	for node := range ast.Preorder(file) {
		var init ast.Stmt
		switch node := node.(type) {
		case *ast.IfStmt:
			init = node.Init
		case *ast.SwitchStmt:
			init = node.Init
		case *ast.TypeSwitchStmt:
			init = node.Init
		}
		if changesState(init) {
			found = append(found, init.Pos())
		}
	}
	return found
}

func TestChangingHeaders(t *testing.T) {
	for statement, want := range map[string]int{
		"if n > 0 {}":                     0,
		"if v, ok := m[k]; ok {}":         0,
		"if _, err = f(); err != nil {}":  0,
		"if _, ok = m[k]; ok {}":          0,
		"switch v := x.(type) {}":         0,
		"if n++; n > 0 {}":                1,
		"if n += 2; n > 0 {}":             1,
		"if f(); done {}":                 1,
		"if c <- 1; done {}":              1,
		"if v, err = f(); err != nil {}":  1,
		"if s.err = f(); s.err != nil {}": 1,
		"if a {} else if n--; n > 0 {}":   1,
		"switch n = f(); {}":              1,
		"switch f(); x.(type) {}":         1,
	} {
		file, err := parser.ParseFile(token.NewFileSet(), "", "package p; func _() { "+statement+" }", parser.SkipObjectResolution)
		if err != nil {
			t.Fatal(err)
		}
		if got := len(changingHeaders(file)); got != want {
			t.Errorf("%s: found %d; want %d", statement, got, want)
		}
	}
}

// A reader who skims the conditions would miss a write in one.
func TestNoHeaderChangesState(t *testing.T) {
	const root = "../../.."
	positions, sawRoot := token.NewFileSet(), false
	err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || path == root {
			return err
		}
		name := entry.Name()
		if entry.IsDir() && (name == "testdata" || name == "vendor" || name == "node_modules" || strings.HasPrefix(name, ".")) {
			return fs.SkipDir
		}
		sawRoot = sawRoot || path == filepath.Join(root, "go.mod")
		if entry.IsDir() || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
			return nil
		}
		file, err := parser.ParseFile(positions, path, nil, parser.ParseComments|parser.SkipObjectResolution)
		if err != nil || ast.IsGenerated(file) {
			return err
		}
		for _, pos := range changingHeaders(file) {
			t.Errorf("%s: this header changes state; move the statement to the line before", positions.Position(pos))
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	if !sawRoot {
		t.Fatalf("%s is not the root of the repository", root)
	}
}
