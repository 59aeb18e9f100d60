package cluster

import (
	"context"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/rueidis"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/test/redistest"
)

// A contender is a client in this process, whose keys are all in others.
type contender struct {
	name     string
	get, set func(ctx context.Context, key string) error
}

var benchValue = strings.Repeat("v", 100)

func redisContender(b *testing.B) contender {
	client, err := rueidis.NewClient(rueidis.ClientOption{InitAddress: []string{redistest.Start(b).Addr}, DisableCache: true})
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(client.Close)
	return contender{
		"rueidis",
		func(ctx context.Context, key string) error {
			_, err := client.Do(ctx, client.B().Get().Key(key).Build()).ToString()
			return err
		},
		func(ctx context.Context, key string) error {
			return client.Do(ctx, client.B().Set().Key(key).Value(benchValue).Build()).Error()
		},
	}
}

func clusterContender(b *testing.B, factor int) contender {
	name := "factor" + strconv.Itoa(factor)
	r := newRig(b, both(onlyCoordinates, func(c *Config) {
		c.Name, c.ReplicationFactor, c.RepairInterval, c.dial = name, factor, Default().RepairInterval, nil
	}), "coordinator")
	n := r.node("coordinator")
	r.spawnAll(factor, n)
	b.Cleanup(func() {
		if held := n.Store.Stats().Size; held > 0 {
			b.Errorf("%d keys were owned by this process", held)
		}
	})
	return contender{
		name,
		func(ctx context.Context, key string) error {
			value, _, err := n.Get(ctx, key)
			if err == nil && len(value) != len(benchValue) {
				return unless(false, "%q is missing", key)
			}
			return err
		},
		func(ctx context.Context, key string) error { return n.Set(ctx, key, benchValue, kgen.NoExpiration) },
	}
}

// BenchmarkRemote measures 64 callers on 10,000 keys with 100-byte values. The
// contenders take turns, three times over.
func BenchmarkRemote(b *testing.B) {
	keys := make([]string, 10_000)
	for i := range keys {
		keys[i] = "key:" + strconv.Itoa(i)
	}
	contenders := []contender{redisContender(b), clusterContender(b, 1), clusterContender(b, 3)}
	for _, c := range contenders {
		if err := each(b.Context(), len(keys), func(ctx context.Context, i int) error { return c.set(ctx, keys[i]) }); err != nil {
			b.Fatal(err)
		}
	}
	for range 3 {
		for _, c := range contenders {
			b.Run("Get/"+c.name, func(b *testing.B) { measure(b, keys, c.get) })
			b.Run("Set/"+c.name, func(b *testing.B) { measure(b, keys, c.set) })
		}
	}
}

func measure(b *testing.B, keys []string, call func(context.Context, string) error) {
	const callers = 64
	var (
		next    atomic.Int64
		running sync.WaitGroup
	)
	latencies := make([]time.Duration, b.N)
	b.ReportAllocs()
	b.ResetTimer()
	for range callers {
		running.Go(func() {
			for i := int(next.Add(1)) - 1; i < b.N; i = int(next.Add(1)) - 1 {
				start := time.Now()
				if err := call(context.Background(), keys[i%len(keys)]); err != nil {
					b.Error(err)
					return
				}
				latencies[i] = time.Since(start)
			}
		})
	}
	running.Wait()
	b.StopTimer()
	slices.Sort(latencies)
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "calls/s")
	b.ReportMetric(float64(latencies[b.N*99/100].Microseconds()), "p99-µs")
}
