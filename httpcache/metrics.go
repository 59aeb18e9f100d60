package httpcache

import (
	"sync/atomic"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/httpcache/internal/bus"
	"github.com/kgen/kgen/httpcache/internal/rules"
	"github.com/kgen/kgen/observe"
)

type counters struct {
	hits             atomic.Int64
	misses, bypasses [reasons]atomic.Int64
	stored           atomic.Int64
	notStored        [rules.Refusals]atomic.Int64

	refreshes, refreshFailures atomic.Int64
	bus                        bus.Counters
}

// Stats returns the cache's counters. Hits and Misses count the requests of
// [Cache.OnHit] and [Cache.OnMiss]. Size, Evictions and Expirations count keys,
// and Cost is the bytes that count towards Config.MaxBytes.
func (c *Cache) Stats() kgen.Stats {
	stats := c.store.Stats()
	stats.Hits, stats.Misses = c.counters.hits.Load(), 0
	for why := range reasons {
		stats.Misses += c.counters.misses[why].Load()
	}
	stats.HitRatio = float64(stats.Hits) / float64(max(stats.Hits+stats.Misses, 1))
	return stats
}

// Metrics returns the statistics for the exporters of package observe, with the
// reasons why requests miss and why responses are not stored.
func (c *Cache) Metrics() (metrics []observe.Metric) {
	add := func(kind observe.MetricKind, name, help, reason string, value int64) {
		m := observe.Metric{Name: "http." + name, Help: help, Kind: kind, LabelValue: reason, Value: float64(value)}
		if reason != "" {
			m.Label = "reason"
		}
		metrics = append(metrics, m)
	}
	counter := func(name, help string, value int64) { add(observe.Counter, name, help, "", value) }
	gauge := func(name, help string, value int64) { add(observe.Gauge, name, help, "", value) }
	n, stats := &c.counters, c.store.Stats()

	counter("hits", "Requests answered with a stored response.", n.hits.Load())
	for _, why := range [...]reason{forURIMiss, forVaryMiss, forStale, forCredentials, forRequest} {
		add(observe.Counter, "misses", "Requests that found no response to use.", why.String(), n.misses[why].Load())
	}
	for _, why := range [...]reason{forMethod, forRequest, forBypass} {
		add(observe.Counter, "bypasses", "Requests that did not look for a stored response.", why.String(), n.bypasses[why].Load())
	}
	counter("stored", "Responses stored or renewed.", n.stored.Load())
	for why := rules.NotRefused + 1; why < rules.Refusals; why++ {
		add(observe.Counter, "not_stored", "Responses to misses and refreshes that were not stored.", why.String(), n.notStored[why].Load())
	}
	counter("refreshes", "Background requests begun.", n.refreshes.Load())
	counter("refresh_failures", "Background requests that brought no usable answer.", n.refreshFailures.Load())

	counter("evictions", "Keys removed to make room.", stats.Evictions)
	counter("expirations", "Keys removed for their age.", stats.Expirations)
	gauge("keys", "Keys held.", stats.Size)
	gauge("bytes", "Memory that the responses take.", stats.Cost)
	gauge("max_bytes", "Bound on that memory.", c.cfg.MaxBytes)

	var pending int64
	if link := c.link.Load(); link != nil {
		pending = link.Pending()
	}
	counter("bus_published", "Messages published.", n.bus.Published.Load())
	counter("bus_publish_failures", "Tries to publish that failed.", n.bus.PublishFailures.Load())
	gauge("bus_pending", "Invalidations that are yet to be published.", pending)
	counter("bus_received", "Messages of other instances that were applied.", n.bus.Received.Load())
	counter("bus_unreadable", "Messages that were foreign, damaged or of a later version.", n.bus.Unreadable.Load())
	counter("bus_subscribe_failures", "Subscriptions that failed or broke.", n.bus.SubscribeFailures.Load())
	counter("bus_clears", "Times that the cache cleared itself, as it may have missed a message.", n.bus.Clears.Load())
	return metrics
}
