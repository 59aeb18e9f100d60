// Package storetest checks that a [kgen.Store] keeps the interface's contract.
// Every store in this module passes it, and so should a back end or a middleware
// of your own.
package storetest

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/kgen/kgen"
)

// Backend describes the store under test. Without Lag and NonAtomicGetOrSet,
// the checks are at their strictest.
type Backend struct {
	// New returns an empty store that shares no entries with any other, counts
	// statistics, and has room for a thousand entries and a value of 256 KiB.
	// It is called once for each test, from parallel tests. The suite closes
	// the store.
	New func(t *testing.T, defaultTTL time.Duration) kgen.Store[string, string]

	// Lag is how long reads may trail an acknowledged write, in a store whose
	// replicas agree only eventually.
	Lag time.Duration
	// NonAtomicGetOrSet allows concurrent calls of GetOrSet each to store
	// their value.
	NonAtomicGetOrSet bool

	// Disconnect, if set, puts the back end of a store that New has returned out
	// of its reach for good. The suite then checks that calls fail with
	// [kgen.ErrUnavailable], and that [kgen.Fallback] serves in its place.
	Disconnect func(t *testing.T, store kgen.Store[string, string])
}

// Run runs the suite as parallel subtests of t. It uses the real clock, and
// waits for less than a second in all where the store has no Lag.
func Run(t *testing.T, backend Backend) {
	if backend.New == nil {
		t.Fatal("storetest: Backend.New is nil")
	}
	type test struct {
		name string
		run  func(*subject)
	}
	tests := []test{
		{"SetAndGet", testSetAndGet},
		{"KeysAndValuesStayText", testKeysAndValuesStayText},
		{"GetMany", testGetMany},
		{"Delete", testDelete},
		{"Clear", testClear},
		{"Entries", testEntries},
		{"GetOrSet", testGetOrSet},
		{"ConcurrentGetOrSet", testConcurrentGetOrSet},
		{"ConcurrentWrites", testConcurrentWrites},
		{"TTL", testTTL},
		{"PassedTTL", testPassedTTL},
		{"Expiry", testExpiry},
		{"Load", testLoad},
		{"LoadIsShared", testLoadIsShared},
		{"LoadFails", testLoadFails},
		{"LoadMayUseTheStore", testLoadMayUseTheStore},
		{"WriteWinsOverLoad", testWriteWinsOverLoad},
		{"CallerLeavesLoad", testCallerLeavesLoad},
		{"LastCallerCancelsLoad", testLastCallerCancelsLoad},
		{"SetMany", testSetMany},
		{"LoadMany", testLoadMany},
		{"LoadManyFails", testLoadManyFails},
		{"WriteWinsOverLoadMany", testWriteWinsOverLoadMany},
		{"LoadManySharesLoads", testLoadManySharesLoads},
		{"Stats", testStats},
		{"DoneContext", testDoneContext},
		{"Close", testClose},
	}
	if backend.Disconnect != nil {
		tests = append(tests, test{"Outage", testOutage})
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			t.Parallel()
			s := &subject{T: t, Backend: backend, store: backend.New(t, defaultTTL)}
			t.Cleanup(func() { s.must("Close", s.store.Close()) })
			var cancel context.CancelFunc
			s.ctx, cancel = context.WithTimeout(t.Context(), patience+backend.Lag)
			defer cancel()
			test.run(s)
		})
	}
}

const (
	defaultTTL = 5 * time.Hour
	// patience bounds a whole test, so that a store that hangs fails it.
	patience = time.Minute
)

// A subject is one test and its store.
type subject struct {
	*testing.T
	Backend
	store kgen.Store[string, string]
	ctx   context.Context
}

func (s *subject) must(call string, err error) {
	s.Helper()
	if err != nil {
		s.Fatalf("%s: %v", call, err)
	}
}

func (s *subject) set(key, value string, ttl time.Duration) {
	s.Helper()
	s.must(fmt.Sprintf("Set(%.40q)", key), s.store.Set(s.ctx, key, value, ttl))
}

// eventually fails the test if check still finds a fault once Lag is over.
func (s *subject) eventually(check func() (fault string)) {
	s.Helper()
	for deadline := time.Now().Add(s.Lag); ; time.Sleep(10 * time.Millisecond) {
		last := !time.Now().Before(deadline)
		fault := check()
		if fault == "" {
			return
		}
		if last {
			s.Fatal(fault)
		}
	}
}

func (s *subject) wantValue(key, want string) {
	s.Helper()
	s.eventually(func() (fault string) {
		if got, found, err := s.store.Get(s.ctx, key); got != want || !found || err != nil {
			return fmt.Sprintf("Get(%.40q) = %.40q, %t, %v; want %.40q", key, got, found, err, want)
		}
		return ""
	})
}

func (s *subject) wantAbsent(key string) {
	s.Helper()
	s.eventually(func() (fault string) {
		if got, found, err := s.store.Get(s.ctx, key); got != "" || found || err != nil {
			return fmt.Sprintf("Get(%.40q) = %.40q, %t, %v; want a miss", key, got, found, err)
		}
		return ""
	})
}

// wantTTL checks what is left of a TTL that was given during this test.
func (s *subject) wantTTL(key string, given time.Duration) {
	s.Helper()
	s.eventually(func() (fault string) {
		if _, ttl, found, err := s.store.GetWithTTL(s.ctx, key); !s.remainsOf(ttl, given) || !found || err != nil {
			return fmt.Sprintf("GetWithTTL(%q) = %v, %t, %v; want what is left of %v", key, ttl, found, err, given)
		}
		return ""
	})
}

func (s *subject) remainsOf(ttl, given time.Duration) bool {
	if given == kgen.NoExpiration {
		return ttl == kgen.NoExpiration
	}
	return ttl <= given && ttl > given-patience-s.Lag
}

// await returns what c delivers, unless the test runs out of patience.
func await[T any](s *subject, what string, c <-chan T) (value T) {
	s.Helper()
	select {
	case value = <-c:
	case <-s.ctx.Done():
		s.Fatalf("gave up waiting for %s", what)
	}
	return value
}
