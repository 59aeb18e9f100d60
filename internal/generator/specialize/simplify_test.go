package specialize

import (
	"cmp"
	"go/types"
	"slices"
	"strings"
	"testing"

	"github.com/kgen/kgen/internal/generator/load"
)

// specialize returns what becomes of a template that imports nothing, for a
// cache Users in a package that declares the given names.
func specialize(t *testing.T, text string, declared ...string) string {
	t.Helper()
	file := template{"cache.go", []byte("package templates\n" + text)}
	var templates Templates
	if _, err := templates.scanFile(file); err != nil {
		t.Fatal(err)
	}
	p := newProgram(&load.Package{Types: types.NewPackage("app", "app")}, nil, []template{file})
	code, err := p.specialize(templates.NewScope(declared, nil).Claim("Users"))
	if err != nil {
		t.Fatal(err)
	}
	_, body, _ := strings.Cut(string(code), "import ()\n")
	return body
}

// sameCode compares all but indentation and blank lines, and takes | for a line's end.
func sameCode(t *testing.T, got, want string) {
	t.Helper()
	lines := func(code string) []string {
		var lines []string
		for line := range strings.Lines(strings.ReplaceAll(code, " | ", "\n")) {
			if words := strings.Fields(line); len(words) > 0 {
				lines = append(lines, strings.Join(words, " "))
			}
		}
		return lines
	}
	if !slices.Equal(lines(got), lines(want)) {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestFold(t *testing.T) {
	const helpers = `
const on, off = true, false
func nothing(int) {}
func alsoNothing() { nothing(1) }
func same(n int) int { return n }
func valid(int) bool { return on }
`
	for _, test := range []struct{ name, body, want string }{
		{"true", "// Why. | if on { | // How. | f(1) | } else { | // Gone. | f(2) | }", "// Why. | // How. | f(1)"},
		{"false", "f(0) // Stays. | // Gone. | if off { | f(1) | } // Gone. | f(2)", "f(0) // Stays. | f(2)"},
		{"else", "if !on { | f(1) | } else { | f(2) | }", "f(2)"},
		{"else if", "if off { | f(1) | } else if x { | f(2) | }", "if x { | f(2) | }"},
		{"true else if", "if x { | f(1) | } else if on { | f(2) | } else { | f(3) | }", "if x { | f(1) | } else { | f(2) | }"},
		{"false else if", "if x { | f(1) | } else if off { | f(2) | }", "if x { | f(1) | }"},
		{"else if with init", "if x { | f(1) | } else if y := f(2); on { | x = y | }", "if x { | f(1) | } else { | y := f(2) | x = y | }"},
		{"operands", "x = on && x && !(off || f(1)) && on", "x = x && !f(1)"},
		{"decisive", "x = x || on | x = off && f(1)", "x = true | x = false"},
		{"effect", "if f(1) && off { | f(2) | }", "if f(1) && false { | f(2) | }"},
		{"init", "if y := f(1); off && y { | f(2) | }", "f(1)"},
		{"shadow", "if on { | x := f(1) | print(x) | } | print(x)", "{ | x := f(1) | print(x) | } | print(x)"},
		{"unreachable", "if on { | y := 1 | panic(y) | } | // Gone. | y := 2 | f(y)", "y := 1 | panic(y)"},
		{"case", "switch { | case off: | f(1) | case x: | f(2) | }", "switch { | case x: | f(2) | }"},
		{"empty calls", "// Gone. | nothing(1) | alsoNothing() |  | // Stays. | nothing(2) | f(1)", "// Stays. | f(1)"},
		{"empty blocks", "for i := range 3 { | if x { | nothing(i) | } | } | f(1)", "f(1)"},
		{"trivial calls", "n := 1 | if valid(n) { | f(same(n)) | }", "n := 1 | f(n)"},
		{"unused", "var m int | m = 1 | n, y := 2, f(1) | if off { | f(m + n) | } | x = y", "_, y := 2, f(1) | x = y"},
		{"unused beside old", "n, x := 2, f(1) | nothing(n)", "_, x = 2, f(1)"},
		{"unused in range", "for i, r := range \"ab\" { | nothing(i + int(r)) | f(1) | }", "for range \"ab\" { | f(1) | }"},
		{"unused in init", "if n := 1; x { | nothing(n) | f(1) | }", "if x { | f(1) | }"},
	} {
		t.Run(test.name, func(t *testing.T) {
			const start, end = "(x bool, f func(int) bool) {\n", "\n}\n"
			got := specialize(t, "func New"+start+strings.ReplaceAll(test.body, " | ", "\n")+end+helpers)
			sameCode(t, got, "func NewUsers"+start+test.want+end)
		})
	}
}

func TestPrune(t *testing.T) {
	sameCode(t, specialize(t, `
type Cache struct {
	used int
	// Gone.
	unused other // Gone.
	_ [8]byte
	part
	pair pair
}
func (c *Cache) Exported() { c.used, c.pair = second, pair{1, 2}; _ = sizer(&c.part) }
// Gone.
func (c *Cache) unexported() { c.unused.recur() }

type other struct{}
func (o other) Exported() {}
func (o other) recur() { o.recur() }

type pair struct {
	a int
	b int
}
type sizer interface{ size() int }
type part struct{}
func (part) size() int { return 1 }

const (
	first = iota
	second
	third
)
// Gone.
var (
	a = 1
	b = a
)
`), `
type Users struct {
	used int
	_ [8]byte
	usersPart
	pair usersPair
}
func (c *Users) Exported() {
	c.used, c.pair = usersSecond, usersPair{1, 2}
	_ = usersSizer(&c.usersPart)
}
type usersPair struct {
	a int
	b int
}
type usersSizer interface{ size() int }
type usersPart struct{}
func (usersPart) size() int { return 1 }
const (
	usersFirst = iota
	usersSecond
)
`)
}

func TestComments(t *testing.T) {
	sameCode(t, specialize(t, `
// Cache is made by [New], unlike [kgen.Cache]. New entries go in a table.
// Each Cache has an [entry], which newEntry puts at slots[entry].
type Cache struct{ *entry }

// An entry is an entry of the table.
type entry struct{}

// newEntry is not c.newEntry.
func newEntry() *entry { return nil }

func New() Cache { return Cache{newEntry()} }
`), `
// Users is made by [NewUsers], unlike [kgen.Cache]. New entries go in a table.
// Each Users has an [usersEntry], which usersNewEntry puts at slots[entry].
type Users struct{ *usersEntry }
// usersEntry is an entry of the table.
type usersEntry struct{}
// usersNewEntry is not c.newEntry.
func usersNewEntry() *usersEntry { return nil }
func NewUsers() Users { return Users{usersNewEntry()} }
`)
}

func TestLocalsGiveWay(t *testing.T) {
	sameCode(t, specialize(t, `
const limit = 1
func New(x any) {
	switch usersLimit := x.(type) {
	case int:
		print(usersLimit + limit)
	}
}`), `
const usersLimit = 1
func NewUsers(x any) {
	switch usersLimit2 := x.(type) {
	case int:
		print(usersLimit2 + usersLimit)
	}
}`)
}

func TestHiddenBuiltinsStayConstant(t *testing.T) {
	sameCode(t,
		specialize(t, `type Cache [max(1+1, 0) * len("abc")]any`, "max", "len", "any"),
		`type Users [(1 + 1) * int(3)]interface{}`)
}

func TestPrefixes(t *testing.T) {
	scope := (&Templates{names: []string{"shard", "keyCell", "cell"}}).NewScope([]string{"takenShard"}, nil)
	for _, test := range [][2]string{
		{"Users", "users"}, {"users", "users2"}, {"UsersKey", "usersKey2"}, {"Taken", "taken2"},
		{"LRU", "lru"}, {"HTTPCache", "httpCache"}, {"IDs", "ids"}, {"Écoles", "écoles"}, {"缓存", ""},
	} {
		if got, want := scope.Claim(test[0]).prefix, cmp.Or(test[1], test[0]); got != want {
			t.Errorf("%s: got %s, want %s", test[0], got, want)
		}
	}
}
