package sim

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/kgen/kgen/internal/generator/directive"
	"github.com/kgen/kgen/internal/sim/trace"
)

// A Report is a result together with what it was read from.
type Report struct {
	Source  string        `json:"source"`
	Reading trace.Reading `json:"reading"`
	Result
}

// advice returns the policy to use and a directive with it. There is none if
// no policy had a hit.
func (r Result) advice() (policy, line string) {
	best := r.Policies[0]
	if best.Mean == 0 {
		return "", ""
	}
	policy = best.Name
	if lead, ok := r.lead(); ok && lead < worthwhileLead(best.Mean-lead) {
		policy = directive.DefaultPolicy
	}
	return policy, "//kgen:cache Cache key=string value=[]byte policy=" + policy
}

// lead returns the points by which the best mean is above the default policy's,
// if that was simulated.
func (r Result) lead() (points float64, ok bool) {
	i := slices.IndexFunc(r.Policies, func(c Curve) bool { return c.Name == directive.DefaultPolicy })
	if i < 0 {
		return 0, false
	}
	return roundPoints(r.Policies[0].Mean - r.Policies[i].Mean), true
}

// worthwhileLead returns the least lead over the default's mean that is a reason
// to leave it: half a point, or less where that is much of the misses.
func worthwhileLead(mean float64) float64 { return roundPoints(min(0.5, max(0.1, (100-mean)/10))) }

func roundPoints(points float64) float64 { return math.Round(100*points) / 100 }

// WriteJSON writes the report for scripts.
func (r Report) WriteJSON(w io.Writer) error {
	best, line := r.advice()
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(struct {
		Report
		Best      string `json:"best,omitempty"`
		Directive string `json:"directive,omitempty"`
	}{r, best, line})
}

// WriteText writes the report for people.
func (r Report) WriteText(w io.Writer) error {
	var b strings.Builder
	fmt.Fprintf(&b, "%s: %s to %s\n", r.Source, count(r.Accesses, "access", "accesses"), count(r.Distinct, "key", "keys"))
	fmt.Fprintf(&b, "Read as %s. The key is %s; the first is %.60q, on line %d.\n",
		r.Reading.Format, r.Reading.Key, r.Reading.FirstKey, r.Reading.FirstLine)
	for _, skip := range r.Reading.Skipped {
		fmt.Fprintf(&b, "Skipped %s with %s, from line %d.\n", count(skip.Lines, "line", "lines"), skip.Reason, skip.FirstLine)
	}
	b.WriteString("\n")
	r.writeTable(&b)
	b.WriteString("\n")
	r.writeAdvice(&b)
	_, err := io.WriteString(w, b.String())
	return err
}

func (r Result) writeTable(b *strings.Builder) {
	const heading = "Hit ratio at size"
	width := 2 + max(len("100.00%"), len(grouped(slices.Max(r.Sizes))))
	b.WriteString(heading)
	for _, size := range r.Sizes {
		fmt.Fprintf(b, "%*s", width, grouped(size))
	}
	fmt.Fprintf(b, "%*s\n", width, "mean")
	for _, curve := range r.curves() {
		fmt.Fprintf(b, "%-*s", len(heading), curve.Name)
		for _, ratio := range curve.HitRatios {
			fmt.Fprintf(b, "%*.2f%%", width-1, ratio)
		}
		fmt.Fprintf(b, "%*.2f%%\n", width-1, curve.Mean)
	}
}

// curves returns the optimum and then the policies.
func (r Result) curves() []Curve {
	optimum := r.Optimum
	optimum.Name = "Belady's optimum"
	return append([]Curve{optimum}, r.Policies...)
}

func (r Result) writeAdvice(b *strings.Builder) {
	best, line := r.advice()
	switch {
	case r.Distinct == r.Accesses:
		b.WriteString("No key comes twice, so no cache can hit. If lines hold more than the key, choose its column with -key.\n")
		return
	case best == "":
		b.WriteString("No policy has a hit ratio to speak of. Try larger sizes with -size.\n")
		return
	}
	fmt.Fprintf(b, "Use %s", best)
	switch lead, ok := r.lead(); {
	case ok && lead == 0:
		b.WriteString(", the default")
	case best == directive.DefaultPolicy:
		fmt.Fprintf(b, ", the default: %s leads by %.2f points, too little to be worth a change", r.Policies[0].Name, lead)
	case ok:
		fmt.Fprintf(b, ", whose mean is %.2f points above the default's", lead)
	}
	fmt.Fprintf(b, ". Put your own name and types in:\n\n\t%s\n", line)
}

func count(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return grouped(n) + " " + many
}

// grouped writes n, which is not negative, with commas between the thousands.
func grouped(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", grouped(n/1000), n%1000)
}
