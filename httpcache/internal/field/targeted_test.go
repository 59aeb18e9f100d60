package field_test

import (
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/kgen/kgen/httpcache/internal/field"
)

func TestParseTargeted(t *testing.T) {
	minute := field.Limit{Value: time.Minute, Set: true}
	for text, want := range map[string]field.CacheControl{
		"max-age=60":                         {MaxAge: minute},
		"max-age=1\nmax-age=60;a=b":          {MaxAge: minute},
		`max-age="60"`:                       {MaxAge: field.Limit{Set: true}},
		"no-store=?0, public=?1":             {Public: true},
		`private=("a" "b"), x="a, no-store"`: {Private: true},
	} {
		if got, ok := field.ParseTargeted(lines(text)); got != want || !ok {
			t.Errorf("%q reads as %+v, %t", text, got, ok)
		}
	}
}

// dictionary is the grammar of RFC 9651, but for what a display string may hold.
var dictionary = func() *regexp.Regexp {
	const (
		key  = `[a-z*][a-z0-9_.*-]*`
		bare = `(@?-?\d{1,15}|-?\d{1,12}\.\d{1,3}|%?"([ !#-\[\]-~]|\\["\\])*"|[A-Za-z*][\w!#$%&'*+.^` + "`" + `|~:/-]*|:[A-Za-z0-9+/=]*:|\?[01])`

		parameters = `(; *` + key + `(=` + bare + `)?)*`
		item       = bare + parameters
		member     = key + `(=(` + bare + `|\( *(` + item + `( +` + item + `)* *)?\)))?` + parameters
	)
	return regexp.MustCompile(`^[ \t]*` + member + `([ \t]*,[ \t]*` + member + `)*[ \t]*$`)
}()

func FuzzTargeted(f *testing.F) {
	for _, seed := range []string{
		"", "a,", ",a", "A", "a =1", "a= 1", "a=1.", "a=1.2345", "a=-1.5", "a=@1.5", "a=1234567890123456", "a=?2",
		`a="\x"`, `a="\""`, `a="`, "a=:YQ==:", "a=:", "a=( 1;b  c )", "a=(1", `a=(1"b")`, "a; b=c;d\n*e=f/g", "a=é",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if _, ok := field.ParseTargeted(lines(text)); ok != dictionary.MatchString(strings.ReplaceAll(text, "\n", ",")) {
			t.Errorf("%q is taken: %t", text, ok)
		}
	})
}

// Requests that are not told apart name the same host, and a change of address tells none apart.
func FuzzForwarded(f *testing.F) {
	f.Add("for=a;host=b", "for=c;host=b")
	f.Add(`for="a,b";host=c`, `for=a,b;host=c`)
	f.Add(`Host="a", host=b`, "host=a\nhost=b")
	f.Fuzz(func(t *testing.T, a, b string) {
		via := func(lines []string) string {
			return string(field.AppendForwarded(nil, http.Header{"Forwarded": lines}))
		}
		host := func(text string) string { return field.ForwardedHost(http.Header{"Forwarded": lines(text)}) }
		if via(lines(a)) == via(lines(b)) && !strings.Contains(a+b, `"`) && host(a) != host(b) {
			t.Errorf("%q and %q name different hosts", a, b)
		}
		anonymous := field.ForwardedFor(lines(a), "x")
		if via(anonymous) != via(field.ForwardedFor(anonymous, "y")) {
			t.Errorf("the address counts in %q", anonymous)
		}
	})
}
