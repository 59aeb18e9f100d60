package runtime

import (
	"sync/atomic"
	"testing"
	"time"
)

func TestHitSlidesOnceTheHorizonIsOfNoUse(t *testing.T) {
	const half = horizonMargin / 2
	for _, tt := range []struct {
		name         string
		span         time.Duration
		spare, after time.Duration // how far the deadline lies beyond the span
		pinned       bool
		want         Outcome
	}{
		{"beyond the horizon", time.Hour, 3 * half, 3 * half, false, Fresh},
		{"within the horizon", time.Hour, half, 4 * half, false, Fresh},
		{"short of the span", time.Hour, -1, 4 * half, false, Fresh},
		{"too little slack to pass the horizon", 64 * half, 1, 1, false, Fresh},
		{"pinned within the horizon", time.Hour, half, half, true, Fresh},
		{"pinned short of the span", time.Hour, -1, -1, true, Miss},
	} {
		clock := &Clock{user: stoppedClock{}, start: stoppedClock{}.Now(), system: true}
		c := &Columns{features: features{slide: true}, shard: &Shard{schedule: schedule{ledger: new(Ledger)}}, clock: clock}
		c.allocate(1)
		c.Record(0, &Terms{TTL: tt.span})
		var (
			seq      Seq
			deadline atomic.Int64
		)
		seq.Release(seq.Claim(), tt.pinned)
		least := later(clock.Now(), tt.span)
		deadline.Store(least + int64(tt.spare))

		_, got := c.Hit(0, &seq, seq.Version(), &deadline, deadline.Load(), false)
		if after := time.Duration(deadline.Load() - least); got != tt.want || after != tt.after {
			t.Errorf("%s: outcome %d with %v to spare; want %d with %v", tt.name, got, after, tt.want, tt.after)
		}
	}
}
