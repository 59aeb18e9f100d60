package runtime

import (
	"math"
	goruntime "runtime"
	"testing"
)

func TestWantedShardsFollowTheEntriesOfAFullCache(t *testing.T) {
	defer goruntime.GOMAXPROCS(goruntime.GOMAXPROCS(2))
	const mib = 1 << 20
	for name, test := range map[string]struct {
		census
		want int
	}{
		"empty":                  {census{shards: 1}, 1},
		"empty, with huge bound": {census{shards: 1, maxSize: math.MaxInt64, maxCost: math.MaxInt64}, 1},
		"cleared":                {census{shards: 64}, 1},
		"growing":                {census{shards: 1, entries: 100}, 8},
		"grown":                  {census{shards: 8, entries: 100_000}, 64},
		"mostly deleted":         {census{shards: 64, entries: 40}, 64},
		"busy with loads":        {census{shards: 1, others: 64}, 8},
		"small bound":            {census{shards: 1, entries: 1000, maxSize: 1000}, 1},
		"bound lowered":          {census{shards: 64, entries: 10_000, maxSize: 10_000}, 16},
		"huge bound":             {census{shards: 64, entries: 10_000, maxSize: 1 << 30}, 512},
		"too many to move":       {census{shards: 2, entries: mostMoved + 1}, 2},
		"few large entries":      {census{shards: 1, entries: 256, cost: 256 * mib, maxCost: 256 * mib}, 1},
		"many small entries":     {census{shards: 1, entries: 4096, cost: mib, maxCost: 256 * mib}, 64},
		"entries a bit larger":   {census{shards: 16, entries: 5000, cost: mib, maxCost: mib}, 16},
		"entries much larger":    {census{shards: 16, entries: 2048, cost: mib, maxCost: mib}, 4},
		"entries of no cost":     {census{shards: 1, entries: 4096, maxCost: 1}, 64},
	} {
		if got := test.wantedShards(); got != test.want {
			t.Errorf("%s: %d shards; want %d", name, got, test.want)
		}
	}
}

// Each change stops all writers, so one entry more or less must not undo it.
func TestWantedShardsSettle(t *testing.T) {
	for _, bounds := range []census{{}, {maxSize: 5000}, {maxCost: 5000}, {maxCost: 1 << 20}} {
		for entries := int64(1); entries <= 5000; entries++ {
			n := bounds
			n.shards, n.entries, n.cost = 1, entries, min(100*entries, bounds.maxCost)
			n.shards = n.wantedShards()
			n.entries--
			if got := n.wantedShards(); got != n.shards {
				t.Fatalf("%+v: %d shards, after one entry has left", n, got)
			}
		}
	}
}
