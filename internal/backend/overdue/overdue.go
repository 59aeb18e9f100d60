// Package overdue holds the rule by which a stuck load gives way to another, for
// a cache in one process and for the stores that span several.
//
// A load is overdue once the caller that started it has left, and it has run for
// the time that [After] gives. A caller that finds the newest load of a key
// overdue starts another, and the first to return a value serves every waiter.
// So an origin that is slow but sound still fills the cache, and one that is
// down sees a handful of calls.
package overdue

import "time"

// MostLoads is the number of loads of one key beyond which the oldest is cancelled.
const MostLoads = 8

const (
	shortest = time.Second
	longest  = time.Minute
)

// After returns how long a load may run before it can be overdue, given how many
// other loads of its key were in flight when it started.
func After(others int) time.Duration {
	return min(shortest<<min(others, MostLoads), longest)
}
