// Package backoff spaces the tries of something that fails.
package backoff

import (
	"math/rand/v2"
	"time"
)

// Schedule doubles a pause with each failure in a row, from First up to Longest.
type Schedule struct{ First, Longest time.Duration }

// After returns the pause after so many failures, less a random part of up to a half.
func (s Schedule) After(failures int) time.Duration {
	pause := s.First
	for ; failures > 1 && pause < s.Longest; failures-- {
		pause *= 2
	}
	pause = min(pause, s.Longest)
	return pause - rand.N(pause/2)
}
