package httpcache

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/kgen/kgen"
)

// Config holds the settings of a [Cache]. The zero value is a strict RFC 9111
// cache with the default bounds in bytes.
type Config struct {
	// MaxSize is the most keys that the cache holds; 0 is no bound. The variants
	// of a response share one key.
	MaxSize int64
	// MaxBytes bounds the memory of bodies, headers, keys and the index that
	// finds them; 0 means 64 MiB.
	MaxBytes int64
	// MaxBodySize is the longest body to store; 0 means 1 MiB.
	MaxBodySize int64
	// MaxVariants is the most responses that Vary may keep under one key;
	// 0 means 16. Those that are not in use give way first.
	MaxVariants int
	// ShardCount is that of [kgen.Config].
	ShardCount int
	// EvictionPolicy chooses the key that gives way; "" means [Adaptive].
	EvictionPolicy EvictionPolicy

	// DefaultTTL is how long a response that says nothing of freshness stays
	// fresh. With 0, it has only the heuristic freshness of RFC 9111.
	DefaultTTL time.Duration
	// MaxWait is the longest that a request waits for the response to another,
	// before it runs the handler itself; 0 means 30 seconds. A few are let
	// through well before that, in growing numbers.
	MaxWait time.Duration
	// CDNCacheControl has a response's CDN-Cache-Control obeyed in place of its
	// Cache-Control and Expires, which are then for browsers alone (RFC 9213).
	CDNCacheControl bool
}

// EvictionPolicy names one of the policies of a generated cache.
type EvictionPolicy string

// The eviction policies.
const (
	Adaptive     EvictionPolicy = "adaptive"
	FIFO         EvictionPolicy = "fifo"
	LRU          EvictionPolicy = "lru"
	LFU          EvictionPolicy = "lfu"
	AdmissionLFU EvictionPolicy = "admissionlfu"
)

var evictionPolicies = []EvictionPolicy{Adaptive, FIFO, LRU, LFU, AdmissionLFU}

// DefaultConfig returns the default of each field, with a MaxSize of 100,000 and
// a DefaultTTL of 5 minutes.
func DefaultConfig() Config {
	return Config{MaxSize: 100_000, DefaultTTL: 5 * time.Minute}.withDefaults()
}

func (c Config) withDefaults() Config {
	c.MaxBytes = cmp.Or(c.MaxBytes, 64<<20)
	c.MaxBodySize = cmp.Or(c.MaxBodySize, 1<<20)
	c.MaxVariants = cmp.Or(c.MaxVariants, 16)
	c.EvictionPolicy = cmp.Or(c.EvictionPolicy, Adaptive)
	c.MaxWait = cmp.Or(c.MaxWait, 30*time.Second)
	return c
}

func (c Config) maxBodySize() int64 { return min(c.MaxBodySize, c.MaxBytes) }

// validate returns an error that names each field with a bad value.
func (c Config) validate() error {
	var unknownPolicy error
	if !slices.Contains(evictionPolicies, c.EvictionPolicy) {
		unknownPolicy = fmt.Errorf("httpcache: Config.EvictionPolicy is %q; it must be one of %q", c.EvictionPolicy, evictionPolicies)
	}
	return errors.Join(
		kgen.Config{ShardCount: c.ShardCount}.Validate(),
		notNegative("MaxSize", c.MaxSize),
		notNegative("MaxBytes", c.MaxBytes),
		notNegative("MaxBodySize", c.MaxBodySize),
		notNegative("MaxVariants", c.MaxVariants),
		unknownPolicy,
		period("DefaultTTL", c.DefaultTTL),
		period("MaxWait", c.MaxWait),
	)
}

// period refuses what is most likely a bare number of seconds.
func period(field string, d time.Duration) error {
	if d > 0 && d < time.Millisecond {
		return fmt.Errorf("httpcache: Config.%s is %v; it must be 0 or at least 1ms: is a unit such as time.Second missing?", field, d)
	}
	return notNegative(field, d)
}

func notNegative[N ~int | ~int64](field string, n N) error {
	if n < 0 {
		return fmt.Errorf("httpcache: Config.%s is %v; it must not be negative", field, n)
	}
	return nil
}
