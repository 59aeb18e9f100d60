package sim

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"github.com/kgen/kgen/internal/sim/svg"
)

// The edges of the plot, and of the picture around it.
const (
	plotLeft, plotRight     = 64.0, 640.0
	plotTop, plotBottom     = 72.0, 470.0
	chartWidth, chartHeight = 940.0, 530.0
)

// palette holds colours that most eyes can tell apart (after Okabe and Ito).
var palette = []string{"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7b3294", "#8c8c8c"}

// pen returns the pen for the curve with the given index in Result.curves.
func pen(i int) svg.Pen {
	switch i {
	case 0:
		return svg.Pen{Color: svg.Ink, Width: 2, Dashed: true}
	case 1:
		return svg.Pen{Color: palette[0], Width: 3.5}
	}
	return svg.Pen{Color: palette[(i-1)%len(palette)], Width: 1.5, Dashed: i > len(palette)}
}

// SVG draws hit ratio against size.
func (r Report) SVG() []byte {
	c := svg.New(chartWidth, chartHeight, fmt.Sprintf("Hit ratio against size: %.60s", filepath.Base(r.Source)))
	c.Text(svg.Point{X: 20, Y: 48}, svg.Start, r.totals())
	x, y := r.drawSizeAxis(c), r.drawRatioAxis(c)

	c.Text(svg.Point{X: chartWidth - 20, Y: plotTop}, svg.End, "mean")
	for i, curve := range slices.Backward(r.curves()) { // the best on top
		pen := pen(i)
		var points []svg.Point
		for j, size := range r.Sizes {
			points = append(points, svg.Point{X: x(size), Y: y(curve.HitRatios[j])})
			c.Dot(points[j], pen.Width+1, pen.Color)
		}
		c.Line(pen, points...)

		legend := plotTop + 23*float64(i+1)
		c.Line(pen, svg.Point{X: plotRight + 28, Y: legend}, svg.Point{X: plotRight + 54, Y: legend})
		c.Text(svg.Point{X: plotRight + 62, Y: legend}, svg.Start, curve.Name)
		c.Text(svg.Point{X: chartWidth - 20, Y: legend}, svg.End, fmt.Sprintf("%.2f%%", curve.Mean))
	}
	return c.Bytes()
}

var gridPen = svg.Pen{Color: svg.Grid, Width: 1}

// drawSizeAxis draws a logarithmic axis, and returns its scale.
func (r Result) drawSizeAxis(c *svg.Canvas) func(size int64) float64 {
	const margin = 24
	low, high := math.Log(float64(r.Sizes[0])), math.Log(float64(slices.Max(r.Sizes)))
	x := func(size int64) float64 {
		if low == high {
			return (plotLeft + plotRight) / 2
		}
		return plotLeft + margin + (math.Log(float64(size))-low)/(high-low)*(plotRight-plotLeft-2*margin)
	}
	free := 0.0 // where the last label ends
	for _, size := range r.Sizes {
		c.Line(gridPen, svg.Point{X: x(size), Y: plotTop}, svg.Point{X: x(size), Y: plotBottom})
		label := r.formatSize(size)
		if half := 4.5 * float64(len(label)); x(size)-half > free {
			c.Text(svg.Point{X: x(size), Y: plotBottom + 16}, svg.Middle, label)
			free = x(size) + half
		}
	}
	unit := "entries"
	if r.inBytes() {
		unit = "bytes"
	}
	c.Text(svg.Point{X: (plotLeft + plotRight) / 2, Y: plotBottom + 40}, svg.Middle, "size in "+unit+" (logarithmic)")
	return x
}

// drawRatioAxis draws an axis that spans the hit ratios in round steps, and returns its scale.
func (r Result) drawRatioAxis(c *svg.Canvas) func(ratio float64) float64 {
	low, high := 100.0, slices.Max(r.Optimum.HitRatios)
	for _, curve := range r.curves() {
		low = min(low, slices.Min(curve.HitRatios))
	}
	steps := []float64{1, 2, 5, 10}
	step := steps[slices.IndexFunc(steps, func(step float64) bool { return high-low <= 10*step })]
	low = min(math.Floor(low/step)*step, 100-step)
	high = max(math.Ceil(high/step)*step, low+step)
	y := func(ratio float64) float64 { return plotBottom - (ratio-low)/(high-low)*(plotBottom-plotTop) }
	for ratio := low; ratio <= high; ratio += step {
		c.Line(gridPen, svg.Point{X: plotLeft, Y: y(ratio)}, svg.Point{X: plotRight, Y: y(ratio)})
		c.Text(svg.Point{X: plotLeft - 8, Y: y(ratio)}, svg.End, fmt.Sprintf("%.0f%%", ratio))
	}
	return y
}
