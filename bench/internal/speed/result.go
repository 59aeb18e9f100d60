package speed

import (
	"math"

	"github.com/kgen/kgen/bench/internal/report"
)

// A Result is what [Throughput] has measured. Its figures are in the order of the
// kinds, and NaN where they do not apply.
type Result struct {
	// HitRatios are the percentages of Gets that hit.
	HitRatios []float64
	// Handovers has one before the first round and one after each, if they were timed.
	Handovers []float64

	rates [][]float64 // of each kind in each round
}

// A Distance is how far apart the host has put the cores.
type Distance string

// The distances. Cores that are close share a cache.
const (
	Close Distance = "close"
	Far   Distance = "far"
)

const (
	// farHandover, in nanoseconds, parts the two distances.
	farHandover = 130
	// leastRounds is the fewest at one distance that give a figure.
	leastRounds = 5
)

func distanceOf(handover float64) Distance {
	if handover < farHandover {
		return Close
	}
	return Far
}

// Mops returns the medians over the rounds, in millions of operations a second.
func (r Result) Mops() []float64 {
	mops := make([]float64, len(r.rates))
	for i, rates := range r.rates {
		mops[i] = report.Median(rates)
	}
	return mops
}

// MopsAt is Mops over the rounds that began and ended with the cores at distance d.
func (r Result) MopsAt(d Distance) []float64 {
	mops := make([]float64, len(r.rates))
	for i, rates := range r.rates {
		var chosen []float64
		for round := range min(len(rates), len(r.Handovers)-1) {
			if distanceOf(r.Handovers[round]) == d && distanceOf(r.Handovers[round+1]) == d {
				chosen = append(chosen, rates[round])
			}
		}
		mops[i] = math.NaN()
		if len(chosen) >= leastRounds {
			mops[i] = report.Median(chosen)
		}
	}
	return mops
}
