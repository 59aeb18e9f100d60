package main

import (
	"fmt"
	"slices"

	"github.com/kgen/kgen/bench/internal/caches"
	"github.com/kgen/kgen/bench/internal/chart"
	"github.com/kgen/kgen/bench/internal/report"
	"github.com/kgen/kgen/bench/internal/speed"
)

// draw saves the chart of the rows' group, if it has one.
func (t throughput) draw(folder string) error {
	switch t.group {
	case speed.Service:
		c := t.chart("With a TTL, statistics and the default clock: millions of operations a second",
			"Each panel has its own scale. A dash: the library lacks that feature, or that type of key.")
		c.Columns = 4
		return c.Save(folder, "throughput-service.svg")
	case speed.Bare:
		return t.chart("Throughput, in millions of operations a second",
			"Each panel has its own scale. xsync is a map that never evicts, and not a peer. A dash: the row does not apply.").Save(folder, "throughput.svg")
	default:
		return nil
	}
}

// chart sets the first of the caches beside the peers and the ceiling.
func (t throughput) chart(title, note string) chart.Chart {
	c := chart.Chart{Title: title, Notes: []string{note, "The " + t.method() + "."}}
	var shown report.Comparison
	for i, kind := range t.kinds {
		if i == 0 || kind.Role == caches.Peer || kind.Role == caches.Ceiling {
			shown, c.Series = append(shown, kind), append(c.Series, chart.SeriesOf(kind))
		}
	}
	names := caches.Names(t.kinds)
	for i, row := range t.rows {
		p := chart.Panel{Heading: row.Name, Format: "%.1f"}
		for _, kind := range shown {
			p.Figures = append(p.Figures, t.mops[i][slices.Index(names, kind.Name)])
		}
		if ratios := shown.Against(p.Figures, quotient); len(ratios) > 0 {
			p.Remark = fmt.Sprintf("%s: %s× best peer", shown[0].Name, report.Cells("%.2f", ratios...)[0])
		}
		c.Panels = append(c.Panels, p)
	}
	return c
}
