//go:build !purego

package runtime

const hasCycles = true

// cycleWindow is a few milliseconds of the time-stamp counter. It stays below
// horizonMargin down to 17 MHz, and no processor's counter is that slow.
func cycleWindow() uint64 { return 1 << 24 }

// cycles reads the processor's time-stamp counter.
func cycles() uint64
