package kgen_test

import (
	"context"
	"testing"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/generated/stringstring"
)

// Only on the system's clock does a cache use the horizon, and slide with slack.
// These tests judge each call by the times around it, so no delay can fail them.

func newStrings(t *testing.T, cfg kgen.Config) *stringstring.Cache {
	t.Helper()
	c, err := stringstring.New(cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { c.Close() })
	return c
}

// An interval is the time within which something happened.
type interval struct{ from, to time.Time }

func timed(f func()) interval {
	from := time.Now()
	f()
	return interval{from, time.Now()}
}

// awaitExpiry asks until an entry is absent, which must be from ttl after start
// on, or up to slack later.
func awaitExpiry(t *testing.T, start interval, ttl, slack time.Duration, isPresent func() bool) {
	t.Helper()
	for present := true; present; time.Sleep(200 * time.Microsecond) {
		call := timed(func() { present = isPresent() })
		if age := call.to.Sub(start.from); !present && age < ttl {
			t.Fatalf("absent after %v, with a TTL of %v", age, ttl)
		}
		if age := call.from.Sub(start.to); present && age >= ttl+slack {
			t.Fatalf("present after %v, with a TTL of %v", age, ttl)
		}
	}
}

func TestExpiryIsExactOnTheSystemClock(t *testing.T) {
	t.Parallel()
	const ttl = 1200 * time.Millisecond // beyond the horizon at first
	c := newStrings(t, kgen.Config{})
	write := timed(func() { _ = c.Set("key", "value", ttl) })
	awaitExpiry(t, write, ttl, 0, func() bool {
		_, ok := c.Get("key")
		return ok
	})
}

func TestSlidingEntryOutlivesItsSpanByLittle(t *testing.T) {
	t.Parallel()
	const span = 640 * time.Millisecond
	for name, pin := range map[string]bool{"without the mutex": false, "pinned": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := newStrings(t, kgen.Config{ExpireAfterAccess: true})
			last := timed(func() { _ = c.Set("key", "value", span) })
			if pin {
				c.Keys()
			}
			// Some of these hits move the deadline, and the others fall within its slack.
			for range 20 {
				time.Sleep(span / 200)
				var hit bool
				call := timed(func() { _, hit = c.Get("key") })
				if hit {
					last = call
				}
			}
			awaitExpiry(t, last, span, span/64, func() bool { return c.Exists("key") })
		})
	}
}

func TestRefreshFallsDueOnTimeOnTheSystemClock(t *testing.T) {
	t.Parallel()
	const age = 1200 * time.Millisecond // beyond the horizon at first
	c := newStrings(t, kgen.Config{RefreshAfter: age})
	refreshed := make(chan time.Time, 1)
	load := func(context.Context, string) (string, time.Duration, error) {
		refreshed <- time.Now()
		return "new", time.Hour, nil
	}
	write := timed(func() { _ = c.Set("key", "old", time.Hour) })
	// The last of these hits begins after the refresh is due.
	for due := false; !due && len(refreshed) == 0; time.Sleep(200 * time.Microsecond) {
		due = time.Since(write.to) >= age
		if _, err := c.GetOrLoad(t.Context(), "key", load); err != nil {
			t.Fatal(err)
		}
	}
	select {
	case at := <-refreshed:
		if got := at.Sub(write.from); got < age {
			t.Errorf("refreshed after %v, with a RefreshAfter of %v", got, age)
		}
	case <-time.After(time.Minute):
		t.Error("a hit after RefreshAfter started no refresh")
	}
}
