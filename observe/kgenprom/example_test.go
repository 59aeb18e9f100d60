package kgenprom_test

import (
	"context"
	"fmt"
	"log"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/generated/stringstring"
	"github.com/kgen/kgen/observe"
	"github.com/kgen/kgen/observe/kgenprom"
)

func Example() {
	cache, err := stringstring.New(kgen.Config{StatsEnabled: true})
	if err != nil {
		log.Fatal(err)
	}
	latency := kgenprom.NewLatency("users")
	store := kgen.Chain(kgen.AsStore(cache), observe.Latency[string, string](latency))
	defer store.Close()

	registry := prometheus.NewRegistry()
	registry.MustRegister(kgenprom.NewCollector("users", store.Stats), latency)

	_, _, _ = store.Get(context.Background(), "ada")
	families, err := registry.Gather()
	if err != nil {
		log.Fatal(err)
	}
	for _, family := range families {
		if family.GetName() == "kgen_cache_misses_total" {
			series := family.GetMetric()[0]
			label := series.GetLabel()[0]
			fmt.Println(family.GetHelp())
			fmt.Println(label.GetName(), label.GetValue(), series.GetCounter().GetValue())
		}
	}
	// Output:
	// Reads that did not find their key.
	// cache users 1
}
