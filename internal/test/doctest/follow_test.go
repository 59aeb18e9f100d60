package doctest_test

import (
	"os"
	"strings"
	"testing"

	"github.com/kgen/kgen/internal/test/doctest"
	"github.com/kgen/kgen/internal/test/redistest"
	"github.com/kgen/kgen/internal/test/testmod"
	"github.com/kgen/kgen/internal/test/tier"
)

func TestReadme(t *testing.T) {
	tier.Slow(t)
	follow(t, newModule(t), "README.md")
}

func TestTutorial(t *testing.T) {
	tier.Exhaustive(t)
	follow(t, t.TempDir(), "docs/tutorial.md", "127.0.0.1:8080", "127.0.0.1:"+redistest.FreePort(t))
}

func TestRecipes(t *testing.T) {
	tier.Exhaustive(t)
	follow(t, newModule(t), "docs/recipes.md",
		"127.0.0.1:6379", redistest.Start(t).Addr,
		"127.0.0.1:6380", "127.0.0.1:"+redistest.FreePort(t))
}

func newModule(t *testing.T) (dir string) {
	t.Helper()
	m, err := testmod.New(t.TempDir(), "example.com/users")
	if err != nil {
		t.Fatal(err)
	}
	return m.Dir
}

// follow follows a page of the manual, with each of its addresses replaced by the one after it.
func follow(t *testing.T, dir, page string, addresses ...string) {
	t.Helper()
	if err := testmod.Use(testmod.Root + "/..."); err != nil {
		t.Fatal(err)
	}
	text, err := os.ReadFile("../../../" + page)
	if err != nil {
		t.Fatal(err)
	}
	if err := doctest.Follow(t.Context(), dir, page, strings.NewReplacer(addresses...).Replace(string(text))); err != nil {
		t.Error(err)
	}
}

func TestFollowFindsFaults(t *testing.T) {
	const file = "Save `a/b.go`:\n\n```go\npackage b\n```\n"
	for _, test := range []struct{ console, want string }{
		{"$ cat a/b.go\npackage b\n$ true\n", ""},
		{"$ echo one two\no… two\n", ""},
		{"$ sh -c 'echo up; exec sleep 1000' &\nup\n", ""},
		{"$ true\n$ cat a/b.go\npackage c\n", "page.md:8: cat a/b.go printed\npackage b"},
		{"$ echo more\n", "page.md:7: echo more printed"},
		{"$ echo one; echo two\no…\n", "printed"},
		{"$ echo one\no.e\n", "printed"},
		{"$ echo one; false\none\n", "exit status 1"},
		{"$ echo down &\nup\n", "printed\ndown"},
		{"$ go get -tool " + testmod.Root + "/cmd/kgen@latest\n", "go.mod"},
		{"true\n", "page.md:7: a console block must begin"},
		{"", "no console block has a command"},
	} {
		err := doctest.Follow(t.Context(), t.TempDir(), "page.md", file+"```console\n"+test.console+"```\n")
		if (err == nil) != (test.want == "") || err != nil && !strings.Contains(err.Error(), test.want) {
			t.Errorf("%s\ngave %v; want %q", test.console, err, test.want)
		}
	}
}
