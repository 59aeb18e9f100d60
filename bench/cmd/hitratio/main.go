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

	"github.com/kgen/kgen/bench/internal/caches"
	"github.com/kgen/kgen/bench/internal/chart"
	"github.com/kgen/kgen/bench/internal/replay"
	"github.com/kgen/kgen/bench/internal/report"
)

func main() {
	log.SetFlags(0)
	log.SetPrefix("hitratio: ")
	dir := flag.String("traces", "", "the `folder` of the real traces; without it, only synthetic ones are replayed")
	synthetic := flag.Bool("synthetic", true, "replay the synthetic traces")
	rows := flag.String("rows", "", "replay the traces whose names match this `regexp`")
	list := flag.String("caches", "kgen,peers", caches.Usage)
	charts := flag.String("charts", "", chart.Usage)
	flag.Parse()
	if flag.NArg() > 0 {
		log.Fatalf("unexpected argument %q; see -h", flag.Arg(0))
	}
	if err := run(os.Stdout, *dir, *synthetic, *rows, *list, *charts); err != nil {
		log.Fatal(err)
	}
}

func run(w io.Writer, dir string, synthetic bool, pattern, list, charts string) error {
	kinds, err := caches.Select(list)
	if err != nil {
		return err
	}
	kinds, err = replay.Eligible(kinds)
	if err != nil {
		return err
	}
	wanted, err := regexp.Compile(pattern)
	if err != nil {
		return fmt.Errorf("-rows: %w", err)
	}
	var recorded, steady, changing []replay.Workload
	if dir != "" {
		recorded, err = replay.Real(dir, wanted)
		if err != nil {
			return err
		}
	}
	if synthetic {
		steady, changing = replay.Steady(wanted), replay.Changing(wanted)
	}
	if len(recorded)+len(steady)+len(changing) == 0 {
		return errors.New("the flags leave no trace to replay")
	}

	results, err := replay.Run(recorded, kinds)
	if err != nil {
		return err
	}
	printHitRatios(w, "Hit ratios on real traces, in percent; "+report.Machine()+".", results, kinds)
	if err := draw("Hit ratios on real traces, in percent", results, kinds).Save(charts, "hitratio-real.svg"); err != nil {
		return err
	}

	results, err = replay.Run(append(steady, changing...), kinds)
	if err != nil {
		return err
	}
	printHitRatios(w, "Hit ratios on synthetic traces, in percent.", results, kinds)
	printRecovery(w, results[len(steady):], kinds)
	return draw("Hit ratios on synthetic traces, in percent", results, kinds).Save(charts, "hitratio-synthetic.svg")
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
		gaps := comparison.Against(figures[1:], func(subject, peer float64) float64 { return subject - peer })
		table.Add(label, slices.Concat([]string{capacity}, report.Cells("%.2f", figures...), report.Cells("%+.2f", gaps...))...)
	}
	rows := hitRatios(results)
	for i, r := range results {
		add(r.Name, fmt.Sprint(r.Capacity), rows[i])
	}
	add(fmt.Sprintf("mean of %d rows", len(rows)), "", report.Columns(rows, report.Mean))
	table.Print(w, caption)
}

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
