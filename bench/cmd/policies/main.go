// Policies measures the hit ratio, throughput and memory of each of kgen's
// eviction policies, prints them as Markdown, and draws them.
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
	"github.com/kgen/kgen/bench/internal/speed"
)

func main() {
	log.SetFlags(0)
	log.SetPrefix("policies: ")
	dir := flag.String("traces", "", "the `folder` of the real traces")
	list := flag.String("caches", "policies", caches.Usage)
	charts := flag.String("charts", "", chart.Usage)
	s := speed.DefaultSettings()
	s.AddFlags(flag.CommandLine)
	flag.Parse()
	if flag.NArg() > 0 {
		log.Fatalf("unexpected argument %q; see -h", flag.Arg(0))
	}
	if err := run(os.Stdout, *dir, *list, *charts, s); err != nil {
		log.Fatal(err)
	}
}

func run(w io.Writer, dir, list, charts string, s speed.Settings) error {
	if dir == "" {
		return errors.New("give -traces the folder of the real traces; bench/README.md says where they come from")
	}
	kinds, err := caches.Select(list)
	if err != nil {
		return err
	}
	kinds, err = replay.Eligible(kinds)
	if err != nil {
		return err
	}
	measures, err := measureAll(dir, kinds, s)
	if err != nil {
		return err
	}

	plot := chart.Chart{
		Title:  "Eviction policies",
		Notes:  []string{fmt.Sprintf("Mean hit ratios, uint64→uint64 throughput on %d goroutines, and memory; %s.", s.Goroutines, report.Machine())},
		Panels: measures,
	}
	table := report.Table{{"Policy"}}
	for _, kind := range kinds {
		plot.Series = append(plot.Series, chart.Series{Name: kind.ShortName(), Style: chart.Rival})
		table.Add(kind.ShortName())
	}
	plot.Series[0].Style = chart.Subject
	for _, m := range measures {
		table.AddColumn(m.Heading+", "+m.Remark, report.Cells(m.Format, m.Figures...))
	}
	table.Print(w, plot.Notes[0])
	return plot.Save(charts, "policies.svg")
}

func measure(heading, remark, format string, figures []float64) chart.Panel {
	return chart.Panel{Heading: heading, Remark: remark, Format: format, Figures: figures}
}

func measureAll(dir string, kinds []caches.Kind, s speed.Settings) ([]chart.Panel, error) {
	all := regexp.MustCompile("")
	recorded, err := replay.Real(dir, all)
	if err != nil {
		return nil, err
	}
	results, err := replay.Run(recorded, kinds)
	if err != nil {
		return nil, err
	}
	measures := []chart.Panel{measure("Hits", "real traces", "%.1f%%", meanHitRatios(results))}
	results, err = replay.Run(append(replay.Steady(all), replay.Changing(all)...), kinds)
	if err != nil {
		return nil, err
	}
	measures = append(measures, measure("Hits", "synthetic traces", "%.1f%%", meanHitRatios(results)))

	for _, row := range speed.Rows() {
		workload, ok := strings.CutPrefix(row.Name, "uint64 ")
		if !ok || !slices.Contains([]string{"read", "cache-aside"}, workload) {
			continue
		}
		result, err := speed.Throughput(row, kinds, s)
		if err != nil {
			return nil, err
		}
		measures = append(measures, measure("Mops/s", workload, "%.1f", result.Mops()))
	}
	return append(measures, measure("Bytes an entry", "with a TTL", "%.0f", speed.BytesPerEntry(kinds, speed.MemoryEntries))), nil
}

func meanHitRatios(results []replay.Result) []float64 {
	var rows [][]float64
	for _, r := range results {
		rows = append(rows, r.HitRatios(0, r.Accesses))
	}
	return report.Columns(rows, report.Mean)
}
