package runtime

import (
	"sync"
	"sync/atomic"
	"time"
)

// Most reads need not know the time, only that a deadline is not near. So the
// process keeps its last reading of the clock beside the processor's cycle count
// of that moment. While the count has hardly moved, neither has the clock.
//
// The count is never turned into a time. If it jumps in either direction, as it
// does when the process was frozen or the cores disagree, the clock is read again.
const (
	// horizonMargin is how far the horizon lies beyond the last reading.
	horizonMargin = time.Second
	// horizonLife is when a timer discards a reading, in case the counter has stalled.
	horizonLife = horizonMargin / 4
)

// epoch is where the time of every cache on the system's clock starts.
var epoch = time.Now()

// recent is the process's horizon.
var recent = newHorizon(cycleWindow())

// horizon is a time that has not come yet, for as long as the counter is within
// a window of count.
type horizon struct {
	_      [CacheLine]byte
	window uint64
	// A reader loads count first, and a writer stores it last. Since time only
	// grows, no reader takes a time for longer than it holds.
	count atomic.Uint64
	time  atomic.Int64
	_     [CacheLine]byte

	mu      sync.Mutex // held by a writer
	discard *time.Timer
}

// noCount is as far as can be from any count that a processor reaches.
const noCount = 1 << 63

func newHorizon(window uint64) *horizon {
	h := &horizon{window: window}
	h.count.Store(noCount)
	h.discard = time.AfterFunc(time.Hour, func() { h.count.Store(noCount) })
	h.discard.Stop()
	return h
}

// holds reports whether the horizon lies ahead at the given count. A counter
// that has not moved at all is not believed.
func (h *horizon) holds(count uint64) bool { return count-h.count.Load()-1 < h.window }

// renew notes that the clock read now, after the counter had read count.
func (h *horizon) renew(count uint64, now int64) {
	if !h.mu.TryLock() {
		return
	}
	defer h.mu.Unlock()
	if until := later(now, horizonMargin); until > h.time.Load() && now > firstTime {
		h.time.Store(until)
		h.count.Store(count)
		h.discard.Reset(horizonLife)
	}
}
