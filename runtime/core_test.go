package runtime

import (
	"math"
	goruntime "runtime"
	"testing"

	"github.com/kgen/kgen"
)

func TestFixedShardsFollowTheBounds(t *testing.T) {
	defer goruntime.GOMAXPROCS(goruntime.GOMAXPROCS(2))
	for _, test := range []struct {
		cfg  kgen.Config
		want int
	}{
		{kgen.Config{}, 64},
		{kgen.Config{MaxSize: 1}, 1},
		{kgen.Config{MaxSize: 10_000}, 16},
		{kgen.Config{MaxSize: 1_000_000}, 64},
		{kgen.Config{MaxSize: 10_000_000}, 256},
		{kgen.Config{MaxSize: math.MaxInt64}, 512},
		{kgen.Config{MaxSize: math.MaxInt64, MaxCost: 1 << 20}, 4},
	} {
		if got := fixedShards(&test.cfg); got != test.want {
			t.Errorf("MaxSize %d and MaxCost %d give %d shards; want %d", test.cfg.MaxSize, test.cfg.MaxCost, got, test.want)
		}
	}
}
