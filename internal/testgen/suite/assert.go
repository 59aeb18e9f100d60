package suite

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
)

// each runs test on every case, in order of name.
func each[T any](t *testing.T, cases map[string]T, test func(*testing.T, T)) {
	for _, name := range slices.Sorted(maps.Keys(cases)) {
		t.Run(name, func(t *testing.T) { test(t, cases[name]) })
	}
}

// inBubble has test run in a synctest bubble, where a cache's timers go off only if it sleeps.
func inBubble[T any](test func(*testing.T, T)) func(*testing.T, T) {
	return func(t *testing.T, c T) { synctest.Test(t, func(t *testing.T) { test(t, c) }) }
}

// shardCounts are the cases of a test that must hold however a cache is split.
var shardCounts = map[string]int{"default shards": 0, "1 shard": 1, "16 shards": 16}

// span returns the numbers from lo to just below hi.
func span(lo, hi int) (numbers []int) {
	for n := lo; n < hi; n++ {
		numbers = append(numbers, n)
	}
	return numbers
}

func sorted(numbers []int) []int { return slices.Sorted(slices.Values(numbers)) }

func equal[T comparable](t tester, what string, got, want T) {
	if got != want {
		t.Helper()
		t.Errorf("%s = %+v; want %+v", what, got, want)
	}
}

func equalSlices[T comparable](t tester, what string, got, want []T) {
	if !slices.Equal(got, want) {
		t.Helper()
		t.Errorf("%s = %+v; want %+v", what, got, want)
	}
}

func atMost[T cmp.Ordered](t tester, what string, got, most T) {
	if got > most {
		t.Helper()
		t.Errorf("%s = %v; want at most %v", what, got, most)
	}
}

func noError(t tester, what string, err error) {
	if err != nil {
		t.Helper()
		t.Errorf("%s: %v", what, err)
	}
}

func errorIs(t tester, what string, err, want error) {
	if !errors.Is(err, want) {
		t.Helper()
		t.Errorf("%s: error is %v; want %v", what, err, want)
	}
}

func errorNames(t tester, what string, err error, cause string) {
	if err == nil || !strings.Contains(strings.ToLower(err.Error()), strings.ToLower(cause)) {
		t.Helper()
		t.Errorf("%s: error is %v; want one that names %q", what, err, cause)
	}
}
