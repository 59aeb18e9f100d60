// Hitratio replays real and synthetic traces through kgen's caches and their
// peers, and prints their hit ratios beside Belady's optimum as Markdown.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/kgen/kgen/bench/internal/caches"
	"github.com/kgen/kgen/bench/internal/chart"
	"github.com/kgen/kgen/bench/internal/replay"
	"github.com/kgen/kgen/bench/internal/report"
)

func main() {
	log.SetFlags(0)
	log.SetPrefix("hitratio: ")
	var j job
	flag.StringVar(&j.dir, "traces", "", "the `folder` of the real traces; without it, only synthetic ones are replayed")
	sets := flag.String("sets", "real,mooncake,sized,synthetic", "the `sets` of traces to replay, between commas")
	flag.BoolVar(&j.withSynthetic, "synthetic", true, "replay the synthetic traces, if -sets has them")
	flag.BoolVar(&j.withOptimum, "optimum", true, "work out Belady's optimum")
	rows := flag.String("rows", "", "replay the traces whose names match this `regexp`")
	list := flag.String("caches", "kgen,kgen+costaware,peers", caches.Usage)
	flag.StringVar(&j.charts, "charts", "", chart.Usage)
	flag.Parse()
	if flag.NArg() > 0 {
		log.Fatalf("unexpected argument %q; see -h", flag.Arg(0))
	}
	if err := j.run(os.Stdout, *sets, *rows, *list); err != nil {
		log.Fatal(err)
	}
}

// A job is what the flags ask for. It has a method for each set of traces.
type job struct {
	dir, charts                string
	withSynthetic, withOptimum bool
	kinds                      []caches.Kind
	wanted                     *regexp.Regexp
	replayed                   int // rows so far
}

func (j *job) run(w io.Writer, sets, pattern, list string) (err error) {
	j.kinds, err = caches.Select(list)
	if err != nil {
		return err
	}
	j.wanted, err = regexp.Compile(pattern)
	if err != nil {
		return fmt.Errorf("-rows: %w", err)
	}
	known := map[string]func(io.Writer) error{"real": j.real, "mooncake": j.mooncake, "sized": j.sized, "synthetic": j.synthetic}
	var steps []func(io.Writer) error
	for name := range strings.SplitSeq(sets, ",") {
		switch step, ok := known[name]; {
		case !ok:
			return fmt.Errorf("-sets: unknown set %q; choose from real, mooncake, sized, synthetic", name)
		case name == "synthetic" && j.withSynthetic, name != "synthetic" && j.dir != "":
			steps = append(steps, step)
		}
	}
	for _, step := range steps {
		if err := step(w); err != nil {
			return err
		}
	}
	if j.replayed == 0 {
		return errors.New("the flags leave no trace to replay")
	}
	return nil
}

// replay runs workloads through the references and those of the job's caches that can take them.
func (j *job) replay(workloads []replay.Workload, references ...caches.Kind) ([]replay.Result, []caches.Kind, error) {
	if len(workloads) == 0 {
		return nil, nil, nil
	}
	kinds, err := replay.Eligible(j.kinds)
	if err != nil {
		return nil, nil, err
	}
	kinds = append(kinds, references...)
	for i := range workloads {
		workloads[i].SkipOptimum = !j.withOptimum
	}
	results, err := replay.Run(workloads, kinds)
	j.replayed += len(results)
	return results, kinds, err
}

func (j *job) real(w io.Writer) error {
	workloads, err := replay.Real(j.dir, j.wanted)
	if err != nil {
		return err
	}
	results, kinds, err := j.replay(workloads)
	if err != nil {
		return err
	}
	printHitRatios(w, "Hit ratios on real traces, in percent; "+report.Machine()+".", results, kinds)
	return draw("Hit ratios on real traces, in percent", results, kinds).Save(j.charts, "hitratio-real.svg")
}

func (j *job) mooncake(w io.Writer) error {
	workloads, err := replay.Prompts(j.dir, j.wanted)
	if err != nil {
		return err
	}
	results, kinds, err := j.replay(workloads, caches.LRU())
	if err != nil {
		return err
	}
	printHitRatios(w, "Hit ratios on a language model's prompt blocks, in percent, beside an exact LRU.", results, kinds)
	return nil
}

func (j *job) synthetic(w io.Writer) error {
	steady := replay.Steady(j.wanted)
	results, kinds, err := j.replay(slices.Concat(steady, replay.Changing(j.wanted)))
	if err != nil {
		return err
	}
	printHitRatios(w, "Hit ratios on synthetic traces, in percent.", results, kinds)
	printRecovery(w, results[len(steady):], kinds)
	return draw("Hit ratios on synthetic traces, in percent", results, kinds).Save(j.charts, "hitratio-synthetic.svg")
}

// hitRatios returns, for each result, the optimum and then each cache's hit ratio.
func hitRatios(results []replay.Result) (rows [][]float64) {
	for _, r := range results {
		rows = append(rows, append([]float64{r.Optimum}, r.HitRatios(0, r.Accesses)...))
	}
	return rows
}

func printHitRatios(w io.Writer, caption string, results []replay.Result, kinds []caches.Kind) {
	if len(results) == 0 {
		return
	}
	var table report.Table
	comparison := report.Comparison(kinds)
	table.Add("Trace", slices.Concat([]string{"capacity", "optimum"}, caches.Names(kinds), comparison.Headings(" − best peer"))...)
	add := func(label, capacity string, figures []float64) {
		gaps := comparison.Against(figures[1:], difference)
		table.Add(label, slices.Concat([]string{capacity}, report.Cells("%.2f", figures...), report.Cells("%+.2f", gaps...))...)
	}
	rows := hitRatios(results)
	for i, r := range results {
		add(r.Name, fmt.Sprint(r.Capacity), rows[i])
	}
	add(fmt.Sprintf("mean of %d rows", len(rows)), "", report.Columns(rows, report.Mean))
	table.Print(w, caption)
}

func difference(subject, peer float64) float64 { return subject - peer }

// printRecovery follows the hit ratios through the second half of each trace.
func printRecovery(w io.Writer, results []replay.Result, kinds []caches.Kind) {
	if len(results) == 0 {
		return
	}
	marks := []int{0, 5, 20, 50, 100}
	var table report.Table
	table.Add("Change", caches.Names(kinds)...)
	for _, r := range results {
		position := func(mark int) int { return r.Accesses/2 + marks[mark]*r.Capacity }
		cells := make([]string, len(kinds))
		for mark := range len(marks) - 1 {
			for i, ratio := range r.HitRatios(position(mark), position(mark+1)) {
				cells[i] += fmt.Sprintf("%3.0f", ratio)
			}
		}
		table.Add(r.Name, cells...)
	}
	table.Print(w, fmt.Sprintf("Recovery: hit ratios in four spans after a change to new keys and a new pattern.\n"+
		"The spans end %v capacities of accesses after it.", marks[1:]))
}
