package kgenotel

import (
	"context"
	"errors"
	"fmt"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/backend/statmetric"
	"github.com/kgen/kgen/observe"
)

// Metrics returns middleware that records each call of the cache with that name
// in the histogram kgen.cache.call.duration. A nil provider is the global one.
func Metrics[K, V any](provider metric.MeterProvider, name string) (kgen.Middleware[K, V], error) {
	histogram, err := meterOf(provider).Float64Histogram("kgen.cache.call.duration",
		metric.WithDescription(statmetric.LatencyHelp),
		metric.WithUnit("s"),
		metric.WithExplicitBucketBoundaries(statmetric.LatencyBounds...))
	if err != nil {
		return nil, fmt.Errorf("kgenotel: %w", err)
	}
	return observe.Watch[K, V](durations{histogram}, observe.Config{Name: name}), nil
}

type durations struct{ histogram metric.Float64Histogram }

func (durations) Begin(ctx context.Context, _ observe.Call) context.Context { return ctx }

func (d durations) End(ctx context.Context, call observe.Call, result observe.Result) {
	if d.histogram.Enabled(ctx) {
		d.histogram.Record(ctx, result.Duration.Seconds(), metric.WithAttributes(attributes(call.Cache, call.Op, result)...))
	}
}

// RegisterStats reports the statistics of the cache with that name as
// kgen.cache.hits, kgen.cache.entries and so on, until it is unregistered. Stats is
// the method of a cache or a store; it is called once for each collection.
// A nil provider is the global one.
func RegisterStats(provider metric.MeterProvider, name string, stats func() kgen.Stats) (metric.Registration, error) {
	if stats == nil {
		return nil, errors.New("kgenotel: RegisterStats was given a nil stats function")
	}
	return RegisterMetrics(provider, name, statmetric.Of(stats))
}

// RegisterMetrics reports the metrics of a component with that name, such as an
// HTTP cache, until it is unregistered. Metrics is the component's method; it is
// called once now, and once for each collection. A nil provider is the global one.
func RegisterMetrics(provider metric.MeterProvider, name string, metrics func() []observe.Metric) (metric.Registration, error) {
	if metrics == nil {
		return nil, errors.New("kgenotel: RegisterMetrics was given a nil metrics function")
	}
	meter := meterOf(provider)
	instruments := map[string]metric.Float64Observable{}
	var observables []metric.Observable
	for _, m := range metrics() {
		if instruments[m.Name] != nil {
			continue
		}
		instrument, err := newInstrument(meter, m)
		if err != nil {
			return nil, fmt.Errorf("kgenotel: %w", err)
		}
		instruments[m.Name], observables = instrument, append(observables, instrument)
	}
	return meter.RegisterCallback(func(_ context.Context, o metric.Observer) error {
		for _, m := range metrics() {
			if instruments[m.Name] == nil {
				return fmt.Errorf("kgenotel: %q was not among the first metrics", m.Name)
			}
			attrs := []attribute.KeyValue{cacheKey.String(name)}
			if m.Label != "" {
				attrs = append(attrs, attribute.String("kgen."+m.Label, m.LabelValue))
			}
			o.ObserveFloat64(instruments[m.Name], m.Value, metric.WithAttributes(attrs...))
		}
		return nil
	}, observables...)
}

func newInstrument(meter metric.Meter, m observe.Metric) (metric.Float64Observable, error) {
	name, help := "kgen."+m.Name, metric.WithDescription(m.Help)
	switch m.Kind {
	case observe.Counter:
		return meter.Float64ObservableCounter(name, help)
	case observe.SecondsCounter:
		return meter.Float64ObservableCounter(name, help, metric.WithUnit("s"))
	}
	return meter.Float64ObservableGauge(name, help)
}

func meterOf(provider metric.MeterProvider) metric.Meter {
	if provider == nil {
		provider = otel.GetMeterProvider()
	}
	return provider.Meter(scope)
}
