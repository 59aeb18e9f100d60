package storetest

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/kgen/kgen"
)

func testSetAndGet(s *subject) {
	s.wantAbsent("k")
	for _, value := range []string{"first", "second", ""} {
		s.set("k", value, time.Hour)
		s.wantValue("k", value)
	}
	s.wantAbsent("other")
}

func testKeysAndValuesStayText(s *subject) {
	want := map[string]string{"large": strings.Repeat("0123456789abcdef", 16<<10)}
	for _, key := range []string{
		"", " ", "k", "K", "k ", "*", "k*", "?", "[a-z]", `\`, "{", "}", "{}", "{k}", "a{k}", "}{",
		"a\r\nb", "\x00", "\xff\xfe", "ключ", "%s", "../k", strings.Repeat("long", 250),
	} {
		want[key] = key + "\x00\r\n\xc1"
	}
	for key, value := range want {
		s.set(key, value, time.Hour)
	}
	for key, value := range want {
		s.wantValue(key, value)
	}
	s.wantEntries(want)

	s.must("Delete", s.store.Delete(s.ctx, "*", "{k}"))
	delete(want, "*")
	delete(want, "{k}")
	s.wantEntries(want)
}

// fill stores n entries for an hour, and returns them.
func (s *subject) fill(n int) map[string]string {
	s.Helper()
	entries := make(map[string]string, n)
	for i := range n {
		key, value := "key"+strconv.Itoa(i), "value"+strconv.Itoa(i)
		s.set(key, value, time.Hour)
		entries[key] = value
	}
	return entries
}

// wantEntries checks that Entries yields just want, all stored for an hour.
func (s *subject) wantEntries(want map[string]string) {
	s.Helper()
	s.eventually(func() (fault string) {
		got := map[string]string{}
		for e, err := range s.store.Entries(s.ctx) {
			if err != nil {
				return fmt.Sprintf("Entries: %v", err)
			}
			if value, ok := want[e.Key]; !ok || e.Value != value || !s.remainsOf(e.TTL, time.Hour) {
				return fmt.Sprintf("Entries yields %.40q: %.40q for %v, which is not stored", e.Key, e.Value, e.TTL)
			}
			got[e.Key] = e.Value
		}
		if len(got) != len(want) {
			return fmt.Sprintf("Entries yields %d keys of %d", len(got), len(want))
		}
		return ""
	})
}

func testGetMany(s *subject) {
	if got, err := s.store.GetMany(s.ctx, nil); len(got) != 0 || err != nil {
		s.Errorf("GetMany of no keys = %v, %v", got, err)
	}
	stored := s.fill(100)
	present := append(slices.Collect(maps.Keys(stored)), "key7") // in no order, and one twice
	var keys []string
	for _, key := range present {
		keys = append(keys, "no "+key, key)
	}
	s.eventually(func() (fault string) {
		got, err := s.store.GetMany(s.ctx, keys)
		if len(got) != len(present) || err != nil {
			return fmt.Sprintf("GetMany = %d entries, %v; want %d", len(got), err, len(present))
		}
		for i, e := range got {
			if e.Key != present[i] || e.Value != stored[e.Key] || !s.remainsOf(e.TTL, time.Hour) {
				return fmt.Sprintf("entry %d of GetMany is %v; want that of %q", i, e, present[i])
			}
		}
		return ""
	})
}

func testDelete(s *subject) {
	want := s.fill(100)
	s.must("Delete of no keys", s.store.Delete(s.ctx))
	s.wantValue("key1", "value1")

	keys := []string{"absent", "key1"}
	for i := range 50 {
		keys = append(keys, "key"+strconv.Itoa(i))
	}
	s.must("Delete", s.store.Delete(s.ctx, keys...))
	for _, key := range keys {
		s.wantAbsent(key)
		delete(want, key)
	}
	s.wantEntries(want)

	s.set("key1", "again", time.Hour)
	s.wantValue("key1", "again")
}

func testClear(s *subject) {
	s.must("Clear of nothing", s.store.Clear(s.ctx))
	stored := s.fill(100)
	s.wantValue("key1", "value1")
	s.must("Clear", s.store.Clear(s.ctx))
	for key := range stored {
		s.wantAbsent(key)
	}
	s.wantEntries(nil)

	s.set("key1", "again", time.Hour)
	s.wantValue("key1", "again")
}

func testEntries(s *subject) {
	s.wantEntries(nil)
	want := s.fill(600)
	s.wantEntries(want)

	// The loop's body may use the store, and may stop early.
	for e, err := range s.store.Entries(s.ctx) {
		s.must("Entries", err)
		s.must("Delete", s.store.Delete(s.ctx, e.Key))
		delete(want, e.Key)
		if len(want) == 590 {
			break
		}
	}
	s.wantEntries(want)
}

func testGetOrSet(s *subject) {
	if got, found, err := s.store.GetOrSet(s.ctx, "k", "first", time.Hour); got != "first" || found || err != nil {
		s.Fatalf("GetOrSet of an absent key = %q, %t, %v", got, found, err)
	}
	s.wantValue("k", "first")
	if got, found, err := s.store.GetOrSet(s.ctx, "k", "second", 2*time.Hour); got != "first" || !found || err != nil {
		s.Fatalf("GetOrSet of a present key = %q, %t, %v", got, found, err)
	}
	s.wantValue("k", "first")
	s.wantTTL("k", time.Hour)
}

// callers is the number of goroutines in each concurrent test.
const callers = 16

// together calls f once for each caller, all at once, and waits for them.
func together(f func(caller int)) {
	var wg sync.WaitGroup
	start := make(chan struct{})
	for caller := range callers {
		wg.Go(func() {
			<-start
			f(caller)
		})
	}
	close(start)
	wg.Wait()
}

func testConcurrentGetOrSet(s *subject) {
	for round := range 10 {
		var (
			key    = strconv.Itoa(round)
			got    [callers]string
			mu     sync.Mutex
			stored []string
		)
		together(func(caller int) {
			actual, found, err := s.store.GetOrSet(s.ctx, key, strconv.Itoa(caller), time.Hour)
			got[caller] = actual
			if err != nil {
				s.Errorf("GetOrSet: %v", err)
			} else if !found {
				mu.Lock()
				defer mu.Unlock()
				stored = append(stored, actual)
			}
		})
		if len(stored) != 1 && !s.NonAtomicGetOrSet {
			s.Fatalf("%d concurrent calls of GetOrSet stored their value; want 1", len(stored))
		}
		for _, value := range got {
			if !slices.Contains(stored, value) {
				s.Fatalf("GetOrSet returned %q, but only %q were stored", value, stored)
			}
		}
	}
}

func testConcurrentWrites(s *subject) {
	const rounds = 20
	together(func(caller int) {
		own, block := strconv.Itoa(caller), strings.Repeat(string(rune('a'+caller)), 100)
		for round := range rounds {
			value := strconv.Itoa(round)
			for key, value := range map[string]string{own: value, "shared": block} {
				if err := s.store.Set(s.ctx, key, value, time.Hour); err != nil {
					s.Errorf("Set(%q): %v", key, err)
					return
				}
			}
			if got, _, err := s.store.Get(s.ctx, own); err != nil || got != value && s.Lag == 0 {
				s.Errorf("Get(%q) = %q, %v after its only writer stored %q", own, got, err, value)
				return
			}
			if got, found, err := s.store.Get(s.ctx, "shared"); err != nil || found && (got == "" || got != strings.Repeat(got[:1], 100)) {
				s.Errorf(`Get("shared") = %q, %v, which nobody stored`, got, err)
				return
			}
		}
	})
	for caller := range callers {
		s.wantValue(strconv.Itoa(caller), strconv.Itoa(rounds-1))
	}
}

func testTTL(s *subject) {
	// Each write sets a new TTL, longer or shorter.
	for _, ttl := range []time.Duration{time.Hour, kgen.NoExpiration, 3 * time.Hour, 2 * time.Hour} {
		s.set("k", "v", ttl)
		s.wantTTL("k", ttl)
	}
	s.set("k", "v", kgen.DefaultExpiration)
	s.wantTTL("k", defaultTTL)

	const longest, century = time.Duration(1<<63 - 1), 100 * 365 * 24 * time.Hour
	s.set("longest", "v", longest)
	s.eventually(func() (fault string) {
		if _, ttl, _, err := s.store.GetWithTTL(s.ctx, "longest"); ttl < century && ttl != kgen.NoExpiration || err != nil {
			return fmt.Sprintf("the longest TTL has become %v, %v", ttl, err)
		}
		return ""
	})
}

func testPassedTTL(s *subject) {
	const passed = kgen.NoExpiration - 1
	s.set("k", "old", time.Hour)
	s.wantValue("k", "old")
	if got, found, err := s.store.GetOrSet(s.ctx, "k", "new", passed); got != "old" || !found || err != nil {
		s.Errorf("GetOrSet of a present key = %q, %t, %v", got, found, err)
	}
	s.set("k", "new", passed)
	s.wantAbsent("k")

	if got, found, err := s.store.GetOrSet(s.ctx, "set", "v", passed); got != "v" || found || err != nil {
		s.Errorf("GetOrSet of an absent key = %q, %t, %v", got, found, err)
	}
	s.wantAbsent("set")
	s.wantLoad("loaded", loadOf("v", passed), "v")
	s.wantAbsent("loaded")
}

func testExpiry(s *subject) {
	const brief = 200 * time.Millisecond
	s.set("stays", "v", brief)
	s.set("stays", "v", time.Hour)
	s.set("tiny", "v", time.Nanosecond)
	s.set("brief", "v", brief)
	if _, ttl, found, err := s.store.GetWithTTL(s.ctx, "brief"); found && (ttl <= 0 || ttl > brief) || err != nil {
		s.Errorf("GetWithTTL = %v, %v for a TTL of %v", ttl, err, brief)
	}
	time.Sleep(brief + brief/2)
	s.wantAbsent("tiny")
	s.wantAbsent("brief")
	s.wantEntries(map[string]string{"stays": "v"})
}
