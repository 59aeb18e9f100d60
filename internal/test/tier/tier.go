// Package tier sorts tests by how long they take.
//
//	go test -short   leaves out the tests that call [Slow] or [Exhaustive]
//	make test        leaves out those that call [Exhaustive]
//	make test-all    sets KGEN_TESTS=all, in the packages whose tests call [Exhaustive] or [All]
package tier

import (
	"fmt"
	"os"
	"testing"
)

// All reports whether KGEN_TESTS=all asks for the exhaustive tests. It panics if
// the variable has another value, since a typing error must not thin a run.
func All() bool {
	all, err := parse()
	if err != nil {
		panic(err)
	}
	return all
}

// Slow skips the test under -short.
func Slow(tb testing.TB) {
	tb.Helper()
	if testing.Short() {
		tb.Skip("too slow for -short")
	}
}

// Exhaustive skips the test under -short, and unless KGEN_TESTS=all. It fails the
// test if the variable has another value.
func Exhaustive(tb testing.TB) {
	tb.Helper()
	all, err := parse()
	switch {
	case err != nil:
		tb.Fatal(err)
	case !all:
		tb.Skip("runs with KGEN_TESTS=all, as in make test-all")
	default:
		Slow(tb)
	}
}

func parse() (all bool, err error) {
	value := os.Getenv("KGEN_TESTS")
	if value != "" && value != "all" {
		return false, fmt.Errorf(`KGEN_TESTS is %q: set it to "all", or leave it empty`, value)
	}
	return value == "all", nil
}
