package doctest_test

import (
	"go/doc"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
)

func TestEveryPublicPackageHasAnExample(t *testing.T) {
	root := os.DirFS("../../..")
	importable, hasExample := map[string]bool{}, map[string]bool{} // by folder
	err := fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || name == "." {
			return err
		}
		private := []string{"internal", "testdata", "vendor", "node_modules"}
		if entry.IsDir() && (slices.Contains(private, entry.Name()) || strings.HasPrefix(entry.Name(), ".")) {
			return fs.SkipDir
		}
		if entry.IsDir() || !strings.HasSuffix(name, ".go") {
			return nil
		}
		text, err := fs.ReadFile(root, name)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, text, parser.ParseComments)
		if err != nil {
			return err
		}
		dir := path.Dir(name)
		if strings.HasSuffix(name, "_test.go") {
			hasExample[dir] = hasExample[dir] || len(doc.Examples(file)) > 0
		} else if file.Name.Name != "main" {
			importable[dir] = true
		}
		return nil
	})
	if err != nil || !importable["."] {
		t.Fatalf("did not find package kgen: %v", err)
	}
	for dir := range importable {
		if !hasExample[dir] {
			t.Errorf("the package in %s has no Example", dir)
		}
	}
}
