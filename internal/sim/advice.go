package sim

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/kgen/kgen/internal/generator/directive"
)

// An advice is the cache to make. Its zero value says that none would hit.
type advice struct {
	Policy    string `json:"best,omitempty"`
	Directive string `json:"directive,omitempty"`
	Config    string `json:"config,omitempty"`

	size      int // an index of the result's sizes
	costAware bool
	curve     Curve
}

// isNear reports whether a hit ratio has nine tenths of the hits of the best, and at most twice its misses.
func isNear(ratio, best float64) bool { return ratio >= 0.9*best && 100-ratio <= 2*(100-best) }

func (r Result) advice() advice {
	plain := r.choice()
	var options []advice // the better cache at each size
	most := 0.0
	for i := range r.Sizes {
		a := advice{Policy: plain.Name, size: i, curve: plain}
		if r.CostAware != nil && helps(*r.CostAware, plain, i) {
			a.costAware, a.curve = true, *r.CostAware
		}
		options, most = append(options, a), max(most, a.curve.HitRatios[i])
	}
	a := options[slices.IndexFunc(options, func(a advice) bool { return isNear(a.curve.HitRatios[a.size], most) })]
	if a.curve.Mean == 0 {
		return advice{}
	}
	a.Directive = "//kgen:cache Cache key=string value=[]byte policy=" + a.Policy
	switch size := r.Sizes[a.size]; {
	case a.costAware:
		a.Config = fmt.Sprintf("kgen.Config{MaxBytes: %s, CostAware: true}", bytesLiteral(size))
	case r.inBytes():
		a.Config = fmt.Sprintf("kgen.Config{MaxBytes: %s}", bytesLiteral(size))
	default:
		a.Config = fmt.Sprintf("kgen.Config{MaxSize: %s}", literal(size))
	}
	return a
}

// choice returns the policy with the best mean, or the default if that is near enough.
func (r Result) choice() Curve {
	if def, lead, ok := r.lead(); ok && lead < worthwhileLead(def.Mean) {
		return def
	}
	return r.Policies[0]
}

// helps reports whether, at the size with index i, aware hits enough more objects
// than plain, and gives up fewer points of bytes than it gains in objects.
func helps(aware, plain Curve, i int) bool {
	gain := roundPoints(aware.HitRatios[i] - plain.HitRatios[i])
	return gain >= worthwhileLead(plain.HitRatios[i]) && plain.ByteRatios[i]-aware.ByteRatios[i] < gain
}

// lead returns the default policy, if it was simulated, and the points by which the best mean is above its own.
func (r Result) lead() (def Curve, points float64, ok bool) {
	i := slices.IndexFunc(r.Policies, func(c Curve) bool { return c.Name == directive.DefaultPolicy })
	if i < 0 {
		return Curve{}, 0, false
	}
	return r.Policies[i], roundPoints(r.Policies[0].Mean - r.Policies[i].Mean), true
}

// worthwhileLead returns the least lead over a default's hit ratio that is a reason
// to leave it: half a point, or less where that is much of the misses.
func worthwhileLead(ratio float64) float64 { return roundPoints(min(0.5, max(0.1, (100-ratio)/10))) }

func roundPoints(points float64) float64 { return math.Round(100*points) / 100 }

// literal writes n in Go.
func literal(n int64) string {
	if n < 10_000 {
		return fmt.Sprint(n)
	}
	return strings.ReplaceAll(grouped(n), ",", "_")
}

// bytesLiteral is literal, with a shift for a whole number of a binary unit.
func bytesLiteral(n int64) string {
	for shift := unitShift(n); shift > 0; shift -= 10 {
		if n%(1<<shift) == 0 && n>>shift < 10_000 {
			return fmt.Sprintf("%d << %d", n>>shift, shift)
		}
	}
	return literal(n)
}

func (r Result) writeAdvice(b *strings.Builder) {
	a := r.advice()
	switch {
	case r.Distinct == r.Accesses:
		b.WriteString("No key comes twice, so no cache can hit. If lines hold more than the key, choose its field with -key.\n")
		return
	case a.Policy == "":
		b.WriteString("No policy has a hit ratio to speak of. Try larger sizes with -size.\n")
		return
	}
	fmt.Fprintf(b, "Use %s", a.Policy)
	switch _, lead, ok := r.lead(); {
	case ok && lead == 0:
		b.WriteString(", the default")
	case a.Policy == directive.DefaultPolicy:
		fmt.Fprintf(b, ", the default: %s leads by %.2f points, too little to be worth a change", r.Policies[0].Name, lead)
	case ok:
		fmt.Fprintf(b, ", whose mean is %.2f points above the default's", lead)
	}

	size, ratio := r.Sizes[a.size], a.curve.HitRatios[a.size]
	if r.inBytes() {
		with := ""
		if a.costAware {
			with = " with CostAware"
		}
		fmt.Fprintf(b, ".\nAt %s%s it hits %.2f%% of objects and %.2f%% of bytes.", formatBytes(size), with, ratio, a.curve.ByteRatios[a.size])
	} else {
		fmt.Fprintf(b, ".\nAt %s it hits %.2f%%.", count(size, "entry", "entries"), ratio)
	}
	if len(r.Sizes) > 1 {
		b.WriteString(" That is the smallest of these sizes to come near its best.")
	}
	if r.inBytes() {
		b.WriteString("\nMaxBytes also counts keys and the cache's own tables, so raise it if objects are small.")
	}
	fmt.Fprintf(b, "\nPut your own name and types in:\n\n\t%s\n\n\tcache, err := New(%s)\n", a.Directive, a.Config)
}
