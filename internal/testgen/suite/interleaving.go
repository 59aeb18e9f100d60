package suite

import (
	"sync/atomic"
	"testing"
	"time"

	"github.com/kgen/kgen"
)

// interleaving is the topic of races that are too narrow to meet by chance. It
// holds a call up in the user code that the call runs, and makes another meanwhile.
type interleaving struct{ Subject }

// overlap runs f on another goroutine, and gives it time to finish unless it has
// to wait for the caller. The function that it returns waits for f.
func overlap(f func()) (wait func()) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		f()
	}()
	select {
	case <-done:
	case <-time.After(3 * time.Millisecond):
	}
	return func() { <-done }
}

// A trapClock calls spring during the reading at which its countdown reaches 0.
type trapClock struct {
	fakeClock
	countdown atomic.Int64
	spring    func()
}

func (c *trapClock) Now() time.Time {
	if c.countdown.Add(-1) == 0 {
		c.spring()
	}
	return c.fakeClock.Now()
}

// To overwrite an entry that has a deadline, Set must read the clock after it
// has found the entry and before it changes it.
func (s interleaving) OverwriteIsNotLostWhenItsEntryMovesOrLeaves(t *testing.T) {
	type rival struct {
		call    func(*fixture)
		removes bool
	}
	each(t, map[string]rival{
		"growth":    {call: func(c *fixture) { c.fill(2, 12, forever) }},
		"Touch":     {call: func(c *fixture) { c.Touch(1, time.Minute) }},
		"Clear":     {(*fixture).Clear, true},
		"Delete":    {func(c *fixture) { c.Delete(1); c.set(2, 2, forever) }, true},
		"eviction":  {func(c *fixture) { c.drain(); c.set(2, 2, forever) }, true},
		"overwrite": {func(c *fixture) { c.set(1, 1, forever) }, true},
	}, func(t *testing.T, r rival) {
		for reading := int64(1); ; reading++ {
			clock, wait := new(trapClock), (func())(nil)
			c := s.open(t, kgen.Config{ShardCount: 1, Clock: clock})
			c.set(1, 100, time.Hour)
			clock.spring = func() { wait = overlap(func() { r.call(c) }) }
			clock.countdown.Store(reading)
			c.set(1, 101, forever)
			clock.countdown.Store(0)
			if wait == nil {
				return
			}
			wait()
			if !r.removes {
				c.wantValue(1, 101)
			}
			noError(t, "Close", c.Close())
			var left []int
			for _, gone := range c.take() {
				if gone.value >= 100 {
					equal(t, "the key of a value that left", gone.key, 1)
					left = append(left, gone.value)
				}
			}
			equalSlices(t, "values that left", sorted(left), []int{100, 101})
		}
	})
}

// Compute finds the entry alive, so it takes effect before the deadline, and the
// key is at no time absent.
func (s interleaving) KeyThatIsRenewedAcrossItsDeadlineIsNeverAbsent(t *testing.T) {
	eachRead(t, func(t *testing.T, present lookup, _ bool) {
		c, clock := s.openTimed(t, kgen.Config{})
		c.set(1, 10, time.Second)
		var wait func()
		_, _, err := c.Compute(1, func(old int, _ bool) (int, time.Duration, kgen.Action) {
			clock.advance(time.Second)
			wait = overlap(func() { equal(t, "present", present(c, 1), true) })
			return old + 1, time.Hour, kgen.Put
		})
		noError(t, "Compute", err)
		wait()
	})
}
