package output_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/kgen/kgen/internal/generator/output"
)

func Example() {
	fmt.Println(output.FileName(false, "Users"), output.FileName(true, "_Linux"))
	// Output: users_kgen.go linux_kgen_test.go
}

func TestRecognize(t *testing.T) {
	header := output.Header("//kgen:cache Users key=int value=int", nil)
	for text, want := range map[string]bool{
		header + "package p\n":                      true,
		"// Licence.\n\n/* More.\n*/\n" + header:    true,
		"/** This\npackage is free. **/\n" + header: true,
		"<<<<<<< HEAD\n=======\n" + header:          true,
		strings.ReplaceAll(header, "\n", " \n"):     true,
		"package p\n\n" + header:                    false,
		"/* a */\npackage p\n/* b */\n" + header:    false,
		"/*\n" + header + "*/\npackage p\n":         false,
		"// " + header:                              false,
		strings.Replace(header, "kgen", "other", 1): false,
	} {
		if cache, ok := output.Recognize([]byte(text)); ok != want || ok && cache != "Users" {
			t.Errorf("%q: got %q, %v", text, cache, ok)
		}
	}
}

func TestFailedWriteChangesNothing(t *testing.T) {
	dir := t.TempDir()
	stale, orphan := filepath.Join(dir, "a.go"), filepath.Join(dir, "b.go")
	for _, path := range []string{stale, orphan} {
		if err := os.WriteFile(path, []byte("old"), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	err := output.Apply([]output.Change{
		{Path: stale, State: output.Stale, Text: []byte("new")},
		{Path: orphan, State: output.Orphaned},
		{Path: filepath.Join(dir, "absent", "c.go"), State: output.Missing},
	})
	if err == nil || !strings.Contains(err.Error(), "c.go") {
		t.Errorf("got %v, want an error that names c.go", err)
	}
	entries, _ := os.ReadDir(dir)
	if text, _ := os.ReadFile(stale); string(text) != "old" || len(entries) != 2 {
		t.Errorf("a.go holds %q, and the directory %v", text, entries)
	}
}
