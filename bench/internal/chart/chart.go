// Package chart draws the results of benchmarks as panels of bars.
package chart

import (
	"cmp"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/kgen/kgen/bench/internal/report"
	"github.com/kgen/kgen/internal/sim/svg"
)

// Usage describes the flag that gives [Chart.Save] its folder.
const Usage = "draw the figures as SVG in `folder`"

// A Style is the colour of a bar.
type Style string

// The styles.
const (
	Subject Style = "#0072b2" // what the chart is about
	Rival   Style = "#9aa7b4"
	Limit   Style = "#f0c987" // a yardstick, and no cache that one could use
)

// A Series has a bar in each panel.
type Series struct {
	Name  string
	Style Style
}

// A Panel has a figure for each series. NaN stands for one that was not measured.
type Panel struct {
	Heading, Remark string
	Format          string
	Figures         []float64
}

// A Chart is a grid of panels. Every bar starts at zero.
type Chart struct {
	Title  string
	Notes  []string // lines below the title
	Series []Series
	Panels []Panel
	// Full is the figure of a bar that fills its panel. With 0, that is the
	// largest of each panel.
	Full float64
	// Columns is the number of panels side by side; 0 means 5.
	Columns int
}

// The measures of a chart, in pixels.
const (
	margin, left    = 20.0, 120.0
	grid, gap       = 930.0, 56.0 // the width of all panels, and what a figure takes beside its bar
	pitch, barWidth = 19.0, 13.0
	heading         = 2.2 * pitch
	letter          = 8.0 // the mean width of one in a heading, in a wide font
)

// SVG returns the chart as a file. The series are in the order of the first
// panel's figures, from the largest down.
func (c Chart) SVG() []byte {
	order := make([]int, len(c.Series))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(c.Panels[0].Figures[b], c.Panels[0].Figures[a]) })

	bands := slices.Collect(slices.Chunk(c.Panels, c.columns()))
	top, height := 68+pitch*float64(len(c.Notes)), heading+pitch*float64(len(c.Series)+1)
	canvas := svg.New(left+c.panelWidth()*float64(c.columns()), top+height*float64(len(bands))-pitch/2, c.Title)
	for i, note := range c.Notes {
		canvas.Note(svg.Point{X: margin, Y: 48 + pitch*float64(i)}, note)
	}
	for _, band := range bands {
		for row, i := range order {
			canvas.Text(svg.Point{X: left - 8, Y: top + heading + pitch*float64(row)}, svg.End, c.Series[i].Name)
		}
		for column, p := range band {
			c.draw(canvas, p, svg.Point{X: left + c.panelWidth()*float64(column), Y: top}, order)
		}
		top += height
	}
	return canvas.Bytes()
}

func (c Chart) columns() int { return cmp.Or(c.Columns, 5) }

// panelWidth is a share of the grid, or more if a heading needs it.
func (c Chart) panelWidth() float64 {
	width := grid / float64(c.columns())
	for _, p := range c.Panels {
		width = max(width, letter*float64(len(p.Heading)))
	}
	return width
}

func (c Chart) draw(canvas *svg.Canvas, p Panel, corner svg.Point, order []int) {
	canvas.Heading(corner, p.Heading)
	canvas.Note(svg.Point{X: corner.X, Y: corner.Y + pitch}, p.Remark)
	full := cmp.Or(c.Full, slices.MaxFunc(p.Figures, cmp.Compare)) // which puts NaN lowest
	labels := report.Cells(p.Format, p.Figures...)
	for row, i := range order {
		y, length := corner.Y+heading+pitch*float64(row), (c.panelWidth()-gap)*p.Figures[i]/full
		if math.IsNaN(length) {
			length = 0
		}
		canvas.Rect(svg.Point{X: corner.X, Y: y - barWidth/2}, length, barWidth, string(c.Series[i].Style))
		canvas.Text(svg.Point{X: corner.X + length + 4, Y: y}, svg.Start, labels[i])
	}
}

// Save writes the chart to a file in folder, unless that is empty or there is
// nothing to draw.
func (c Chart) Save(folder, name string) error {
	if folder == "" || len(c.Panels) == 0 || len(c.Series) == 0 {
		return nil
	}
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(folder, name), c.SVG(), 0o666)
}
