package runtime

import (
	"math"
	"testing"
	"testing/synctest"
	"time"
)

const (
	testWindow = 1000
	testCount  = 1 << 40
	testTime   = int64(time.Hour)
)

func TestHorizonHoldsOnlyWhileTheCounterCreepsForwards(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := newHorizon(testWindow)
		for _, count := range []uint64{0, 1, testCount, math.MaxUint64} {
			if h.holds(count) {
				t.Errorf("it holds at %d, before any reading", count)
			}
		}
		h.renew(testCount, testTime)
		if got, want := h.time.Load(), testTime+int64(horizonMargin); got != want {
			t.Errorf("it is at %d; want %d", got, want)
		}
		for moved, want := range map[int64]bool{
			1: true, testWindow: true,
			0: false, testWindow + 1: false, 1 << 50: false, -1: false, -testWindow: false, -testCount: false,
		} {
			if got := h.holds(uint64(testCount + moved)); got != want {
				t.Errorf("with the counter moved by %d, holds = %t", moved, got)
			}
		}
	})
}

func TestHorizonIsGivenUpBeforeItComesIfTheCounterStalls(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const stalled = testCount + 1
		h := newHorizon(testWindow)
		h.renew(testCount, testTime)
		time.Sleep(horizonMargin / 2)
		if h.holds(stalled) {
			t.Error("it still holds")
		}
		h.renew(stalled, testTime+int64(horizonMargin/2))
		if h.holds(stalled) {
			t.Error("it holds again, though the counter has not moved")
		}
	})
}

func TestHorizonFollowsACounterThatHasJumped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h, last := newHorizon(testWindow), uint64(testCount)
		h.renew(last, testTime)
		for i, count := range []uint64{5, 1 << 60, math.MaxUint64} {
			h.renew(count, testTime+int64(i+1))
			if !h.holds(count+2) || h.holds(last+2) {
				t.Errorf("after a jump to %d, it holds there: %t, and where it was: %t", count, h.holds(count+2), h.holds(last+2))
			}
			last = count
		}
	})
}

// A goroutine may be descheduled for any time between its reading and renew.
func TestHorizonIgnoresAReadingThatComesLate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := newHorizon(testWindow)
		h.renew(testCount, testTime)
		h.renew(testCount/2, testTime/2)
		if !h.holds(testCount+1) || h.time.Load() < testTime {
			t.Errorf("it has gone back to %d, at the count %d", h.time.Load(), h.count.Load())
		}
	})
}
