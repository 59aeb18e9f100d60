// Package kgenprom reports a cache to Prometheus: its statistics, and the
// latency of its calls. Every series has the cache's name as the label "cache",
// so several caches can share a registry.
package kgenprom

import (
	"errors"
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
	c := &statsCollector{stats: stats}
	if stats == nil {
		// Registering it fails with this error.
		c.descs = append(c.descs, prometheus.NewInvalidDesc(errors.New("kgenprom: NewCollector was given a nil stats function")))
		return c
	}
	for _, m := range statmetric.All {
		c.descs = append(c.descs, prometheus.NewDesc(m.PrometheusName(), m.Help, nil, labels(name)))
	}
	return c
}

func labels(name string) prometheus.Labels { return prometheus.Labels{"cache": name} }

type statsCollector struct {
	stats func() kgen.Stats
	descs []*prometheus.Desc // of statmetric.All
}

func (c *statsCollector) Describe(descs chan<- *prometheus.Desc) {
	for _, desc := range c.descs {
		descs <- desc
	}
}

func (c *statsCollector) Collect(metrics chan<- prometheus.Metric) {
	now := c.stats()
	for i, m := range statmetric.All {
		kind := prometheus.CounterValue
		if m.Kind == statmetric.Gauge {
			kind = prometheus.GaugeValue
		}
		metrics <- prometheus.MustNewConstMetric(c.descs[i], kind, m.Value(now))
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
