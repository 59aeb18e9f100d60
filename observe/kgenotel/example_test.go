package kgenotel_test

import (
	"context"
	"fmt"
	"log"

	"go.opentelemetry.io/otel"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/generated/stringstring"
	"github.com/kgen/kgen/observe"
	"github.com/kgen/kgen/observe/kgenotel"
)

// Spans and metrics go to the providers that the program has set up, here the global ones.
func Example() {
	metrics, err := kgenotel.Metrics[string, string](otel.GetMeterProvider(), "users")
	if err != nil {
		log.Fatal(err)
	}
	traces := kgenotel.Traces[string, string](otel.GetTracerProvider(), observe.Config{Name: "users"})
	store := kgen.Chain(kgen.AsStore(stringstring.NewWithDefaults()), traces, metrics)
	defer store.Close()

	_, found, err := store.Get(context.Background(), "ada") // a span named kgen.Get
	fmt.Println(found, err)
	// Output: false <nil>
}
