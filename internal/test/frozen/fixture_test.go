package frozen_test

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// fixtures maps each folder to what the names of its subjects begin with.
var fixtures = map[string]string{"testdata/v1": "", "testdata/v1/variants": "", "testdata/v2": "v2-"}

// goFiles returns the Go files of a fixture whose names end in suffix.
func goFiles(t *testing.T, dir, suffix string) []string {
	t.Helper()
	files, err := filepath.Glob(filepath.Join(dir, "*"+suffix))
	if err != nil || len(files) == 0 {
		t.Fatalf("%s has no *%s: %v", dir, suffix, err)
	}
	return files
}

func readFile(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// A search and replace across the tree would carry the fixtures along with the runtime.
func TestFixturesAreUnchanged(t *testing.T) {
	for dir := range fixtures {
		for line := range strings.Lines(readFile(t, filepath.Join(dir, "sha256"))) {
			want, name, _ := strings.Cut(strings.TrimSpace(line), "  ")
			name = filepath.Join(dir, name)
			if got := fmt.Sprintf("%x", sha256.Sum256([]byte(readFile(t, name)))); got != want {
				t.Errorf("%s has changed; restore it, since users have such files and cannot be made to change them", name)
			}
		}
	}
}

func TestEveryCacheHasAChecksumAndASubject(t *testing.T) {
	for dir, prefix := range fixtures {
		listed := strings.Fields(readFile(t, filepath.Join(dir, "sha256")))
		for _, file := range goFiles(t, dir, "_kgen.go") {
			name := filepath.Base(file)
			if !slices.Contains(listed, name) {
				t.Errorf("%s has no checksum", file)
			}
			if _, ok := subjects[prefix+strings.TrimSuffix(name, "_kgen.go")]; !ok {
				t.Errorf("%s is not among the subjects", file)
			}
		}
	}
}
