package suite

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/kgen/kgen"
)

const (
	forever = kgen.NoExpiration
	passed  = -time.Second // a TTL that has already passed
)

var errSource = errors.New("the source failed")

// tester is what *testing.T and *rapid.T have in common.
type tester interface {
	Helper()
	Context() context.Context
	Cleanup(func())
	Errorf(format string, args ...any)
	Fatalf(format string, args ...any)
}

// A fixture is a cache with a record of its removals, and assertions about both.
// Their failures are not fatal, so any goroutine may make them.
type fixture struct {
	cache
	t tester

	mu      sync.Mutex
	removed []removal // since the last call of take
}

// A removal is one call of OnRemove.
type removal struct {
	key, value int
	why        kgen.Cause
}

func (r removal) String() string { return fmt.Sprintf("%d=%d %v", r.key, r.value, r.why) }

// open returns a fixture that records removals.
func (s Subject) open(t tester, cfg kgen.Config, opts ...option) *fixture {
	t.Helper()
	var f *fixture
	record := kgen.OnRemove(func(key, value int, why kgen.Cause) {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.removed = append(f.removed, removal{key, value, why})
	})
	f = s.openBare(t, cfg, spies{}, append([]option{record}, opts...)...)
	return f
}

// openBare returns a fixture that records nothing, so the cache may have no
// OnRemove at all. The cache is closed when the test ends, which has a build
// with the tag kgeninvariants check its structure.
func (s Subject) openBare(t tester, cfg kgen.Config, spies spies, opts ...option) *fixture {
	t.Helper()
	c, err := s.build(cfg, spies, opts...)
	if err != nil {
		t.Fatalf("making a cache with %+v: %v", cfg, err)
	}
	t.Cleanup(func() { noError(t, "Close", c.Close()) })
	return &fixture{cache: c, t: t}
}

// take returns the removals since its last call.
func (f *fixture) take() []removal {
	f.mu.Lock()
	defer f.mu.Unlock()
	removed := f.removed
	f.removed = nil
	return removed
}

func (f *fixture) set(key, value int, ttl time.Duration) {
	if err := f.Set(key, value, ttl); err != nil {
		f.t.Helper()
		f.t.Errorf("Set(%d, %d, %v): %v", key, value, ttl, err)
	}
}

// fill stores the keys from lo to just below hi, each with itself as its value.
func (f *fixture) fill(lo, hi int, ttl time.Duration) {
	for key := lo; key < hi; key++ {
		f.set(key, key, ttl)
	}
}

// deleteKeys calls DeleteKeysFunc, which the subject must have.
func (f *fixture) deleteKeys(match func(int) bool) int {
	return f.cache.(laterMethods[int]).DeleteKeysFunc(match)
}

// setMaxBytes calls SetMaxBytes, which the subject must have.
func (f *fixture) setMaxBytes(n int64) error { return f.cache.(laterMethods[int]).SetMaxBytes(n) }

// drain evicts all entries but one, which a policy that has lost track of any cannot do.
func (f *fixture) drain() {
	f.t.Helper()
	noError(f.t, "SetCapacity(1)", f.SetCapacity(1))
	atMost(f.t, "Size after SetCapacity(1)", f.Size(), 1)
}

func (f *fixture) wantValue(key, want int) {
	if got, ok := f.Peek(key); !ok || got != want {
		f.t.Helper()
		f.t.Errorf("Peek(%d) = %d, %t; want %d, true", key, got, ok, want)
	}
}

func (f *fixture) wantAbsent(key int) {
	if got, ok := f.Peek(key); ok || got != 0 {
		f.t.Helper()
		f.t.Errorf("Peek(%d) = %d, %t; want 0, false", key, got, ok)
	}
}

func (f *fixture) wantTTL(key int, want time.Duration) {
	f.t.Helper()
	if _, got, ok := f.GetWithTTL(key); !ok || got != want {
		f.t.Errorf("GetWithTTL(%d) gives %v, %t; want %v, true", key, got, ok, want)
	}
}

func (f *fixture) wantSize(want int) {
	f.t.Helper()
	equal(f.t, "Size", f.Size(), int64(want))
}

// wantRemoved checks the removals since the last look, in any order.
func (f *fixture) wantRemoved(want ...removal) {
	f.t.Helper()
	order := func(a, b removal) int { return cmp.Or(a.key-b.key, a.value-b.value) }
	got := f.take()
	slices.SortFunc(got, order)
	slices.SortFunc(want, order)
	equalSlices(f.t, "removals", got, want)
}

// wantCauses checks the number of removals of each cause since the last look.
func (f *fixture) wantCauses(want causes) {
	f.t.Helper()
	got := causes{}
	for _, r := range f.take() {
		got[r.why]++
	}
	if !maps.Equal(got, want) {
		f.t.Errorf("removals by cause = %v; want %v", got, want)
	}
}

type causes map[kgen.Cause]int

// A fakeClock moves only when it is told to.
type fakeClock struct{ elapsed atomic.Int64 }

func (c *fakeClock) Now() time.Time { return time.Unix(1e9, c.elapsed.Load()) }

func (c *fakeClock) advance(d time.Duration) { c.elapsed.Add(int64(d)) }
