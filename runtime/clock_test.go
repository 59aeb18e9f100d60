package runtime

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen"
)

func newClock(cfg kgen.Config) *Clock {
	c := new(Clock)
	c.init(&cfg)
	return c
}

type stoppedClock struct{}

func (stoppedClock) Now() time.Time { return time.Unix(1e9, 0) }

func TestOnlyTheSystemClockIsCountedOrCoarse(t *testing.T) {
	check := func(t *testing.T, user kgen.Clock, want bool) {
		t.Helper()
		c := newClock(kgen.Config{Clock: user, ClockResolution: time.Hour})
		if coarse := c.coarse.Load() != Unread; c.counted != want || coarse != want {
			t.Errorf("counted is %t, and coarse %t; want %t", c.counted, coarse, want)
		}
	}
	check(t, nil, hasCycles)
	check(t, stoppedClock{}, false)
	synctest.Test(t, func(t *testing.T) { check(t, nil, false) })
}

func TestCoarseClockKeepsTicking(t *testing.T) {
	c := &Core[int, int]{Config: kgen.Config{ClockResolution: time.Millisecond}}
	c.Clock.init(&c.Config)
	c.start()
	defer c.ticker.stop()
	wanted, start := c.Clock.exact()+int64(5*time.Millisecond), time.Now()
	for hasCycles && c.Clock.coarse.Load() < wanted {
		if time.Since(start) > time.Minute {
			t.Fatal("the coarse clock has not advanced by 5 ms in a minute")
		}
		time.Sleep(time.Millisecond)
	}
	if before, now := c.Clock.coarse.Load(), c.Clock.Now(); now < before || now > c.Clock.exact() {
		t.Errorf("Now is %d, which is not between the last tick, %d, and the present", now, before)
	}
}

func TestHorizonIsNeverPastNorFarAhead(t *testing.T) {
	c := newClock(kgen.Config{})
	// This is many windows of the counter.
	for start := time.Now(); time.Since(start) < 50*time.Millisecond; {
		before, horizon, after := c.exact(), c.Horizon(), c.exact()
		if horizon < before || horizon > after+int64(horizonMargin) {
			t.Fatalf("between %d and %d, the horizon was %d", before, after, horizon)
		}
	}
}

func TestPassedIsExactOnTheSystemClock(t *testing.T) {
	c := newClock(kgen.Config{})
	deadline := later(c.exact(), 20*time.Millisecond)
	for passed := false; !passed; {
		before := c.exact()
		passed = c.Passed(deadline, Unread)
		if after := c.exact(); passed && after < deadline || !passed && before >= deadline {
			t.Fatalf("between %d and %d, Passed(%d) = %t", before, after, deadline, passed)
		}
	}
}

func TestCounterLeavesItsWindowLongBeforeTheHorizonComes(t *testing.T) {
	start := cycles()
	time.Sleep(horizonLife)
	if moved := cycles() - start; moved < cycleWindow() || hasCycles != (cycleWindow() > 0) {
		t.Errorf("in %v the counter moved by %d, and its window is %d", horizonLife, moved, cycleWindow())
	}
}

func TestSlackIsASmallShareOfTheSpan(t *testing.T) {
	system, fake := newClock(kgen.Config{}), newClock(kgen.Config{Clock: stoppedClock{}})
	for span, want := range map[time.Duration]time.Duration{1: 0, 64 * time.Second: time.Second, time.Hour: 2 * time.Second} {
		if system.slack(span) != want || fake.slack(span) != 0 {
			t.Errorf("a span of %v has a slack of %v, and %v on a Config.Clock; want %v and 0", span, system.slack(span), fake.slack(span), want)
		}
	}
}

// A read that stalls after an early horizon would not slide or refresh an entry
// that was amended meanwhile.
func TestEarlyHorizonServesOnlyForExpiry(t *testing.T) {
	for cfg, want := range map[kgen.Config]bool{
		{}:                          hasCycles,
		{Clock: stoppedClock{}}:     false,
		{ExpireAfterAccess: true}:   false,
		{RefreshAfter: time.Minute}: false,
	} {
		var c Clock
		c.init(&cfg)
		c.Deadline(kgen.NoExpiration)
		if got := c.EarlyHorizon(); got != Unread {
			t.Errorf("%+v: without deadlines, the early horizon is %d", cfg, got)
		}
		_, now := c.Deadline(time.Hour)
		if got := c.EarlyHorizon(); (got > now) != want {
			t.Errorf("%+v: with a deadline, the early horizon is %d at %d", cfg, got, now)
		}
	}
}
