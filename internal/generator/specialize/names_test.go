package specialize

import (
	"bytes"
	"go/format"
	"testing"
	"testing/fstest"
)

func TestPolicyNamesLoseTheirStem(t *testing.T) {
	templates, err := Parse(fstest.MapFS{
		"placeholder.go": {Data: []byte("package templates; type policy = lruPolicy; type lruLike int")},
		"table.go":       {Data: []byte("package templates; type entry int")},
		"policy_lru.go":  {Data: []byte("package templates; type (lruPolicy int; lruTicks int; lruEntry int; lrus int)")},
	})
	if err != nil {
		t.Fatal(err)
	}
	names := templates.NewScope(nil, nil).Claim("Users")
	for name, want := range map[string]string{
		"lruPolicy": "usersPolicy",
		"lruTicks":  "usersTicks",
		"lruEntry":  "usersLruEntry",
		"lruLike":   "usersLruLike",
		"lrus":      "usersLrus",
	} {
		if got := names.of(name); got != want {
			t.Errorf("%s is called %s, want %s", name, got, want)
		}
	}
	if got := templates.NewScope([]string{"usersTicks"}, nil).Claim("Users").of("lruTicks"); got != "users2Ticks" {
		t.Errorf("beside the user's usersTicks, lruTicks is called %s", got)
	}
}

func TestOutputIsFixedPointOfGofmt(t *testing.T) {
	text := []byte("package p\nfunc f() struct{ A int; B string } { return g() }\n")
	once, _ := format.Source(text)
	settled, err := formatUntilStable(text)
	if err != nil || bytes.Equal(settled, once) {
		t.Fatalf("this text should need two passes; got %v\n%s", err, settled)
	}
	if again, _ := format.Source(settled); !bytes.Equal(again, settled) {
		t.Errorf("gofmt changes\n%s\nto\n%s", settled, again)
	}
}
