package sdktest_test

import (
	"context"
	"fmt"
	"maps"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/observe"
	"github.com/kgen/kgen/observe/internal/observetest"
	"github.com/kgen/kgen/observe/kgenotel"
)

func newTracers() (*sdktrace.TracerProvider, *tracetest.SpanRecorder) {
	recorder := tracetest.NewSpanRecorder()
	return sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(recorder)), recorder
}

func newMeters() (*sdkmetric.MeterProvider, sdkmetric.Reader) {
	reader := sdkmetric.NewManualReader()
	return sdkmetric.NewMeterProvider(sdkmetric.WithReader(reader)), reader
}

func newMetrics(t *testing.T) (observetest.Middleware, sdkmetric.Reader) {
	meters, reader := newMeters()
	middleware, err := kgenotel.Metrics[string, string](meters, "users")
	if err != nil {
		t.Fatal(err)
	}
	return middleware, reader
}

func TestTracesConform(t *testing.T) {
	tracers, _ := newTracers()
	observetest.Conform(t, kgenotel.Traces[string, string](tracers, observe.Config{RecordKeys: true}))
}

func TestMetricsConform(t *testing.T) {
	middleware, _ := newMetrics(t)
	observetest.Conform(t, middleware)
}

func text(attrs attribute.Set) string { return attrs.Encoded(attribute.DefaultEncoder()) }

func TestSpansOfAFailedLoad(t *testing.T) {
	for _, quote := range []bool{false, true} {
		tracers, recorder := newTracers()
		store := observetest.NewStore(0, kgenotel.Traces[string, string](tracers, observe.Config{Name: "users", RecordKeys: quote}))
		ctx, request := tracers.Tracer("test").Start(t.Context(), "request")
		_, _ = store.GetOrLoad(ctx, "ada", func(ctx context.Context, key string) (string, time.Duration, error) {
			_, query := tracers.Tracer("test").Start(ctx, "query")
			defer query.End()
			return observetest.FailToLoad(ctx, key)
		})
		request.End()

		spans := recorder.Ended()
		if len(spans) != 4 {
			t.Fatalf("%d spans ended; want 4", len(spans))
		}
		for i, name := range []string{"query", "kgen.Load", "kgen.GetOrLoad"} {
			if spans[i].Name() != name || !spans[i].Parent().Equal(spans[i+1].SpanContext()) {
				t.Errorf("span %d is %s; want %s, as a child of %s", i, spans[i].Name(), name, spans[i+1].Name())
			}
		}
		for _, span := range spans[1:3] {
			attrs, status := text(attribute.NewSet(span.Attributes()...)), span.Status()
			if status.Code != codes.Error || !strings.HasPrefix(attrs, "error.type=other,kgen.cache=users,") || len(span.Events()) > 0 ||
				strings.Contains(attrs, "ada") != quote || strings.Contains(status.Description, "ada") != quote {
				t.Errorf("RecordKeys %t: %s has %s, %+v and %+v", quote, span.Name(), attrs, status, span.Events())
			}
		}
	}
}

func TestCancellationIsNoFault(t *testing.T) {
	tracers, recorder := newTracers()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_ = observetest.NewStore(0, kgenotel.Traces[string, string](tracers, observe.Config{})).Clear(ctx)
	span := recorder.Ended()[0]
	if attrs := text(attribute.NewSet(span.Attributes()...)); span.Status().Code != codes.Unset || !strings.Contains(attrs, "outcome=canceled") {
		t.Errorf("the span has %s and %+v", attrs, span.Status())
	}
}

func TestCallersSpanIsLeftAloneWithoutAnSDK(t *testing.T) {
	tracers, recorder := newTracers()
	ctx, request := tracers.Tracer("test").Start(t.Context(), "request")
	defer request.End()
	_ = observetest.NewStore(0, kgenotel.Traces[string, string](nil, observe.Config{})).Clear(ctx)
	if ended := recorder.Ended(); len(ended) > 0 {
		t.Errorf("the span %s has ended", ended[0].Name())
	}
}

// wantSeries compares all that reader collects with want.
func wantSeries(t *testing.T, reader sdkmetric.Reader, want map[string]string) {
	t.Helper()
	var collected metricdata.ResourceMetrics
	if err := reader.Collect(t.Context(), &collected); err != nil {
		t.Fatal(err)
	}
	got := map[string]string{}
	for _, scope := range collected.ScopeMetrics {
		for _, m := range scope.Metrics {
			add := func(attrs attribute.Set, kind string, value float64) {
				got[m.Name+" "+text(attrs)] = fmt.Sprint(kind, " ", value, m.Unit)
			}
			switch data := m.Data.(type) {
			case metricdata.Histogram[float64]:
				for _, p := range data.DataPoints {
					add(p.Attributes, fmt.Sprint(p.Count, " in"), p.Sum)
				}
			case metricdata.Sum[float64]:
				for _, p := range data.DataPoints {
					add(p.Attributes, "counter", p.Value)
				}
			case metricdata.Gauge[float64]:
				for _, p := range data.DataPoints {
					add(p.Attributes, "gauge", p.Value)
				}
			}
		}
	}
	if !maps.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}

func TestMetrics(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		middleware, reader := newMetrics(t)
		store := observetest.NewStore(0, middleware)
		for _, key := range []string{"ada", "bob"} {
			_, _, _ = store.Get(t.Context(), key)
			_, _ = store.GetOrLoad(t.Context(), key, func(ctx context.Context, key string) (string, time.Duration, error) {
				time.Sleep(250 * time.Millisecond)
				return observetest.FailToLoad(ctx, key)
			})
		}
		wantSeries(t, reader, map[string]string{
			"kgen.cache.call.duration kgen.cache=users,kgen.op=Get,kgen.outcome=miss":                         "2 in 0s",
			"kgen.cache.call.duration error.type=other,kgen.cache=users,kgen.op=Load,kgen.outcome=error":      "2 in 0.5s",
			"kgen.cache.call.duration error.type=other,kgen.cache=users,kgen.op=GetOrLoad,kgen.outcome=error": "2 in 0.5s",
		})
	})
}

func TestRegisterStats(t *testing.T) {
	meters, reader := newMeters()
	var stats kgen.Stats
	registration, err := kgenotel.RegisterStats(meters, "users", func() kgen.Stats { return stats })
	if err != nil {
		t.Fatal(err)
	}
	stats = kgen.Stats{
		Hits: 1, Misses: 2, Evictions: 3, Expirations: 4, Loads: 5, LoadFailures: 6, LoadTime: 7 * time.Second,
		Size: 8, Capacity: 9, Cost: 10, MaxCost: 11, Shards: 12,
		LoadsInFlight: 13, OverdueLoads: 14, LoadTimeouts: 15, RefreshFailures: 16, NotFoundHits: 17,
		Unavailable: 18, BadEntries: 19, Bypasses: 20, OpenBreakers: 21, Bytes: 22, MaxBytes: 23,
	}
	want := map[string]string{}
	for name, value := range map[string]string{
		"hits": "counter 1", "misses": "counter 2", "evictions": "counter 3", "expirations": "counter 4",
		"loads": "counter 5", "load_failures": "counter 6", "load_time": "counter 7s",
		"entries": "gauge 8", "max_entries": "gauge 9", "cost": "gauge 10", "max_cost": "gauge 11", "shards": "gauge 12",
		"loads_in_flight": "gauge 13", "overdue_loads": "counter 14", "load_timeouts": "counter 15",
		"refresh_failures": "counter 16", "not_found_hits": "counter 17",
		"unavailable": "counter 18", "bad_entries": "counter 19", "bypasses": "counter 20", "open_breakers": "gauge 21",
		"bytes": "gauge 22", "max_bytes": "gauge 23",
	} {
		want["kgen.cache."+name+" kgen.cache=users"] = value
	}
	wantSeries(t, reader, want)

	if err := registration.Unregister(); err != nil {
		t.Fatal(err)
	}
	wantSeries(t, reader, nil)

	if _, err := kgenotel.RegisterStats(meters, "users", nil); err == nil {
		t.Error("RegisterStats takes a nil function")
	}
}

func TestRegisterMetrics(t *testing.T) {
	meters, reader := newMeters()
	metrics := observetest.Metrics()
	if _, err := kgenotel.RegisterMetrics(meters, "jobs", func() []observe.Metric { return metrics }); err != nil {
		t.Fatal(err)
	}
	metrics[0].Value = 7
	wantSeries(t, reader, map[string]string{
		"kgen.queue.drops kgen.cache=jobs,kgen.reason=full": "counter 7",
		"kgen.queue.drops kgen.cache=jobs,kgen.reason=late": "counter 2",
		"kgen.queue.length kgen.cache=jobs":                 "gauge 3",
	})
	if _, err := kgenotel.RegisterMetrics(meters, "jobs", nil); err == nil {
		t.Error("RegisterMetrics takes a nil function")
	}
}
