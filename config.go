package kgen

import (
	"errors"
	"fmt"
	"time"
)

// Config holds the settings of a cache. The zero value is valid: no bound, no
// expiry and no background work.
type Config struct {
	// MaxSize is the most entries that the cache holds; 0 is no bound.
	// Memory follows use, so a huge bound costs nothing up front.
	MaxSize int64
	// MaxCost is the most total cost that the cache holds; 0 is no bound.
	// A [Weigher] gives each entry its cost. Without one, the cost is the bytes
	// of key and value, which must then be strings, types without pointers, or
	// slices of such types.
	MaxCost int64
	// MaxBytes is the most heap that the cache keeps alive, in keys, values and
	// its own tables; 0 is no bound. A [Weigher] is needed only for types that
	// cannot be measured, such as interfaces. An entry is measured as it is
	// written, and must not change from then on. It excludes MaxCost.
	MaxBytes int64
	// CostAware lets a cache that is bounded by MaxCost or MaxBytes decline a
	// write that is not worth its room. Set then returns nil, the key's older
	// value leaves, and the new one is reported as [Evicted]. It needs one of
	// those bounds, or a [Weigher].
	CostAware bool
	// ShardCount is the number of independently locked parts, rounded up to a
	// power of two and at most 65536. With 0 it follows the number of entries, as
	// far as GOMAXPROCS calls for.
	ShardCount int

	// DefaultTTL is the TTL that DefaultExpiration stands for; 0 is none.
	DefaultTTL time.Duration
	// ExpireAfterAccess makes a hit restart the entry's TTL. On the system's
	// clock, the entry may outlive that by 1/64 of it, and at most two seconds.
	ExpireAfterAccess bool
	// MaxLifetime is the longest that an entry lives after its write, whatever
	// its TTL, ExpireAfterAccess and Touch say; 0 is no limit.
	MaxLifetime time.Duration
	// Jitter shortens each TTL and refresh age by a random share of up to this,
	// from 0 to 1, so that what is written together does not expire together.
	Jitter float64
	// CleanupInterval is the period of the background sweep for expired entries.
	// With 0 or NoExpiration there is none, and reads and writes reclaim them.
	CleanupInterval time.Duration

	// EvictionInterval is the period of background eviction. With 0, writes
	// evict inline; otherwise they do so only at twice the bound.
	EvictionInterval time.Duration
	// MaxEvictionCount is the most entries that one background pass evicts;
	// 0 is no limit.
	MaxEvictionCount int

	// ClockResolution is the period at which a timer reads the clock on the
	// cache's behalf. That makes writes with a TTL faster, and lets expiry be
	// off by that much. With 0, expiry is exact. So it is with a Clock, and where
	// no cycle counter can show that the timer is overdue.
	ClockResolution time.Duration
	// Clock replaces the system's monotonic clock, for tests.
	Clock Clock

	// LoadTimeout is the age at which a load or refresh ends, and its callers get
	// an error that is context.DeadlineExceeded. Until then it goes on, even if
	// they have left. With 0, a load is cancelled when the last of them leaves.
	LoadTimeout time.Duration
	// InlineLoads has the first caller run the loader on its own goroutine, with
	// its own context. If that ends, another caller takes over. LoadTimeout is
	// then only a deadline on that context, and Close cannot stop the loader.
	InlineLoads bool
	// NotFoundTTL is how long loads of a key answer ErrNotFound without calling a
	// loader, once one has returned that or omitted the key; 0 caches no absence.
	NotFoundTTL time.Duration

	// RefreshAfter is the age from which GetOrLoad and GetOrLoadMany, while they
	// still return an entry, reload it in the background; 0 is never. It must be
	// below DefaultTTL and MaxLifetime, where those are set.
	RefreshAfter time.Duration
	// RefreshWorkers is the most refreshes that run at once; 0 means 16. One
	// that has run for ten seconds no longer counts.
	RefreshWorkers int

	// StatsEnabled turns on the counters of [Stats].
	StatsEnabled bool
	// TrackAccess records each entry's last access and number of hits.
	TrackAccess bool

	// AdmissionSampleSize is the number of entries among which
	// policy=admissionlfu looks for a victim, at most 20; 0 means 5.
	AdmissionSampleSize int
	// AdmissionResetInterval is the period at which policy=admissionlfu
	// empties its doorkeeper; 0 means one minute.
	AdmissionResetInterval time.Duration
	// AdmissionScanThreshold is the run of rejections that policy=admissionlfu
	// takes for a scan; 0 means 50.
	AdmissionScanThreshold int
	// AdmissionScanRate is the number of admissions a second, in one shard,
	// above which policy=admissionlfu also assumes a scan; 0 turns that off.
	AdmissionScanRate int
}

// Clock tells a cache the time. The interface will never gain a method.
type Clock interface {
	// Now must be safe for concurrent use, must never go back, and must not
	// call the cache.
	Now() time.Time
}

const (
	maxShardCount          = 1 << 16
	maxAdmissionSampleSize = 20
)

// Validate returns an error that names each field with a bad value.
// Every constructor of a cache calls it.
func (c Config) Validate() error {
	errs := []error{
		notNegative("MaxSize", c.MaxSize),
		notNegative("MaxCost", c.MaxCost),
		notNegative("MaxBytes", c.MaxBytes),
		within("ShardCount", c.ShardCount, maxShardCount),
		c.age("MaxLifetime", c.MaxLifetime),
		atLeast("LoadTimeout", c.LoadTimeout, time.Millisecond),
		c.age("NotFoundTTL", c.NotFoundTTL),
		period("EvictionInterval", c.EvictionInterval),
		notNegative("MaxEvictionCount", c.MaxEvictionCount),
		period("ClockResolution", c.ClockResolution),
		notNegative("RefreshAfter", c.RefreshAfter),
		notNegative("RefreshWorkers", c.RefreshWorkers),
		within("AdmissionSampleSize", c.AdmissionSampleSize, maxAdmissionSampleSize),
		notNegative("AdmissionResetInterval", c.AdmissionResetInterval),
		notNegative("AdmissionScanThreshold", c.AdmissionScanThreshold),
		notNegative("AdmissionScanRate", c.AdmissionScanRate),
	}
	if c.MaxBytes > 0 && c.MaxCost > 0 {
		errs = append(errs, errors.New("kgen: Config.MaxBytes and Config.MaxCost are both set; a cache takes one of them"))
	}
	if c.DefaultTTL != NoExpiration {
		errs = append(errs, notNegative("DefaultTTL", c.DefaultTTL))
	}
	if c.CleanupInterval != NoExpiration {
		errs = append(errs, period("CleanupInterval", c.CleanupInterval))
	}
	if isShare := c.Jitter >= 0 && c.Jitter <= 1; !isShare {
		errs = append(errs, fmt.Errorf("kgen: Config.Jitter is %v; it must be a share from 0 to 1, such as 0.1 for 10%%", c.Jitter))
	}
	return errors.Join(append(errs, c.refreshesBefore("DefaultTTL", c.DefaultTTL), c.refreshesBefore("MaxLifetime", c.MaxLifetime))...)
}

func (c Config) refreshesBefore(field string, ttl time.Duration) error {
	if ttl > 0 && c.RefreshAfter >= ttl {
		return fmt.Errorf(
			"kgen: Config.RefreshAfter is %v; it must be below %s (%v), or entries expire before they are refreshed",
			c.RefreshAfter, field, ttl)
	}
	return nil
}

func notNegative[N ~int | ~int64](field string, n N) error {
	if n < 0 {
		return fmt.Errorf("kgen: Config.%s is %v; it must not be negative", field, n)
	}
	return nil
}

// period refuses one so short that its timer would keep a processor busy.
func period(field string, d time.Duration) error { return atLeast(field, d, time.Microsecond) }

// age refuses one too short to be meant, unless a test's Clock decides what is short.
func (c Config) age(field string, d time.Duration) error {
	if c.Clock != nil {
		return notNegative(field, d)
	}
	return atLeast(field, d, time.Millisecond)
}

func atLeast(field string, d, least time.Duration) error {
	if d > 0 && d < least {
		return fmt.Errorf("kgen: Config.%s is %v; it must be 0 or at least %v: is a unit such as time.Second missing?", field, d, least)
	}
	return notNegative(field, d)
}

func within(field string, n, most int) error {
	if n > most {
		return fmt.Errorf("kgen: Config.%s is %d; it must be at most %d", field, n, most)
	}
	return notNegative(field, n)
}
