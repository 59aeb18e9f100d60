// Package trace reads and synthesises sequences of cache accesses, and finds
// the best hit ratio that any eviction policy could reach on them.
package trace

// A Trace is a sequence of accesses. To replay it, get each key, and set it on
// a miss.
type Trace struct {
	// Keys holds the key of each access. Keys are numbered from 0 in the order
	// of their first access, so a trace does not depend on how they were spelled.
	Keys []uint32
	// Distinct is the number of different keys.
	Distinct int
}
