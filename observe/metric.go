package observe

// A Metric is one series of a component's statistics, with its present value.
//
// A component describes itself to every exporter by a method that returns a
// []Metric, as httpcache.Cache.Metrics does. Each call returns the same series in
// the same order, those at zero too. Series of one name stand together, and differ
// only in LabelValue and Value.
type Metric struct {
	// Name is the component and the measure, in snake case and without a unit.
	// "http.misses" becomes kgen.http.misses in OpenTelemetry, and
	// kgen_http_misses_total in Prometheus.
	Name string
	// Help is one line that says what is measured.
	Help string
	// Kind says how Value behaves.
	Kind MetricKind
	// Label, such as "reason", and LabelValue tell the series of one name apart.
	// Both are empty if there is only one.
	Label, LabelValue string
	// Value is the count or the level.
	Value float64
}

// MetricKind says how the value of a [Metric] behaves.
type MetricKind uint8

// The kinds of metric.
const (
	Gauge          MetricKind = iota // goes up and down
	Counter                          // counts events
	SecondsCounter                   // counts seconds
)
