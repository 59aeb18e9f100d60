package output_test

import (
	"go/build/constraint"
	"go/format"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/kgen/kgen/internal/generator/output"
)

func TestCompare(t *testing.T) {
	const (
		line  = "// Copyright 2026 The App Authors.\n\n"
		block = "/*\nCopyright 2026 The App Authors.\n*/\n\n"
	)
	text := output.Header("//kgen:cache C key=int value=int", &constraint.TagExpr{Tag: "linux"}) +
		"package p\n\nimport (\n\t\"time\"\n\n\t\"a.test/a\"\n\t\"b.test/b\"\n)\n\nvar x, y = 1, 2\n"
	edit := func(from, to string) string { return strings.Replace(text, from, to, 1) }
	gofmt := func(text string) string {
		formatted, err := format.Source([]byte(text))
		if err != nil {
			t.Fatal(err)
		}
		return string(formatted)
	}
	for name, test := range map[string]struct{ old, want string }{ // want is empty for no change
		"same":                     {text, ""},
		"licence":                  {line + text, ""},
		"licence without a gap":    {"// SPDX-License-Identifier: MIT\n" + text, ""},
		"block licence":            {block + text, ""},
		"block licence, formatted": {gofmt(block + text), ""},
		"licence from Windows":     {"\ufeff" + strings.ReplaceAll(line+text, "\n", "\r\n"), ""},
		"regrouped imports":        {edit("\n\t\"a.test/a\"\n\t\"b.test/b\"\n", "\t\"b.test/b\"\n\n\t\"a.test/a\"\n"), ""},

		"edit under a licence":       {line + edit("1, 2", "2, 1"), line + text},
		"edit under a block licence": {gofmt(block + edit("1, 2", "2, 1")), gofmt(block + text)},
		"added import":               {edit("\t\"time\"\n", "\t\"time\"\n\t_ \"embed\"\n"), text},
		"renamed import":             {edit("\"time\"", "t \"time\""), text},
		"added comment":              {edit("package p", "// P.\npackage p"), text},
		"removed constraint":         {edit("//go:build linux\n\n", ""), text},
		"constraint above":           {"//go:build ignore\n\n" + line + text, line + text},
		"old constraint above":       {"// +build ignore\n\n" + text, text},
		"conflict":                   {"<<<<<<< HEAD\n" + line + "=======\n// Other.\n>>>>>>> theirs\n" + text, line + text},
		"empty":                      {"\n", text},
	} {
		path := filepath.Join(t.TempDir(), "c_kgen.go")
		if err := os.WriteFile(path, []byte(test.old), 0o666); err != nil {
			t.Fatal(err)
		}
		change, err := output.Compare(path, []byte(text))
		got := ""
		if change != nil {
			got = string(change.Text)
		}
		if err != nil || got != test.want {
			t.Errorf("%s: got %q, %v; want %q", name, got, err, test.want)
		}
	}
}
