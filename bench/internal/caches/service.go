package caches

import (
	"time"

	"github.com/kgen/kgen/bench/internal/generated"
)

// Features is a set of the abilities that only some libraries have.
type Features uint8

// The features.
const (
	Weighing   Features = 1 << iota // a bound on the total cost
	Sliding                         // a hit restarts the TTL
	Loading                         // a miss calls a loader, once for all who ask
	Refreshing                      // an old entry is reloaded in the background
	Computing                       // a value is read and written atomically
)

// A Setup asks for a cache as a service has it: with statistics, on the library's
// default clock, and with whichever features are not left zero.
type Setup[K comparable, V any] struct {
	// Capacity is the bound on entries or, beside MaxCost, the number to expect.
	Capacity int
	TTL      time.Duration

	MaxCost int64
	Weigh   func(K, V) int64

	Sliding bool

	// Load turns the cache's Get into the library's GetOrLoad.
	Load         func(K) V
	RefreshAfter time.Duration

	// Update turns the cache's Get into the library's Compute.
	Update func(V) V
}

// A Service makes the caches of one library from a [Setup], which must ask for
// none but its Features. A constructor is nil where the library lacks those types.
type Service struct {
	Features Features
	Numbers  func(Setup[uint64, uint64]) Cache[uint64, uint64]
	Strings  func(Setup[string, []byte]) Cache[string, []byte]
	Records  func(Setup[generated.RecordKey, generated.Record]) Cache[generated.RecordKey, generated.Record]
}

// Has reports whether the library has all of the features.
func (s Service) Has(features Features) bool { return s.Features&features == features }

// costOf is for the libraries whose Set takes a cost.
func (s *Setup[K, V]) costOf(key K, value V) int64 {
	if s.Weigh == nil {
		return 1
	}
	return s.Weigh(key, value)
}

// bound is the most that the costs of costOf may add up to.
func (s *Setup[K, V]) bound() int64 {
	if s.Weigh == nil {
		return int64(s.Capacity)
	}
	return s.MaxCost
}
