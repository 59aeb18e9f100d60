//go:build purego || !(amd64 || (arm64 && (linux || darwin)))

package runtime

// hasCycles says whether there is a counter that is quicker to read than the clock.
const hasCycles = false

func cycleWindow() uint64 { return 0 }

func cycles() uint64 { return 0 }
