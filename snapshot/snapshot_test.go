package snapshot_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"reflect"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/generated/stringstring"
	"github.com/kgen/kgen/generated/uint64bytes"
	"github.com/kgen/kgen/internal/test/tier"
	"github.com/kgen/kgen/snapshot"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// wantError checks that err holds text, and matches target unless that is nil.
func wantError(t *testing.T, err, target error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) || target != nil && !errors.Is(err, target) {
		t.Errorf("got error %v, want %v with %q", err, target, text)
	}
}

func wantEntries[K comparable, V any](t *testing.T, cache kgen.Cache[K, V], want map[K]V) {
	t.Helper()
	if got := maps.Collect(cache.All()); !reflect.DeepEqual(got, want) {
		t.Errorf("the cache holds %.200s, want %.200s", fmt.Sprint(got), fmt.Sprint(want))
	}
}

func newCache[C io.Closer, O any](t testing.TB, build func(kgen.Config, ...O) (C, error), cfg kgen.Config) C {
	t.Helper()
	cache, err := build(cfg)
	must(t, err)
	t.Cleanup(func() { cache.Close() })
	return cache
}

func saved[K, V any](t testing.TB, cache kgen.Cache[K, V]) []byte {
	t.Helper()
	var out bytes.Buffer
	must(t, snapshot.Save(&out, cache))
	return out.Bytes()
}

// valueFor returns the 100 bytes that belong to key.
func valueFor(key uint64) []byte { return fmt.Appendf(nil, "%0100d", key) }

func empty(t testing.TB) *uint64bytes.Cache { return newCache(t, uint64bytes.New, kgen.Config{}) }

// filled returns a cache of the keys below n.
func filled(t testing.TB, n uint64) *uint64bytes.Cache {
	cache := empty(t)
	for key := range n {
		must(t, cache.Set(key, valueFor(key), time.Hour))
	}
	return cache
}

func wantRightValues(t *testing.T, cache *uint64bytes.Cache) {
	t.Helper()
	for key, value := range cache.All() {
		if !bytes.Equal(value, valueFor(key)) {
			t.Fatalf("key %d has the value %q", key, value)
		}
	}
}

func TestRoundTrip(t *testing.T) {
	for _, n := range []uint64{0, 1, 2000} {
		from, into := filled(t, n), newCache(t, uint64bytes.New, kgen.Config{StatsEnabled: true})
		must(t, snapshot.Load(iotest.DataErrReader(iotest.HalfReader(bytes.NewReader(saved(t, from)))), into))
		saved(t, into)
		wantEntries(t, into, maps.Collect(from.All()))
		if s := into.Stats(); s.Hits+s.Misses > 0 {
			t.Errorf("Load and Save counted %d hits and %d misses", s.Hits, s.Misses)
		}
	}
}

func TestTTLsRunWhileDown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		from := newCache(t, stringstring.New, kgen.Config{})
		for key, ttl := range map[string]time.Duration{
			"long gone": time.Second, "one tick ago": time.Hour - 1, "just now": time.Hour,
			"one tick": time.Hour + 1, "hour": 2 * time.Hour, "never": kgen.NoExpiration, "longest": math.MaxInt64,
		} {
			must(t, from.Set(key, "", ttl))
		}
		data := saved(t, from)
		time.Sleep(time.Hour)

		into := newCache(t, stringstring.New, kgen.Config{DefaultTTL: time.Minute})
		must(t, snapshot.Load(bytes.NewReader(data), into))
		want, got := ttls(from), ttls(into)
		if len(got) != 4 || !maps.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	})
}

func ttls[K comparable, V any](cache kgen.Cache[K, V]) map[K]time.Duration {
	left := map[K]time.Duration{}
	for e := range cache.Entries() {
		left[e.Key] = e.TTL
	}
	return left
}

// slow takes a second for each read or write.
type slow struct{ buf bytes.Buffer }

func (s *slow) Write(p []byte) (int, error) { time.Sleep(time.Second); return s.buf.Write(p) }
func (s *slow) Read(p []byte) (int, error)  { time.Sleep(time.Second); return s.buf.Read(p) }

func TestSlowStreamsMoveNoDeadline(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		from, into, stream := filled(t, 2000), empty(t), new(slow)
		must(t, snapshot.Save(stream, from))
		must(t, snapshot.Load(stream, into))
		if got, want := ttls(into), ttls(from); len(got) != 2000 || !maps.Equal(got, want) {
			t.Errorf("%d entries, with TTLs such as %v in place of %v", len(got), got[0], want[0])
		}
	})
}

func TestClockSetBack(t *testing.T) {
	data := saved(t, filled(t, 1))
	synctest.Test(t, func(t *testing.T) { // in which the year is 2000
		into := empty(t)
		must(t, snapshot.Load(bytes.NewReader(data), into))
		if ttl := ttls(into)[0]; ttl <= 0 || ttl > time.Hour {
			t.Errorf("an hour became %v", ttl)
		}
	})
}

func TestLoadRespectsTheCache(t *testing.T) {
	from := newCache(t, stringstring.New, kgen.Config{})
	for key, value := range map[string]string{"held": "old", "small": "fits", "large": strings.Repeat("x", 100)} {
		must(t, from.Set(key, value, 0))
	}
	into := newCache(t, stringstring.New, kgen.Config{MaxCost: 50})
	must(t, into.Set("held", "new", 0))
	must(t, snapshot.Load(bytes.NewReader(saved(t, from)), into))
	wantEntries(t, into, map[string]string{"held": "new", "small": "fits"})

	bounded := newCache(t, uint64bytes.New, kgen.Config{MaxSize: 10})
	must(t, snapshot.Load(bytes.NewReader(saved(t, filled(t, 100))), bounded))
	if bounded.Size() != 10 {
		t.Errorf("a cache of 10 holds %d", bounded.Size())
	}
}

func TestClosedCache(t *testing.T) {
	cache := filled(t, 1)
	data := saved(t, cache)
	must(t, cache.Close())
	wantError(t, snapshot.Load(bytes.NewReader(data), cache), kgen.ErrClosed, "load")

	var out bytes.Buffer
	wantError(t, snapshot.Save(&out, cache), kgen.ErrClosed, "save")
	wantError(t, snapshot.Load(&out, empty(t)), snapshot.ErrDamaged, "truncated")
}

func TestBesideWriters(t *testing.T) {
	tier.Slow(t)
	const stable = 2000
	cache := filled(t, stable)
	var writers sync.WaitGroup
	var done atomic.Bool
	defer writers.Wait()
	defer done.Store(true)
	for range 2 {
		writers.Go(func() {
			for i := uint64(0); !done.Load(); i++ {
				key := i * 7919 % (3 * stable)
				if key >= stable && i%3 == 0 {
					cache.Delete(key)
				} else if err := cache.Set(key, valueFor(key), time.Hour); err != nil {
					t.Error(err)
				}
			}
		})
	}
	for range 3 {
		data := saved(t, cache)
		must(t, snapshot.Load(bytes.NewReader(data), cache))
		var into list[uint64, []byte]
		must(t, snapshot.Load(bytes.NewReader(data), &into))
		times := map[uint64]int{}
		for _, e := range into.entries {
			times[e.Key]++
			if !bytes.Equal(e.Value, valueFor(e.Key)) {
				t.Fatalf("key %d has the value %q", e.Key, e.Value)
			}
		}
		for key := range uint64(stable) {
			if times[key] != 1 {
				t.Fatalf("key %d was saved %d times", key, times[key])
			}
		}
	}
}

// writerFunc is a function as an io.Writer.
type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

func TestStreamErrorsAreReturned(t *testing.T) {
	broken, cache := errors.New("broken"), filled(t, 1000)
	for failAt := 1; ; failAt++ {
		writes := 0
		err := snapshot.Save(writerFunc(func(p []byte) (int, error) {
			writes++
			if writes == failAt {
				return 0, broken
			}
			return len(p), nil
		}), cache)
		if writes < failAt {
			must(t, err)
			break
		}
		wantError(t, err, broken, "save")
	}

	data := saved(t, cache)
	for _, n := range []int{0, 5, 100, len(data) / 2, len(data)} {
		err := snapshot.Load(io.MultiReader(bytes.NewReader(data[:n]), iotest.ErrReader(broken)), empty(t))
		if !errors.Is(err, broken) || errors.Is(err, snapshot.ErrDamaged) {
			t.Errorf("after %d bytes: got %v, want the reader's error alone", n, err)
		}
	}
}
