package sdktest_test

import (
	"context"
	"fmt"
	"log"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/generated/stringstring"
	"github.com/kgen/kgen/observe"
	"github.com/kgen/kgen/observe/kgenotel"
)

func Example() {
	exporter := tracetest.NewInMemoryExporter()
	tracers := sdktrace.NewTracerProvider(sdktrace.WithSyncer(exporter))

	metrics, err := kgenotel.Metrics[string, string](nil, "users") // to the global provider
	if err != nil {
		log.Fatal(err)
	}
	store := kgen.Chain(kgen.AsStore(stringstring.NewWithDefaults()),
		kgenotel.Traces[string, string](tracers, observe.Config{Name: "users"}),
		metrics)
	defer store.Close()

	_, _, _ = store.Get(context.Background(), "ada")
	span := exporter.GetSpans()[0]
	fmt.Println(span.Name)
	for _, attr := range span.Attributes {
		fmt.Println(attr.Key, attr.Value.AsInterface())
	}
	// Output:
	// kgen.Get
	// kgen.cache users
	// kgen.op Get
	// kgen.outcome miss
	// kgen.key_count 1
}
