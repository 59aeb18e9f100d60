package doctest_test

import (
	"io/fs"
	"os"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/kgen/kgen/internal/test/doctest"
	"github.com/kgen/kgen/internal/test/testmod"
	"github.com/kgen/kgen/internal/test/tier"
)

func TestManual(t *testing.T) {
	tier.Slow(t)
	if err := testmod.Use(testmod.Root + "/..."); err != nil {
		t.Fatal(err)
	}
	root, pages := os.DirFS("../../.."), map[string]string{}
	for _, pattern := range []string{"*.md", "*/*.md"} {
		names, err := fs.Glob(root, pattern)
		if err != nil || len(names) == 0 {
			t.Fatalf("found no %s: %v", pattern, err)
		}
		for _, name := range names {
			text, err := fs.ReadFile(root, name)
			if err != nil {
				t.Fatal(err)
			}
			pages[name] = string(text)
		}
	}
	if err := doctest.Check(t.Context(), t.TempDir(), pages, os.DirFS("testdata")); err != nil {
		t.Error(err)
	}
}

func TestFaultsHaveTheirLines(t *testing.T) {
	tier.Slow(t)
	const directive = "```go\n//kgen:cache Ages key=string value=int\n"
	contexts := fstest.MapFS{"page.txtar": {Data: []byte("-- use/sample.go --\npackage p\n\nfunc _() {\n\tSAMPLE\n}\n")}}
	for text, wants := range map[string][]string{
		directive + "NewAgesWithDefaults().Get(7)\n```\n```sh\n# Other\n```\n```go\nprintln()\n```\n": {
			"page.md:5:27: cannot use 7", "page.md:11: the sample has no context; add use-2/sample.go",
		},
		"`a.go`:\n```go\npackage p\nvar a int\n```\n`b.go`:\n" + directive + "package p\nvar b string = a\n```\n": {"page.md:12:16: cannot use a"},
		directive + "//kgen:cache Names key=ID value=string\n```\n":                                               {"page.md:5:24: "},
		"# Other\n" + directive + "package p\n```\n":                                                              {"page.md: no sample uses use/sample.go"},
	} {
		err := doctest.Check(t.Context(), t.TempDir(), map[string]string{"page.md": "# Use\n\n" + text}, contexts)
		for _, want := range wants {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s\ngave %v; want %q", text, err, want)
			}
		}
	}
}
