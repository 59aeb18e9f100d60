package source

import (
	"fmt"
	"go/token"
	"log"
	"slices"
	"strings"
	"testing"
)

func Example() {
	cfg := Config{Policies: []string{"adaptive"}, Fset: token.NewFileSet()}
	dirs, _, err := Find(cfg, []string{"github.com/kgen/kgen/generated/stringany"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(dirs[0].Files[0].Directives[0], dirs[0].Outputs[0].Name)
	// Output: //kgen:cache Cache key=string value=any policy=adaptive cache_kgen.go
}

func TestNameTags(t *testing.T) {
	for name, want := range map[string]string{
		"a_linux.go": "linux", "a_arm64_test.go": "arm64", "a_js_wasm.pb.go": "js wasm", "linux_linux.go": "linux",
		"linux.go": "", "linux_amd64.go": "amd64", "a_linux_b.go": "", "a_unix.go": "", "a_amd64_linux.go": "linux",
	} {
		if got := nameTags(name); !slices.Equal(got, strings.Fields(want)) {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}

func TestUnreadableFileNamesTheCause(t *testing.T) {
	const directive = "//kgen:cache C key=int value=int"
	for text, want := range map[string]string{
		"// Gr\xf6\xdfe.\npackage p\n" + directive: "a.go:1:6: file has a directive but no legible package clause (illegal UTF-8 encoding)",
		"// Old Mac.\rpackage p\r" + directive:     "LF or CRLF",
	} {
		if _, errs := parseFile(Config{Fset: token.NewFileSet()}, "a.go", []byte(text)); !strings.Contains(errs.Error(), want) {
			t.Errorf("%q: got %v", text, errs)
		}
	}
}

func TestParseFile(t *testing.T) {
	file, errs := parseFile(Config{Fset: token.NewFileSet()}, "a_linux.go", []byte(`//go:build a || b

package p

import "C"

const text = `+"`\n//kgen:cache Quoted key=int value=int\n`"+`

//line other.go:100
func broken( {
	//kgen:cache Inner key=int value=int
`))
	if errs != nil || len(file.Directives) != 1 || file.Directives[0].NamePos.String() != "a_linux.go:13:15" {
		t.Errorf("got %v, %v", file.Directives, errs)
	}
	if got := file.Constraint().String(); got != "(a || b) && linux && cgo" {
		t.Errorf("the constraint is %s", got)
	}
}
