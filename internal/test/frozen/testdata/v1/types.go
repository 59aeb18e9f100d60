// Package v1 is a cache as the first release generated it. Never regenerate or edit it.
package v1

// The types and the policy are those that call on most of the runtime.
//
//kgen:cache Cache key=Key value=Value

// Key is copied word by word, and has a part for each way of hashing.
type Key struct {
	Number int32
	Odd    bool
	Zero   float64
	Digest [3]byte
	Text   string
	Any    any
}

// Value is too large to lie inline.
type Value struct {
	Head [12]int64
	Text string
	Tail [12]int64
}
