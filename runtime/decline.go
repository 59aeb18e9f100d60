package runtime

import (
	"fmt"

	"github.com/kgen/kgen"
)

// Under CostAware a full cache declines an outsized write, one that adds over
// twice the mean cost, until its key has shown demand in keeping with the room
// that it asks for: one recent decline is enough for up to 16 times the mean, two
// for 128 times, and so on.
const (
	outsizedMeans = 2
	// Each decline of a key multiplies the cost that it is allowed by 1<<declineShift.
	declineShift = 3
	// The cache remembers one declined key for each so many entries.
	entriesPerDecline = 4
)

// Accepts reports whether generated code may store an entry of the given cost.
// If not, Core has to refuse it, or to think about declining it.
func (l *Ledger) Accepts(cost int64) bool {
	return cost == 0 || cost > 0 && uint64(cost) <= l.bound.cost.Load() && (!l.costAware || !l.outsized(cost))
}

// outsized reports whether added is far above the mean cost, and does not fit.
func (l *Ledger) outsized(added int64) bool {
	return added > 0 && l.cost.Load()+uint64(added) > l.bound.cost.Load() && uint64(added)/outsizedMeans > l.meanCost()
}

func (l *Ledger) meanCost() uint64 { return l.cost.Load() / max(l.size.Load(), 1) }

// checkFits refuses a cost that exceeds the bound all by itself.
func (l *Ledger) checkFits(cost int64) error {
	most := l.bound.cost.Load()
	switch {
	case uint64(cost) <= most:
		return nil
	case l.inBytes:
		return fmt.Errorf("%w: it takes %d bytes, and MaxBytes is %d", kgen.ErrTooLarge, cost, most)
	}
	return fmt.Errorf("%w: it costs %d, and MaxCost is %d", kgen.ErrTooLarge, cost, most)
}

// declines reports whether the cache turns down a write of the given cost. It follows find.
func (o *op[K, V]) declines(cost int64) bool {
	if o.found {
		cost -= o.columns.Cost(o.item.Slot)
	}
	if !o.ledger.costAware || !o.ledger.outsized(cost) {
		return false
	}
	if o.core.Clock.Passed(o.ledger.due.Load(), o.time) {
		return false // expired entries may make the room
	}
	times, _ := o.declined.Take(uint32(o.hash))
	if uint64(cost)/outsizedMeans>>(declineShift*times) <= o.ledger.meanCost() {
		return false
	}
	o.declined.Reserve(int(o.count) / entriesPerDecline)
	o.declined.Add(uint32(o.hash), times+1)
	return true
}
