//go:build (linux || darwin) && !purego

package runtime

const hasCycles = true

// cycleWindow is 8 ms of the virtual counter.
func cycleWindow() uint64 { return cycleFrequency() / 128 }

// cycles reads the processor's virtual counter.
func cycles() uint64

// cycleFrequency returns the counts in a second.
func cycleFrequency() uint64
