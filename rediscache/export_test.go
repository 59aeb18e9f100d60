package rediscache

import (
	"context"

	"github.com/kgen/kgen"
)

// LeaseOf returns the name of a key's lease.
func LeaseOf(name string) string { return leaseOf(name) }

// Arrivals returns the number of callers that have come for a flight.
func Arrivals(s kgen.Store[string, string]) uint64 { return s.(*store[string, string]).arrivals.Load() }

// LeadLate does what a flight does that was held up after it took its lease,
// and has lost that since.
func LeadLate(ctx context.Context, of kgen.Store[string, string], name string) error {
	s := of.(*store[string, string])
	l := newLease(name)
	l.taken("lost 1 1")
	f := &flight[string, string]{store: s, results: map[string]loadResult[string]{}}
	f.load = func(context.Context, []string) ([]loadResult[string], error) {
		return []loadResult[string]{{value: "late"}}, nil
	}
	return f.loadLeased(ctx, []*lease{l}, 0)
}
