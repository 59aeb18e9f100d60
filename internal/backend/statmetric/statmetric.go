// Package statmetric describes the fields of [kgen.Stats] and the latency of calls
// as metrics, so that every exporter gives them the same names and meanings.
package statmetric

import (
	"strings"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/observe"
)

// A Metric is one field of [kgen.Stats].
type Metric struct {
	Name  string // in snake case, without a prefix or a unit
	Help  string // one line, without a backslash
	Kind  observe.MetricKind
	Value func(kgen.Stats) float64
}

// The kinds, for short.
const (
	Gauge          = observe.Gauge
	Counter        = observe.Counter
	SecondsCounter = observe.SecondsCounter
)

// All has a metric for each field but HitRatio, which would mislead: a ratio
// since the start says little of the present, and cannot be summed over processes.
var All = []Metric{
	{"hits", "Reads that found their key.", Counter, func(s kgen.Stats) float64 { return float64(s.Hits) }},
	{"misses", "Reads that did not find their key.", Counter, func(s kgen.Stats) float64 { return float64(s.Misses) }},
	{"evictions", "Values removed to make room.", Counter, func(s kgen.Stats) float64 { return float64(s.Evictions) }},
	{"expirations", "Values removed after their deadline.", Counter, func(s kgen.Stats) float64 { return float64(s.Expirations) }},
	{"loads", "Finished calls of a loader, refreshes included.", Counter, func(s kgen.Stats) float64 { return float64(s.Loads) }},
	{"load_failures", "Calls of a loader that failed or panicked.", Counter, func(s kgen.Stats) float64 { return float64(s.LoadFailures) }},
	{"load_time", "Time that calls of a loader took.", SecondsCounter, func(s kgen.Stats) float64 { return s.LoadTime.Seconds() }},
	{"loads_in_flight", "Calls of a loader that have not returned.", Gauge, func(s kgen.Stats) float64 { return float64(s.LoadsInFlight) }},
	{"overdue_loads", "Loads and refreshes that took so long that another was let by.", Counter, func(s kgen.Stats) float64 { return float64(s.OverdueLoads) }},
	{"load_timeouts", "Loads and refreshes that reached their timeout.", Counter, func(s kgen.Stats) float64 { return float64(s.LoadTimeouts) }},
	{"refresh_failures", "Refreshes that failed or timed out.", Counter, func(s kgen.Stats) float64 { return float64(s.RefreshFailures) }},
	{"not_found_hits", "Loads of a key that its cached absence answered.", Counter, func(s kgen.Stats) float64 { return float64(s.NotFoundHits) }},
	{"unavailable", "Calls and probes that failed to reach the back end.", Counter, func(s kgen.Stats) float64 { return float64(s.Unavailable) }},
	{"bad_entries", "Reads of an entry that could not be decoded.", Counter, func(s kgen.Stats) float64 { return float64(s.BadEntries) }},
	{"bypasses", "Calls that were answered without the back end.", Counter, func(s kgen.Stats) float64 { return float64(s.Bypasses) }},
	{"open_breakers", "1 while the back end is left alone.", Gauge, func(s kgen.Stats) float64 { return float64(s.OpenBreakers) }},
	{"entries", "Entries held.", Gauge, func(s kgen.Stats) float64 { return float64(s.Size) }},
	{"max_entries", "Bound on the entries held, or 0.", Gauge, func(s kgen.Stats) float64 { return float64(s.Capacity) }},
	{"cost", "Total cost of the entries held.", Gauge, func(s kgen.Stats) float64 { return float64(s.Cost) }},
	{"max_cost", "Bound on the total cost, or 0.", Gauge, func(s kgen.Stats) float64 { return float64(s.MaxCost) }},
	{"bytes", "Heap that the entries take, in a cache that is bounded in bytes.", Gauge, func(s kgen.Stats) float64 { return float64(s.Bytes) }},
	{"max_bytes", "Bound on the heap that the entries take, or 0.", Gauge, func(s kgen.Stats) float64 { return float64(s.MaxBytes) }},
	{"shards", "Independently locked parts of the cache.", Gauge, func(s kgen.Stats) float64 { return float64(s.Shards) }},
}

// Of returns a function that gives the metrics of what stats returns, or nil if stats is nil.
func Of(stats func() kgen.Stats) func() []observe.Metric {
	if stats == nil {
		return nil
	}
	return func() []observe.Metric {
		now, metrics := stats(), make([]observe.Metric, len(All))
		for i, m := range All {
			metrics[i] = observe.Metric{Name: "cache." + m.Name, Help: m.Help, Kind: m.Kind, Value: m.Value(now)}
		}
		return metrics
	}
}

// PrometheusName returns the full name of m, by the conventions of Prometheus.
func PrometheusName(m observe.Metric) string {
	suffixes := map[observe.MetricKind]string{Counter: "_total", SecondsCounter: "_seconds_total"}
	return "kgen_" + strings.ReplaceAll(m.Name, ".", "_") + suffixes[m.Kind]
}

// LatencyHelp describes the histogram of calls.
const LatencyHelp = "Time that calls of the cache took."

// LatencyBounds are the upper bounds of that histogram's buckets, in seconds.
// They reach from a hit in memory to a slow load.
var LatencyBounds = []float64{
	1e-6, 1e-5, 5e-5, 1e-4, 2.5e-4, 5e-4, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10,
}
