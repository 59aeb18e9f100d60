package suite

import (
	"bytes"
	"maps"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/kgen/kgen"
)

// waitingWrites is the topic of writes that have to wait for their shard's mutex.
// They take effect after the wait, and so does their TTL.
type waitingWrites struct{ Subject }

// A delayer is a cache of one shard and two entries, whose writes can be made to wait.
type delayer struct {
	*fixture
	clock   *fakeClock
	weighed func() // called by the next write, just before it takes the mutex
}

func (s waitingWrites) openDelayer(t *testing.T) *delayer {
	d := new(delayer)
	d.fixture, d.clock = s.openTimed(t, kgen.Config{ShardCount: 1, MaxSize: 2}, kgen.Weigher(func(_, _ int) int64 {
		if f := d.weighed; f != nil {
			d.weighed = nil
			f()
		}
		return 1
	}))
	return d
}

// delay has write wait a minute for a Compute of the key held, and reports whether
// it did: an overwrite may do without the mutex.
func (d *delayer) delay(held int, write func() error) (waited bool) {
	var (
		holder  sync.WaitGroup
		written atomic.Bool
	)
	d.weighed = func() {
		locked := make(chan struct{})
		holder.Go(func() {
			_, _, err := d.Compute(held, func(int, bool) (int, time.Duration, kgen.Action) {
				close(locked)
				for !waited && !written.Load() {
					runtime.Gosched()
					waited = someGoroutineAwaitsAMutex()
				}
				if waited {
					d.clock.advance(time.Minute)
				}
				return 0, 0, kgen.Keep
			})
			noError(d.t, "Compute", err)
		})
		<-locked
	}
	err := write()
	written.Store(true)
	holder.Wait()
	noError(d.t, "the write", err)
	return waited
}

func someGoroutineAwaitsAMutex() bool {
	stacks := make([]byte, 1<<18)
	return bytes.Contains(stacks[:runtime.Stack(stacks, true)], []byte("[sync.Mutex.Lock"))
}

func (s waitingWrites) NewEntryHasItsWholeTTLAndDisplacesWhatHasExpired(t *testing.T) {
	stores := maps.Clone(allStores)
	delete(stores, "Compute") // which weighs under the mutex
	each(t, stores, func(t *testing.T, put store) {
		c := s.openDelayer(t)
		c.set(1, 10, time.Hour)
		c.set(2, 20, time.Second)
		equal(t, "waited", c.delay(1, func() error { return put(c, 3, 30, time.Second) }), true)
		c.wantTTL(3, time.Second)
		c.wantRemoved(removal{2, 20, kgen.Expired})
	})
}

func (s waitingWrites) OverwriteHasItsWholeTTLAndReportsWhatHasExpired(t *testing.T) {
	each(t, map[string]int{"behind its own key": 1, "behind another": 2}, func(t *testing.T, held int) {
		c := s.openDelayer(t)
		c.set(1, 10, time.Second)
		cause := kgen.Replaced
		if c.delay(held, func() error { return c.Set(1, 11, time.Second) }) {
			cause = kgen.Expired
		}
		c.wantTTL(1, time.Second)
		c.wantRemoved(removal{1, 10, cause})
	})
}
