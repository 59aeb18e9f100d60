package replica_test

import (
	"runtime"
	"strconv"
	"testing"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/cluster/internal/hlc"
	"github.com/kgen/kgen/cluster/internal/placement"
	"github.com/kgen/kgen/cluster/internal/protocol"
	"github.com/kgen/kgen/cluster/internal/replica"
	"github.com/kgen/kgen/generated/stringbytes"
	"github.com/kgen/kgen/internal/test/tier"
)

func liveHeap() float64 {
	runtime.GC()
	runtime.GC()
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return float64(m.HeapAlloc)
}

func TestMaxBytesBoundsAllThatIsKept(t *testing.T) {
	tier.Slow(t)
	const maxBytes = 2 << 20
	for name, c := range map[string]struct {
		count, key, value int
		deletes           bool
	}{
		"tiny":                  {30_000, 0, 8, false},
		"large":                 {500, 0, 16_000, false},
		"long keys overwritten": {4000, 1000, 8, false},
		"and deletes":           {30_000, 0, 100, true},
	} {
		s, err := replica.New(replica.Config{
			NewValues: func(opts ...kgen.Option[string, []byte]) (replica.Values, error) {
				return stringbytes.New(kgen.Config{MaxBytes: maxBytes}, opts...)
			},
			MaxBytes: maxBytes, Now: time.Now, MaxTombstones: 100_000,
		})
		if err != nil {
			t.Fatal(err)
		}
		for p := range placement.Partitions {
			s.Assign(p, replica.Assignment{Owner: true}, protocol.Voting)
		}
		empty := liveHeap()
		for i := range c.count {
			e := protocol.Entry{State: protocol.Live, Version: hlc.Version{Time: hlc.Time(i + 1), Origin: 7}, TTL: time.Hour}
			e.Key, e.Value = prefix+string(make([]byte, c.key))+strconv.Itoa(i/(1+min(c.key, 1))), make([]byte, c.value)
			if c.deletes && i%2 == 0 {
				e.State, e.Value = protocol.Tombstone, nil
			}
			s.Repair(e)
		}
		s.Sweep()
		ratio := (liveHeap() - empty) / maxBytes
		t.Logf("%s: %.2f times MaxBytes", name, ratio)
		if ratio < 0.7 || ratio > 1.3 {
			t.Errorf("%s: the heap has grown by %.2f times MaxBytes", name, ratio)
		}
		runtime.KeepAlive(s)
	}
}
