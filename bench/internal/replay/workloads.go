// Package replay measures the hit ratios of caches on real and synthetic traces.
package replay

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/kgen/kgen/internal/sim/trace"
)

// A Workload is a trace and the capacities to replay it at.
type Workload struct {
	Name       string
	Capacities []int
	Load       func() (trace.Trace, error)
	// SkipOptimum leaves Result.Optimum NaN, which saves most of the time of a short run.
	SkipOptimum bool
}

// A traceFile is a real trace and the capacities to replay it at.
type traceFile struct {
	name       string
	capacities []int
}

// files lists the real traces. They come with the simulators of
// ben-manes/caffeine and maypok86/otter; bench/README.md credits their makers.
var files = []traceFile{
	{"oltp.arc.gz", []int{1000, 15000}},
	{"p3.arc.gz", []int{25000, 200000}},
	{"gli.txt.gz", []int{500, 1500}},
	{"loop.txt.gz", []int{250, 750}},
	{"multi2.txt.gz", []int{600, 3000}},
	{"sprite.txt.gz", []int{200, 1000}},
	{"web12.txt.gz", []int{300, 3000}},
	{"orm-busy.txt.gz", []int{625, 5000}},
	{"corda.txt.gz", []int{512, 8192}},
}

// Real returns the real traces whose names are wanted. It is an error for any of
// them to be missing from dir, since a mean over the others would mislead.
func Real(dir string, wanted *regexp.Regexp) ([]Workload, error) { return recorded(dir, files, wanted) }

// Prompts is [Real] for the trace of a language model's prompt cache, which is
// reported apart from the others.
func Prompts(dir string, wanted *regexp.Regexp) ([]Workload, error) {
	return recorded(dir, []traceFile{{"mooncake.txt.gz", []int{5000, 50000}}}, wanted)
}

func recorded(dir string, files []traceFile, wanted *regexp.Regexp) ([]Workload, error) {
	var workloads []Workload
	var names []string
	for _, file := range files {
		name, _, _ := strings.Cut(file.name, ".")
		if !wanted.MatchString(name) {
			continue
		}
		names = append(names, file.name)
		workloads = append(workloads, Workload{Name: name, Capacities: file.capacities, Load: func() (trace.Trace, error) {
			return load(filepath.Join(dir, file.name))
		}})
	}
	return workloads, checkPresent(dir, names)
}

// checkPresent returns an error that names the files which dir lacks.
func checkPresent(dir string, names []string) error {
	var missing []string
	for _, name := range names {
		if _, err := os.Stat(filepath.Join(dir, name)); errors.Is(err, os.ErrNotExist) {
			missing = append(missing, name)
		}
	}
	if len(missing) > 0 {
		return fmt.Errorf("the folder %s lacks %s; bench/README.md says where the traces come from", dir, strings.Join(missing, ", "))
	}
	return nil
}

func load(path string) (trace.Trace, error) {
	file, err := os.Open(path)
	if err != nil {
		return trace.Trace{}, err
	}
	defer file.Close()
	t, _, err := trace.Read(file, trace.Options{})
	if err != nil {
		return t, fmt.Errorf("%s: %w", path, err)
	}
	return t, nil
}

// The synthetic traces are all replayed at one capacity, and scaled to it.
const (
	capacity    = 4000
	phaseLength = 100 * capacity
)

// A phase is a named way to make a pattern.
type phase struct {
	name    string
	pattern func() trace.Pattern
}

func synthetic(name string, phases ...phase) Workload {
	return Workload{Name: name, Capacities: []int{capacity}, Load: func() (trace.Trace, error) {
		var patterns []trace.Pattern
		for _, p := range phases {
			patterns = append(patterns, p.pattern())
		}
		return trace.Synthesize(1, phaseLength, patterns...), nil
	}}
}

func zipf(skew float64) func() trace.Pattern {
	return func() trace.Pattern { return trace.Zipf(25*capacity, skew) }
}

func loop(keys int) func() trace.Pattern { return func() trace.Pattern { return trace.Loop(keys) } }

func recent() trace.Pattern { return trace.Recent(0.3, capacity/3) }

// Steady returns the wanted synthetic traces that keep to one pattern.
func Steady(wanted *regexp.Regexp) []Workload {
	hot := func() trace.Pattern { return trace.Zipf(capacity, 0.5) }
	var workloads []Workload
	for _, p := range []phase{
		{"zipf 0.6", zipf(0.6)},
		{"zipf 0.8", zipf(0.8)},
		{"zipf 0.99", zipf(0.99)},
		{"zipf 1.2", zipf(1.2)},
		{"loop of 1.25 capacities", loop(capacity * 5 / 4)},
		{"loop of 4 capacities", loop(4 * capacity)},
		{"loop among zipf", func() trace.Pattern { return trace.Alternate(trace.Loop(capacity), 1, zipf(0.99)(), 1) }},
		{"hot set, long scans", func() trace.Pattern { return trace.Alternate(hot(), 5*capacity, trace.Scan(), 2*capacity) }},
		{"hot set, constant scan", func() trace.Pattern { return trace.Alternate(hot(), 1, trace.Scan(), 1) }},
		{"recency", recent},
		{"working set that slides", func() trace.Pattern { return trace.Moving(trace.Zipf(capacity, 0), 10, 1) }},
		{"working set that jumps", func() trace.Pattern { return trace.Moving(trace.Zipf(2*capacity, 0.8), 10*capacity, 2*capacity) }},
	} {
		workloads = append(workloads, synthetic(p.name, p))
	}
	return only(workloads, wanted)
}

// Changing returns the wanted synthetic traces whose pattern changes half way.
func Changing(wanted *regexp.Regexp) []Workload {
	phases := []phase{{"recency", recent}, {"frequency", zipf(0.9)}, {"loop", loop(capacity * 3 / 2)}}
	var workloads []Workload
	for _, to := range phases {
		for _, from := range phases {
			workloads = append(workloads, synthetic(from.name+" → "+to.name, from, to))
		}
	}
	return only(workloads, wanted)
}

func only(workloads []Workload, wanted *regexp.Regexp) []Workload {
	return slices.DeleteFunc(workloads, func(w Workload) bool { return !wanted.MatchString(w.Name) })
}
