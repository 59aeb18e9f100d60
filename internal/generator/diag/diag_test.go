package diag_test

import (
	"fmt"
	"go/token"
	"testing"

	"github.com/kgen/kgen/internal/generator/diag"
)

func Example() {
	var errs diag.List
	remedy := diag.Suggest("lur", []string{"fifo", "lru"}, "see the manual")
	errs.Addf(token.Position{Filename: "user.go", Line: 12, Column: 21}, "unknown policy %q; %s", "lur", remedy)
	errs.Addf(token.Position{Filename: "user.go", Line: 3, Column: 1}, "directive has no name; add one")
	fmt.Println(errs.Err())
	// Output:
	// user.go:3:1: directive has no name; add one
	// user.go:12:21: unknown policy "lur"; did you mean "lru"?
}

func TestClosest(t *testing.T) {
	choices := []string{"lfu", "lru", "tinylfu", "adaptive"}
	for word, want := range map[string]string{
		"LRU": "lru", "lr": "lru", "lxu": "lfu", "tiny-lfu": "tinylfu", "adpativ": "adaptive", "arc": "", "": "", "l": "",
	} {
		if got, ok := diag.Closest(word, choices); got != want || ok != (want != "") {
			t.Errorf("Closest(%q) = %q, %v; want %q", word, got, ok, want)
		}
	}
}
