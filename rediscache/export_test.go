package rediscache

import (
	"context"
	"time"

	"github.com/kgen/kgen"
)

// Arrivals returns the number of callers that have come for a flight.
func Arrivals(s kgen.Store[string, string]) uint64 { return s.(*store[string, string]).arrivals.Load() }

// LeadLate does what a flight does that was held up after it took its lease,
// and has lost that since.
func LeadLate(ctx context.Context, of kgen.Store[string, string], name string) error {
	s := of.(*store[string, string])
	_, err := s.loadLeased(ctx, newLease(s.client, name, time.Hour), func() (string, time.Duration, error) { return "late", 0, nil })
	return err
}
