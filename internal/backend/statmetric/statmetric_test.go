package statmetric_test

import (
	"fmt"
	"reflect"
	"testing"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/backend/statmetric"
)

func Example() {
	hits := statmetric.Of(func() kgen.Stats { return kgen.Stats{Hits: 3} })()[0]
	fmt.Println(statmetric.PrometheusName(hits), hits.Value)
	// Output: kgen_cache_hits_total 3
}

func TestEachFieldHasOneMetric(t *testing.T) {
	for field := range reflect.TypeFor[kgen.Stats]().Fields() {
		if field.Name == "HitRatio" {
			continue
		}
		var stats kgen.Stats
		reflect.ValueOf(&stats).Elem().FieldByIndex(field.Index).SetInt(1)
		var names []string
		for _, m := range statmetric.All {
			if m.Value(stats) != 0 {
				names = append(names, m.Name)
			}
		}
		if len(names) != 1 {
			t.Errorf("Stats.%s has the metrics %q; want one", field.Name, names)
		}
	}
}
