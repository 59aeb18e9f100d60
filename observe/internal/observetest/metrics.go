package observetest

import "github.com/kgen/kgen/observe"

// Metrics returns those of a queue: a counter with a label, and a gauge without one.
func Metrics() []observe.Metric {
	return []observe.Metric{
		{Name: "queue.drops", Help: "Jobs dropped.", Kind: observe.Counter, Label: "reason", LabelValue: "full", Value: 1},
		{Name: "queue.drops", Help: "Jobs dropped.", Kind: observe.Counter, Label: "reason", LabelValue: "late", Value: 2},
		{Name: "queue.length", Help: "Jobs held.", Kind: observe.Gauge, Value: 3},
	}
}
