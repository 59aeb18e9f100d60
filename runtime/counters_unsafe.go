package runtime

import "unsafe"

// goroutineHint returns a number that tends to differ between goroutines and to
// stay the same within one: the neighbourhood of its stack. The address is only
// ever used as a number, so it does not matter that stacks move.
func goroutineHint() int {
	const smallestStackBits = 11
	return int(uint32(uintptr(unsafe.Pointer(new(byte)))>>smallestStackBits) * (golden >> 32) >> 20)
}
