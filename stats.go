package kgen

import "time"

// Stats describes a cache at one moment. The counters run from the cache's
// creation, and stay 0 without Config.StatsEnabled.
type Stats struct {
	Hits        int64   // reads that found their key
	Misses      int64   // reads that did not
	HitRatio    float64 // Hits / (Hits + Misses), or 0 before any read
	Evictions   int64   // values removed to make room
	Expirations int64   // values removed after their deadline

	Loads        int64         // finished calls of a loader, refreshes included
	LoadFailures int64         // those of Loads that failed or panicked; ErrNotFound is no failure
	LoadTime     time.Duration // the time that Loads took, summed

	LoadsInFlight   int64 // calls of a loader that have not returned
	OverdueLoads    int64 // loads that a caller gave up on to start another, and refreshes that lost their worker
	LoadTimeouts    int64 // loads and refreshes that reached Config.LoadTimeout
	RefreshFailures int64 // refreshes that failed or timed out
	NotFoundHits    int64 // loads of a key that its cached absence answered

	Unavailable  int64 // a store's calls and probes that failed to reach its back end
	BadEntries   int64 // a store's reads of an entry that it could not decode
	Bypasses     int64 // calls that Fallback answered without the back end
	OpenBreakers int64 // 1 while Fallback leaves the back end alone

	Size     int64 // entries held
	Capacity int64 // the bound on Size, or 0
	Cost     int64 // total cost of the entries held
	MaxCost  int64 // the bound on Cost, or 0
	Bytes    int64 // the heap that the entries take, which is their Cost; 0 without Config.MaxBytes
	MaxBytes int64 // the bound on Bytes, or 0
	Shards   int   // independently locked parts of the cache
}
