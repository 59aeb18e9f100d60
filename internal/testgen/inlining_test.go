package testgen_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/kgen/kgen/internal/test/tier"
)

// Each program has a package of its own, since what one imports decides what is inlined.
var programsWithStructs = map[string]string{
	"generated": `
		//go:generate go tool kgen
		//kgen:cache records key=record value=[2]record
		var c, _ = newRecords(kgen.Config{})`,
	"generic": `
		import "github.com/kgen/kgen/generated/generic"
		var c, _ = generic.New[record, [2]record](kgen.Config{})`,
}

// On amd64 a reader copies a struct with a plain assignment, which is sound only
// if no call comes before the check of its version: see runtime/cell_plain.go.
func TestNoCallPrecedesACopysCheck(t *testing.T) {
	tier.Exhaustive(t)
	t.Parallel()
	forbidden := regexp.MustCompile(`CALL .*(\(\*Seq\)\.(Is|Confirms)|\(\*Layout\[.*\)\.Load|Cell(\[.*\])?\)\.load|sync/atomic\.\(\*(Int64|Uint32)\)\.Load)\(SB\)`)
	m := newModule(t, nil)
	for name, declaration := range programsWithStructs {
		t.Run(name, func(t *testing.T) {
			source := `package main
				import "github.com/kgen/kgen"` + declaration + `
				type record struct { n, m int; s, t string; p *int }
				func main() { c.Get(record{}); c.Peek(record{}); c.Set(record{}, [2]record{}, 0); c.Keys() }`
			if err := os.Mkdir(filepath.Join(m.Dir, name), 0o700); err != nil {
				t.Fatal(err)
			}
			if err := os.WriteFile(filepath.Join(m.Dir, name, "main.go"), []byte(strings.ReplaceAll(source, "\t", "")), 0o600); err != nil {
				t.Fatal(err)
			}
			run(t, m, nil, "go", "generate", "./"+name)
			run(t, m, []string{"GOARCH=amd64"}, "go", "build", noDebugInfo, "-o", name+".exe", "./"+name)
			code := run(t, m, nil, "go", "tool", "objdump", "-s", `^main\.|/generic\.`, name+".exe")
			if !strings.Contains(code, ").read(SB)") {
				t.Fatal("the listing lacks the cache's method read")
			}
			for _, call := range forbidden.FindAllString(code, 5) {
				t.Error(call)
			}
		})
	}
}
