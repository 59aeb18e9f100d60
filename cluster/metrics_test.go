package cluster

import (
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/kgen/kgen/observe"
)

func TestMetrics(t *testing.T) {
	t.Parallel()
	r := newRig(t, func(c *Config) { c.MinMembers = 2 })
	a := r.start("a", nil)
	series := func() map[string]float64 {
		values := map[string]float64{}
		for _, m := range a.Metrics() {
			values[strings.TrimPrefix(m.Name, "cluster.")+m.LabelValue] = m.Value
		}
		return values
	}
	if got := series(); got["ready"] != 0 || got["membersalive"] != 1 {
		t.Errorf("alone, the metrics are %v", got)
	}
	r.start("b", nil)
	r.settle()
	r.put(a, contents{"k": ""}, 0)
	got := series()
	if got["ready"] != 1 || got["membersalive"] != 2 || got["quorum_writes"] != 1 || got["tombstones"] != 1 {
		t.Errorf("the metrics are %v", got)
	}
	for field := range reflect.TypeFor[Stats]().Fields() {
		name := strings.ToLower(regexp.MustCompile(`(.)([A-Z])`).ReplaceAllString(field.Name, "${1}_$2"))
		if _, ok := got[name]; !ok {
			t.Errorf("Stats.%s has no metric %q", field.Name, name)
		}
	}

	exported := map[string]bool{}
	for _, m := range a.Metrics() {
		exported["kgen_"+strings.ReplaceAll(m.Name, ".", "_")+map[observe.MetricKind]string{observe.Counter: "_total"}[m.Kind]] = true
	}
	docs, err := os.ReadFile("../docs/observability.md")
	r.must(err)
	used := regexp.MustCompile(`kgen_cluster_\w+`).FindAllString(string(docs), -1)
	r.must(unless(len(used) > 0, "the docs name no metric"))
	for _, name := range used {
		if !exported[name] {
			t.Errorf("the docs name %s, which is not exported", name)
		}
	}
}
