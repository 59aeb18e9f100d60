package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/kgen/kgen/bench/internal/caches"
	"github.com/kgen/kgen/bench/internal/report"
	"github.com/kgen/kgen/bench/internal/speed"
)

// throughput holds a figure for each row and each kind of cache.
type throughput struct {
	group           speed.Group
	rows            []speed.Row
	kinds           []caches.Kind
	settings        speed.Settings
	mops, hitRatios [][]float64
	mopsAt          map[speed.Distance][][]float64
	handovers       []float64
}

var distances = []speed.Distance{speed.Close, speed.Far}

// measureThroughput takes rows of one group.
func measureThroughput(rows []speed.Row, kinds []caches.Kind, s speed.Settings) (throughput, error) {
	group := rows[0].Group
	kinds = slices.DeleteFunc(slices.Clone(kinds), func(k caches.Kind) bool { return group == speed.Service && k.Service.Strings == nil })
	if len(kinds) == 0 {
		return throughput{}, errors.New("none of those caches is set up for the service rows; choose others with -rows")
	}
	s.TimesHandovers = true
	t := throughput{group: group, rows: rows, kinds: kinds, settings: s, mopsAt: map[speed.Distance][][]float64{}}
	for _, row := range rows {
		result, err := speed.Throughput(row, kinds, s)
		if err != nil {
			return t, err
		}
		t.mops, t.hitRatios = append(t.mops, result.Mops()), append(t.hitRatios, result.HitRatios)
		t.handovers = append(t.handovers, result.Handovers...)
		for _, d := range distances {
			t.mopsAt[d] = append(t.mopsAt[d], result.MopsAt(d))
		}
	}
	return t, nil
}

func (t throughput) method() string {
	s := t.settings
	return fmt.Sprintf("median of %d rounds of %v, %d goroutines, capacity %d; %s", s.Rounds, s.Duration, s.Goroutines, s.Capacity, report.Machine())
}

var captions = map[speed.Group]string{
	speed.Service: "Service rows, with a TTL, statistics and the default clock",
	speed.Bare:    "Bare rows (xsync is a map that never evicts, and not a peer)",
	speed.Exact:   "Bare rows without the optional coarse clocks",
}

func (t throughput) print(w io.Writer) {
	t.table("Mops/s", caches.Names(t.kinds), "%.1f", t.mops).Print(w, captions[t.group]+": "+t.method()+".\n"+
		fmt.Sprintf("A cache line took %.0f to %.0f ns to pass between cores.", slices.Min(t.handovers), slices.Max(t.handovers)))
	if headings, ratios := t.ratios(); len(headings) > 0 {
		table := t.table("Ratio", headings, "%.2f×", ratios)
		if len(ratios) > 1 {
			table.Add("worst row", report.Cells("%.2f×", report.Columns(ratios, slices.Min)...)...)
		}
		best := make([]string, len(table)-1)
		for i, mops := range t.mops {
			best[i] = t.bestPeer(mops)
		}
		table.AddColumn("best peer", best)
		table.Print(w, "Ratios of those rates.")
	}

	var hits report.Table
	hits.Add("Hit ratio, %", caches.Names(t.kinds)...)
	for i, row := range t.rows {
		// Where all keys fit, a miss means that a cache dropped some, and has less to do.
		if row.Evicts() || slices.ContainsFunc(t.hitRatios[i], func(r float64) bool { return r < 99.9 }) {
			hits.Add(row.Name, report.Cells("%.1f", t.hitRatios[i]...)...)
		}
	}
	if len(hits) > 1 {
		hits.Print(w, "Hit ratios reached during those rounds.")
	}
}

// table lays out the figures of each row, and their mean.
func (t throughput) table(corner string, headings []string, format string, figures [][]float64) report.Table {
	var table report.Table
	table.Add(corner, headings...)
	for i, row := range t.rows {
		table.Add(row.Name, report.Cells(format, figures[i]...)...)
	}
	if len(figures) > 1 {
		table.Add(fmt.Sprintf("geometric mean of %d rows", len(figures)), report.Cells(format, report.Columns(figures, report.GeometricMean)...)...)
	}
	return table
}

func (t throughput) bestPeer(mops []float64) string {
	name, best := "–", 0.0
	for i, kind := range t.kinds {
		if kind.Role == caches.Peer && mops[i] > best {
			name, best = kind.Name, mops[i]
		}
	}
	return name
}

// pairs are the caches that are set against each other whenever both are measured.
var pairs = []struct {
	above, below string
	onlyReads    bool
}{
	{above: "kgen+stats", below: "kgen"},
	{above: "kgen/lru", below: "phuslu"},
	{above: "kgen", below: "generic"},
	{above: "kgen", below: "xsync", onlyReads: true},
}

// ratios sets each of kgen's caches against each row's best peer, then the first of
// them at each distance of the cores, and then the pairs.
func (t throughput) ratios() (headings []string, ratios [][]float64) {
	comparison := report.Comparison(t.kinds)
	headings = comparison.Headings(" ÷ best peer")
	for _, mops := range t.mops {
		ratios = append(ratios, comparison.Against(mops, quotient))
	}
	if len(headings) > 0 {
		for _, d := range distances {
			headings = append(headings, "cores "+string(d))
			for i, mops := range t.mopsAt[d] {
				ratios[i] = append(ratios[i], comparison.Against(mops, quotient)[0])
			}
		}
	}
	names := caches.Names(t.kinds)
	for _, pair := range pairs {
		above, below := slices.Index(names, pair.above), slices.Index(names, pair.below)
		if above < 0 || below < 0 {
			continue
		}
		headings = append(headings, pair.above+" ÷ "+pair.below)
		for i, row := range t.rows {
			ratio := t.mops[i][above] / t.mops[i][below]
			if pair.onlyReads && !row.OnlyReads() {
				ratio = math.NaN()
			}
			ratios[i] = append(ratios[i], ratio)
		}
	}
	return headings, ratios
}

func quotient(a, b float64) float64 { return a / b }
