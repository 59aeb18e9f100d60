package kgenprom_test

import (
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/backend/statmetric"
	"github.com/kgen/kgen/observe"
	"github.com/kgen/kgen/observe/internal/observetest"
	"github.com/kgen/kgen/observe/kgenprom"
)

func TestLatencyConforms(t *testing.T) {
	observetest.Conform(t, observe.Latency[string, string](kgenprom.NewLatency("users")))
}

func TestCachesShareARegistryAndPassTheLinter(t *testing.T) {
	registry := prometheus.NewPedanticRegistry()
	for _, name := range []string{"users", "a \"b\"\n"} {
		latency := kgenprom.NewLatency(name)
		store := observetest.NewStore(0, observe.Latency[string, string](latency))
		registry.MustRegister(latency, kgenprom.NewCollector(name, store.Stats))
		_, _ = store.GetOrLoad(t.Context(), name, observetest.FailToLoad)
		_ = store.Set(t.Context(), name, "v", 0)
	}

	if problems, err := testutil.GatherAndLint(registry); err != nil || len(problems) > 0 {
		t.Errorf("the linter finds %v, %v", problems, err)
	}
	// Each cache has its statistics, and histograms of GetOrLoad, Load and Set.
	if n, err := testutil.GatherAndCount(registry); n != 2*(len(statmetric.All)+3) || err != nil {
		t.Errorf("there are %d series, %v", n, err)
	}
	const want = `
# HELP kgen_cache_entries Entries held.
# TYPE kgen_cache_entries gauge
kgen_cache_entries{cache="a \"b\"\n"} 1
kgen_cache_entries{cache="users"} 1
# HELP kgen_cache_load_failures_total Calls of a loader that failed or panicked.
# TYPE kgen_cache_load_failures_total counter
kgen_cache_load_failures_total{cache="a \"b\"\n"} 1
kgen_cache_load_failures_total{cache="users"} 1
`
	if err := testutil.GatherAndCompare(registry, strings.NewReader(want), "kgen_cache_entries", "kgen_cache_load_failures_total"); err != nil {
		t.Error(err)
	}
}

func TestBoundsMayComeInAnyOrder(t *testing.T) {
	latency := kgenprom.NewLatency("users", time.Second, time.Millisecond, time.Second)
	latency.Observe(observe.Get, observe.Hit, 250*time.Millisecond)
	const want = `
# HELP kgen_cache_call_duration_seconds Time that calls of the cache took.
# TYPE kgen_cache_call_duration_seconds histogram
kgen_cache_call_duration_seconds_bucket{cache="users",op="Get",outcome="hit",le="0.001"} 0
kgen_cache_call_duration_seconds_bucket{cache="users",op="Get",outcome="hit",le="1"} 1
kgen_cache_call_duration_seconds_bucket{cache="users",op="Get",outcome="hit",le="+Inf"} 1
kgen_cache_call_duration_seconds_sum{cache="users",op="Get",outcome="hit"} 0.25
kgen_cache_call_duration_seconds_count{cache="users",op="Get",outcome="hit"} 1
`
	if err := testutil.CollectAndCompare(latency, strings.NewReader(want)); err != nil {
		t.Error(err)
	}
}

func TestBadCollectorsFailToRegister(t *testing.T) {
	stats := func() kgen.Stats { return kgen.Stats{} }
	registry := prometheus.NewRegistry()
	registry.MustRegister(kgenprom.NewCollector("users", stats))
	for want, collector := range map[string]prometheus.Collector{
		"duplicate": kgenprom.NewCollector("users", stats),
		"UTF-8":     kgenprom.NewCollector("\xff", stats),
		"nil stats": kgenprom.NewCollector("other", nil),
	} {
		if err := registry.Register(collector); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Register: %v; want an error with %q", err, want)
		}
	}
}

func TestMetricsOfAComponent(t *testing.T) {
	metrics := observetest.Metrics()
	registry := prometheus.NewPedanticRegistry()
	registry.MustRegister(kgenprom.NewMetricsCollector("jobs", func() []observe.Metric { return metrics }))
	metrics[0].Value = 7
	const want = `
# HELP kgen_queue_drops_total Jobs dropped.
# TYPE kgen_queue_drops_total counter
kgen_queue_drops_total{cache="jobs",reason="full"} 7
kgen_queue_drops_total{cache="jobs",reason="late"} 2
# HELP kgen_queue_length Jobs held.
# TYPE kgen_queue_length gauge
kgen_queue_length{cache="jobs"} 3
`
	if err := testutil.GatherAndCompare(registry, strings.NewReader(want)); err != nil {
		t.Error(err)
	}

	metrics[2].Name = "queue.other"
	if _, err := registry.Gather(); err == nil || !strings.Contains(err.Error(), "queue.other") {
		t.Errorf("with a new metric, Gather: %v", err)
	}
	if err := registry.Register(kgenprom.NewMetricsCollector("other", nil)); err == nil {
		t.Error("NewMetricsCollector takes a nil function")
	}
}
