package directive_test

import (
	"fmt"
	"go/token"
	"slices"
	"strings"
	"testing"

	"github.com/kgen/kgen/internal/generator/diag"
	"github.com/kgen/kgen/internal/generator/directive"
)

func parse(comment string) (*directive.Directive, diag.List) {
	return directive.Parse(comment, token.Position{Filename: "a.go", Line: 1, Column: 1}, []string{"adaptive", "lru"})
}

func Example() {
	d, _ := directive.Parse("//kgen:cache Users policy=LRU value=*User key=int", token.Position{}, []string{"lru"})
	fmt.Println(d)
	// Output: //kgen:cache Users key=int value=*User policy=lru
}

// normalForms maps what follows the prefix to its normal form.
var normalForms = map[string]string{
	"\tC\tkey=int\t value=chan   int ":                        " C key=int value=chan int policy=adaptive",
	" C key = int value = func(a, b int) error":               " C key=int value=func(a, b int) error policy=adaptive",
	" C key=int value=int // why: policy=lru":                 " C key=int value=int policy=adaptive",
	" C key=int value=struct{ A int `a:\"x  y=z // ]\"` }":    " C key=int value=struct{ A int `a:\"x  y=z // ]\"` } policy=adaptive",
	" C hash=xxhash policy=CUSTOM:Mine[K] value=func() key=K": " C key=K value=func() policy=custom:Mine[K] hash=xxhash",
	" größe key=a/b.C value=int hash=a/b.Sum":                 " größe key=a/b.C value=int policy=adaptive hash=a/b.Sum",
}

func TestNormalForm(t *testing.T) {
	for text, want := range normalForms {
		if d, errs := parse(directive.Prefix + text); errs != nil || d.String() != directive.Prefix+want {
			t.Errorf("%q: got %v, %v", text, d, errs)
		}
	}
}

func TestQualifiers(t *testing.T) {
	for typ, want := range map[string][]string{
		"box.Pair[a.ID, *b.User]":                  {"box", "a", "b"},
		"map[net/netip.Addr][]*net/url.URL":        {"net/netip", "net/url"},
		"gopkg.in/yaml.v3.Node":                    {"gopkg.in/yaml.v3"},
		"9fans.net/go-x/~y/v2.T":                   {"9fans.net/go-x/~y/v2"},
		"func(chan<-net/url.URL, ...a/b.T)":        {"net/url", "a/b"},
		"func(rest...time.Time)":                   {"time"},
		"[n-sha1.Size/2]byte":                      {"sha1"},
		"struct{ A int `see:\"example.com/a.B\"`}": nil,
	} {
		d, errs := parse(directive.Prefix + " C key=int value=" + typ)
		if errs != nil {
			t.Errorf("%s: %v", typ, errs)
			continue
		}
		var got []string
		for _, q := range d.Value.Qualifiers {
			got = append(got, q.Text)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", typ, got, want)
		}
	}
}

// comments maps what is not a directive to whether it was meant as one.
var comments = map[string]bool{
	"// kgen:cache C key=int value=int":     true,
	"//kgen: cache C":                       true,
	"//KGEN:Cache C":                        true,
	"//kgen:caches C":                       true,
	"//kgen:store C":                        true,
	"//kgen:cache\u00a0C key=int value=int": true,
	"//kegn:cache C":                        true,
	"///kgen:cache C":                       true,
	"/*kgen:cache C key=int value=int*/":    true,
	"//go:kgen:cache C":                     true,
	"// +kgen:cache C":                      true,
	"//kgen cache C key=int value=int":      true,
	"//kgen C key=int value=int":            true,

	"// kgen caches things.":                false,
	"// kgen: a generator":                  false,
	"// //kgen:cache C key=int value=int":   false,
	"//\t//kgen:cache C key=int value=int":  false,
	"// See the kgen:cache directive here.": false,
	"//go:generate go tool kgen":            false,
	"//go:generate kgen":                    false,
	"//":                                    false,
}

func TestNearMisses(t *testing.T) {
	for comment, want := range comments {
		if d, errs := parse(comment); d != nil || (len(errs) == 1) != want {
			t.Errorf("%q: got %v, %v", comment, d, errs)
		}
	}
}

func TestLengthIsLimited(t *testing.T) {
	_, errs := parse(directive.Prefix + " C key=int value=" + strings.Repeat("[]", 1<<20) + "int")
	if len(errs) != 1 || !strings.Contains(errs[0].Message, "longer than 4096 bytes") {
		t.Errorf("got %.100v", errs)
	}
}

func FuzzParse(f *testing.F) {
	for text := range normalForms {
		f.Add(directive.Prefix + text)
	}
	for comment := range comments {
		f.Add(comment)
	}
	f.Fuzz(func(t *testing.T, comment string) {
		comment, _, _ = strings.Cut(comment, "\n") // a directive is one line
		d, errs := parse(comment)
		for _, err := range errs {
			if err.Pos.Column < 1 || err.Pos.Column > len(comment) || !strings.Contains(err.Message, "; ") {
				t.Errorf("an error lacks its position or its remedy: %v", err)
			}
		}
		if d == nil && errs == nil && strings.HasPrefix(comment, directive.Prefix) {
			t.Error("the directive was ignored")
		}
		if d == nil || errs != nil || len(d.String()) > 4096 {
			return
		}
		if again, errs := parse(d.String()); errs != nil || again.String() != d.String() {
			t.Errorf("%s parses to %v, %v", d, again, errs)
		}
	})
}
