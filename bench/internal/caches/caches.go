// Package caches puts kgen's caches and their peers behind one interface.
package caches

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// Cache is what the benchmarks call. Each operation costs every cache one call
// through this interface.
type Cache[K comparable, V any] interface {
	Get(key K) (V, bool)
	// Set must be given the TTL of the cache's Options.
	Set(key K, value V, ttl time.Duration) error
	Close() error
}

// Settle waits until a cache that buffers its writes has applied them.
func Settle[K comparable, V any](c Cache[K, V]) {
	if c, ok := c.(interface{ settle() }); ok {
		c.settle()
	}
}

// The sizes of the keys and values that Kind.Strings is given.
const (
	KeyBytes   = 20
	ValueBytes = 32
)

// Options is what a benchmark asks of every cache.
type Options struct {
	Capacity int
	TTL      time.Duration // 0 is none
	// ExactClock withholds the coarse clock from the caches that can do without.
	ExactClock bool
}

// clockResolution is that of phuslu/lru, which has no exact clock.
const clockResolution = 100 * time.Millisecond

func (o Options) coarseClock() bool { return o.TTL > 0 && !o.ExactClock }

// A Role is the part that a cache plays in a comparison.
type Role int

// The roles.
const (
	Subject   Role = iota // one of kgen's
	Peer                  // what subjects are measured against
	Ceiling               // a bare map, which shows how fast a cache could be
	Control               // kgen's default cache, written with type parameters
	Reference             // the exact simulation of a textbook policy
)

// A Kind makes the caches of one library or policy.
type Kind struct {
	Name string
	Role Role
	// Unbounded is true if the caches ignore Options.Capacity.
	Unbounded bool
	// Numbers and Strings are nil where the kind lacks those types.
	Numbers func(Options) Cache[uint64, uint64]
	Strings func(Options) Cache[string, []byte]
	// Service is zero for the kinds that are only measured bare.
	Service Service
}

// ShortName returns the policy of one of kgen's kinds, and the name of any other.
func (k Kind) ShortName() string {
	if policy, ok := strings.CutPrefix(k.Name, "kgen/"); ok {
		return policy
	}
	return strings.Replace(k.Name, "kgen", defaultPolicy, 1)
}

// Usage describes the argument of [Select].
const Usage = "comma-separated `names`: kgen, kgen/POLICY, either with +stats, kgen+costaware, generic, a peer, xsync, or the groups policies and peers"

// Select returns the kinds in a list, as described by [Usage].
func Select(list string) ([]Kind, error) {
	known := slices.Concat(policies(false), policies(true), peers, []Kind{costAware, control, ceiling})
	var kinds []Kind
	for name := range strings.SplitSeq(list, ",") {
		name = strings.Replace(name, "kgen/"+defaultPolicy, "kgen", 1)
		switch i := slices.IndexFunc(known, func(k Kind) bool { return k.Name == name }); {
		case i >= 0:
			kinds = append(kinds, known[i])
		case name == "policies":
			kinds = append(kinds, policies(false)...)
		case name == "peers":
			kinds = append(kinds, peers...)
		default:
			names := Names(slices.Concat(policies(false), peers, []Kind{costAware, control, ceiling}))
			return nil, fmt.Errorf("unknown cache %q; choose from policies, peers, %s", name, strings.Join(names, ", "))
		}
	}
	return kinds, nil
}

// Names returns the name of each kind.
func Names(kinds []Kind) []string {
	names := make([]string, len(kinds))
	for i, kind := range kinds {
		names[i] = kind.Name
	}
	return names
}

// Key spreads small numbers over 64 bits, one to one, so that no cache gains or
// loses by how its hash treats them.
func Key(n uint32) uint64 {
	x := (uint64(n) + 1) * 0x9e3779b97f4a7c15
	return x ^ x>>32
}

// must is for constructors, whose settings here are all valid.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
