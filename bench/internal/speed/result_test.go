package speed

import (
	"fmt"
	"testing"
)

func TestResultSortsRoundsByDistance(t *testing.T) {
	// Five rounds are close, the sixth is neither, and four are far.
	r := Result{
		Handovers: []float64{40, 50, 60, 50, 40, 50, 230, 220, 240, 230, 220},
		rates:     [][]float64{{11, 12, 13, 14, 15, 9, 1, 2, 3, 4}, nil},
	}
	if got, want := fmt.Sprint(r.Mops(), r.MopsAt(Close), r.MopsAt(Far)), "[10 NaN] [13 NaN] [NaN NaN]"; got != want {
		t.Errorf("over all, close and far rounds: %s; want %s", got, want)
	}
}
