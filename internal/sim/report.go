package sim

import (
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/kgen/kgen/internal/sim/trace"
)

// A Report is a result together with what it was read from.
type Report struct {
	Source  string        `json:"source"`
	Reading trace.Reading `json:"reading"`
	Result
}

// WriteJSON writes the report for scripts.
func (r Report) WriteJSON(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(struct {
		Report
		advice
	}{r, r.advice()})
}

// WriteText writes the report for people.
func (r Report) WriteText(w io.Writer) error {
	var b strings.Builder
	fmt.Fprintf(&b, "%s: %s\n", r.Source, r.totals())
	fmt.Fprintf(&b, "Read as %s. The key is %s; the first is %.60q, on line %d.\n",
		r.Reading.Format, r.Reading.Key, r.Reading.FirstKey, r.Reading.FirstLine)
	for _, skip := range r.Reading.Skipped {
		of := ""
		if skip.File != "" {
			of = " of " + skip.File
		}
		fmt.Fprintf(&b, "Skipped %s with %s, from line %d%s.\n", count(skip.Lines, "line", "lines"), skip.Reason, skip.FirstLine, of)
	}
	for _, note := range r.Reading.Notes {
		fmt.Fprintln(&b, note)
	}
	b.WriteString("\n")
	objects := func(c Curve) ([]float64, float64) { return c.HitRatios, c.Mean }
	if r.inBytes() {
		r.writeTable(&b, "Objects hit at size", objects)
		r.writeTable(&b, "Bytes hit at size", func(c Curve) ([]float64, float64) { return c.ByteRatios, c.ByteMean })
	} else {
		r.writeTable(&b, "Hit ratio at size", objects)
	}
	r.writeAdvice(&b)
	_, err := io.WriteString(w, b.String())
	return err
}

func (r Result) totals() string {
	totals := count(r.Accesses, "access", "accesses") + " to " + count(r.Distinct, "key", "keys")
	if r.inBytes() {
		totals += " of " + formatBytes(int64(min(r.DistinctBytes, 1<<62)))
	}
	return totals + ", with a working set of " + r.formatSize(r.WorkingSet)
}

func (r Result) writeTable(b *strings.Builder, heading string, figures func(Curve) (ratios []float64, mean float64)) {
	nameWidth, width := len(heading), 2+len("100.00%")
	if r.CostAware != nil {
		nameWidth = max(len("Objects hit at size"), len(r.CostAware.Name+withCostAware))
	}
	for _, size := range r.Sizes {
		width = max(width, 2+len(r.formatSize(size)))
	}
	fmt.Fprintf(b, "%-*s", nameWidth, heading)
	for _, size := range r.Sizes {
		fmt.Fprintf(b, "%*s", width, r.formatSize(size))
	}
	fmt.Fprintf(b, "%*s\n", width, "mean")
	for _, curve := range r.curves() {
		ratios, mean := figures(curve)
		fmt.Fprintf(b, "%-*s", nameWidth, curve.Name)
		for _, ratio := range ratios {
			fmt.Fprintf(b, "%*.2f%%", width-1, ratio)
		}
		fmt.Fprintf(b, "%*.2f%%\n", width-1, mean)
	}
	b.WriteString("\n")
}

const withCostAware = ", CostAware"

// curves returns the optimum and then the policies, with names for people.
func (r Result) curves() []Curve {
	curves := append([]Curve{r.Optimum}, r.Policies...)
	curves[0].Name = "Belady's optimum"
	if r.inBytes() {
		curves[0].Name = "No bound"
	}
	if r.CostAware != nil {
		curves = append(curves, *r.CostAware)
		curves[len(curves)-1].Name += withCostAware
	}
	return curves
}

func count[N int | int64](n N, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return grouped(int64(n)) + " " + many
}

// grouped writes n, which is not negative, with commas between the thousands.
func grouped(n int64) string {
	if n < 1000 {
		return strconv.FormatInt(n, 10)
	}
	return fmt.Sprintf("%s,%03d", grouped(n/1000), n%1000)
}
