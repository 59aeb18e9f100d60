package main

import (
	"fmt"
	"io"
	"slices"

	"github.com/kgen/kgen/bench/internal/caches"
	"github.com/kgen/kgen/bench/internal/chart"
	"github.com/kgen/kgen/bench/internal/replay"
	"github.com/kgen/kgen/bench/internal/report"
)

func (j *job) sized(w io.Writer) error {
	workloads, err := replay.Sized(j.dir, j.wanted)
	if err != nil || len(workloads) == 0 {
		return err
	}
	kinds, err := replay.Weighing(j.kinds)
	if err != nil {
		return err
	}
	kinds = append(kinds, caches.GDSF(), caches.LRU())
	results, err := replay.RunSized(workloads, kinds)
	if err != nil {
		return err
	}
	j.replayed += len(results)

	var objects, bytes [][]float64
	for _, r := range results {
		objects, bytes = append(objects, r.Objects), append(bytes, r.Bytes)
	}
	for _, measure := range []struct {
		name, file string
		rows       [][]float64
	}{{"Objects", "hitratio-sized-objects.svg", objects}, {"Bytes", "hitratio-sized-bytes.svg", bytes}} {
		title := measure.name + " hit under a bound in bytes, in percent"
		sizedTable(results, measure.rows, kinds).Print(w, fmt.Sprintf("%s; GOMAXPROCS %d.", title, replay.SizedProcessors))
		if err := drawSized(title, results, measure.rows, kinds).Save(j.charts, measure.file); err != nil {
			return err
		}
	}
	return nil
}

func sizedTable(results []replay.SizedResult, rows [][]float64, kinds []caches.Kind) report.Table {
	var table report.Table
	comparison := report.Comparison(kinds)
	table.Add("Trace", slices.Concat([]string{"bound"}, caches.Names(kinds), comparison.Headings(" − best peer"))...)
	add := func(label, bound string, figures []float64) {
		gaps := comparison.Against(figures, difference)
		table.Add(label, slices.Concat([]string{bound}, report.Cells("%.2f", figures...), report.Cells("%+.2f", gaps...))...)
	}
	for i, r := range results {
		add(r.Name, megabytes(r.Bound), rows[i])
	}
	add(fmt.Sprintf("mean of %d rows", len(rows)), "", report.Columns(rows, report.Mean))
	return table
}

func drawSized(title string, results []replay.SizedResult, rows [][]float64, kinds []caches.Kind) chart.Chart {
	c := chart.Chart{
		Title:  title,
		Notes:  []string{"Longer is better, and all panels have one scale. GDSF and LRU are exact simulations, and not peers."},
		Panels: []chart.Panel{{Heading: "Mean", Remark: fmt.Sprintf("of the other %d panels", len(rows)), Format: "%.1f", Figures: report.Columns(rows, report.Mean)}},
		Full:   100,
	}
	for _, kind := range kinds {
		c.Series = append(c.Series, chart.SeriesOf(kind))
	}
	for i, r := range results {
		c.Panels = append(c.Panels, chart.Panel{Heading: r.Name, Remark: megabytes(r.Bound), Format: "%.1f", Figures: rows[i]})
	}
	return c
}

func megabytes(bytes int64) string { return fmt.Sprintf("%.1f MB", float64(bytes)/1e6) }
