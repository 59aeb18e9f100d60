package testgen

import (
	"bytes"
	"embed"
	"errors"
	"os"
	"strings"
	"testing/fstest"
	"text/template"

	"github.com/kgen/kgen/internal/test/testmod"
)

// modulePath lies below kgen's own, so that the module may import the suite.
const modulePath = testmod.Root + "/internal/testgen/matrix"

//go:embed module/*.tmpl shape/*.go
var files embed.FS

var sources = template.Must(template.ParseFS(files, "module/*.tmpl"))

// NewModule writes a module to dir, ready for go generate.
//
// Its root package has a cache of each variant. With the build tag suite, it
// also has a test of each: TestSuite/c0 and so on. The package in program/ is a
// command that uses a cache and nothing else.
func NewModule(dir string, variants []Variant) (testmod.Module, error) {
	content := fstest.MapFS{}
	m, err := testmod.New(dir, modulePath)
	if err := errors.Join(err, copyShapes(content), render(content, variants)); err != nil {
		return m, err
	}
	return m, os.CopyFS(dir, content)
}

// render adds the files that the templates in module/ give for the variants.
func render(content fstest.MapFS, variants []Variant) error {
	for name, source := range map[string]string{
		"caches.go":       "caches.go.tmpl",
		"a_subjects.go":   "subjects.go.tmpl",
		"suite_test.go":   "suite_test.go.tmpl",
		"program/main.go": "program.go.tmpl",
	} {
		var b bytes.Buffer
		if err := sources.ExecuteTemplate(&b, source, variants); err != nil {
			return err
		}
		content[name] = &fstest.MapFile{Data: b.Bytes()}
	}
	return nil
}

// copyShapes adds the source of package shape. The generator then sees into its
// types as it does into a user's own.
func copyShapes(content fstest.MapFS) error {
	entries, err := files.ReadDir("shape")
	if err != nil {
		return err
	}
	for _, e := range entries {
		data, err := files.ReadFile("shape/" + e.Name())
		if err != nil {
			return err
		}
		if !strings.HasSuffix(e.Name(), "_test.go") {
			content[e.Name()] = &fstest.MapFile{Data: data}
		}
	}
	return nil
}
