// Package kgenprom reports a cache to Prometheus: its statistics, and the
// latency of its calls. Every series has the cache's name as the label "cache",
// so several caches can share a registry.
package kgenprom

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/backend/statmetric"
	"github.com/kgen/kgen/observe"
)

// NewCollector returns a collector of kgen_cache_hits_total, kgen_cache_entries
// and so on, for the cache with that name. Stats is the method of a cache or a
// store; it is called once for each scrape.
func NewCollector(name string, stats func() kgen.Stats) prometheus.Collector {
	if stats == nil {
		return invalid("NewCollector was given a nil stats function")
	}
	return NewMetricsCollector(name, statmetric.Of(stats))
}

// NewMetricsCollector returns a collector of the metrics of a component with that
// name, such as an HTTP cache. Metrics is the component's method; it is called
// once now, and once for each scrape.
func NewMetricsCollector(name string, metrics func() []observe.Metric) prometheus.Collector {
	if metrics == nil {
		return invalid("NewMetricsCollector was given a nil metrics function")
	}
	c := &collector{metrics: metrics, descs: map[string]*prometheus.Desc{}}
	for _, m := range metrics() {
		c.descs[m.Name] = prometheus.NewDesc(statmetric.PrometheusName(m), m.Help, ifLabelled(m, m.Label), labels(name))
	}
	return c
}

// invalid returns a collector whose registration fails for that reason.
func invalid(reason string) prometheus.Collector {
	return &collector{descs: map[string]*prometheus.Desc{"": prometheus.NewInvalidDesc(errors.New("kgenprom: " + reason))}}
}

func labels(name string) prometheus.Labels { return prometheus.Labels{"cache": name} }

func ifLabelled(m observe.Metric, s string) []string {
	if m.Label == "" {
		return nil
	}
	return []string{s}
}

type collector struct {
	metrics func() []observe.Metric
	descs   map[string]*prometheus.Desc // by the metric's name
}

func (c *collector) Describe(descs chan<- *prometheus.Desc) {
	for _, desc := range c.descs {
		descs <- desc
	}
}

func (c *collector) Collect(metrics chan<- prometheus.Metric) {
	for _, m := range c.metrics() {
		desc := c.descs[m.Name]
		if desc == nil {
			desc = prometheus.NewInvalidDesc(fmt.Errorf("kgenprom: %q was not among the first metrics", m.Name))
		}
		kind := prometheus.CounterValue
		if m.Kind == observe.Gauge {
			kind = prometheus.GaugeValue
		}
		metric, err := prometheus.NewConstMetric(desc, kind, m.Value, ifLabelled(m, m.LabelValue)...)
		if err != nil {
			metric = prometheus.NewInvalidMetric(desc, err)
		}
		metrics <- metric
	}
}

// Latency is the histogram kgen_cache_call_duration_seconds, with the labels op
// and outcome. Register it, and give it to [observe.Latency].
type Latency struct{ histograms *prometheus.HistogramVec }

// NewLatency returns an empty histogram for the cache with that name. Bounds
// are the upper bounds of its buckets; without any, they reach from a
// microsecond to ten seconds.
func NewLatency(name string, bounds ...time.Duration) *Latency {
	buckets := statmetric.LatencyBounds
	if len(bounds) > 0 {
		buckets = nil
		for _, bound := range bounds {
			buckets = append(buckets, bound.Seconds())
		}
		// Out of order, they would panic in the first call observed.
		slices.Sort(buckets)
		buckets = slices.Compact(buckets)
	}
	return &Latency{prometheus.NewHistogramVec(prometheus.HistogramOpts{
		Name:        "kgen_cache_call_duration_seconds",
		Help:        statmetric.LatencyHelp,
		ConstLabels: labels(name),
		Buckets:     buckets,
	}, []string{"op", "outcome"})}
}

// Observe implements [observe.Collector].
func (l *Latency) Observe(op observe.Op, outcome observe.Outcome, latency time.Duration) {
	l.histograms.WithLabelValues(op.String(), string(outcome)).Observe(latency.Seconds())
}

// Describe implements [prometheus.Collector].
func (l *Latency) Describe(descs chan<- *prometheus.Desc) { l.histograms.Describe(descs) }

// Collect implements [prometheus.Collector].
func (l *Latency) Collect(metrics chan<- prometheus.Metric) { l.histograms.Collect(metrics) }
