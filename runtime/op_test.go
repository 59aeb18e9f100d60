package runtime

import (
	"testing"
	"time"

	"github.com/kgen/kgen"
)

// hitTable is as much of a table as a hit needs.
type hitTable struct{ Table[int, int] }

func (hitTable) Hit(uint32)               {}
func (hitTable) Reschedule(uint32, int64) {}

// An iteration pins every sliding entry. Without slack, all their hits would lock from then on.
func TestSlidingUnderTheMutexLeavesSlackUnlessEveryHitLocks(t *testing.T) {
	const now, span = int64(time.Hour), 64 * time.Second
	for pins, slack := range map[bool]time.Duration{false: time.Second, true: 0} {
		c := new(Core[int, int])
		c.Clock.init(&kgen.Config{})
		p := &Part[int, int]{Shard: &Shard{schedule: schedule{ledger: &c.Ledger}}, table: hitTable{}, pins: pins}
		p.columns = &Columns{features: features{slide: true}, shard: p.Shard, clock: &c.Clock}
		p.columns.allocate(1)
		p.columns.Record(0, &Terms{TTL: span})

		o := op[int, int]{Part: p, core: c, time: now, item: Item[int, int]{Deadline: now + 1}}
		o.access()
		if got := time.Duration(o.item.Deadline - now); got != span+slack || o.remaining() != span {
			t.Errorf("pins %t: the deadline is in %v, and the TTL %v; want %v and %v", pins, got, o.remaining(), span+slack, span)
		}
	}
}
