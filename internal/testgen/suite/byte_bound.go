package suite

import (
	"math"
	"testing"

	"github.com/kgen/kgen"
)

// byteBound is the topic of MaxBytes.
type byteBound struct{ Subject }

// overhead returns what a cache adds to a Weigher's answer.
func (s byteBound) overhead(t *testing.T, cfg kgen.Config) int64 {
	cfg.MaxBytes = math.MaxInt64
	c := s.open(t, cfg, weighValue)
	c.set(1, 0, forever)
	return c.Stats().Bytes
}

func (s byteBound) ChargesEachEntryForItsShareOfTheTables(t *testing.T) {
	own := s.overhead(t, kgen.Config{})
	if withColumn := s.overhead(t, kgen.Config{ExpireAfterAccess: true}); own < 32 || withColumn <= own {
		t.Fatalf("an empty entry takes %d bytes, and %d with ExpireAfterAccess", own, withColumn)
	}
	each(t, allStores, func(t *testing.T, put store) {
		c := s.open(t, kgen.Config{MaxBytes: 1 << 20}, weighValue)
		noError(t, "storing", put(c, 1, 100, forever))
		c.set(2, 5, forever)
		c.set(2, 20, forever)
		want := 120 + 2*own
		equal(t, "Stats", c.Stats(), kgen.Stats{Size: 2, Cost: want, Bytes: want, MaxBytes: 1 << 20, Shards: 1})
		got, _ := c.GetWithInfo(1)
		equal(t, "Info.Cost", got.Cost, 100+own)
		c.DeleteMany([]int{1, 2})
		equal(t, "Bytes when empty", c.Stats().Bytes, 0)
	})
}

func (s byteBound) MeasuresOrAsksForAWeigher(t *testing.T) {
	c, err := s.build(kgen.Config{MaxBytes: 1 << 20}, spies{})
	plain := s.keys.bytes != nil && s.values.bytes != nil
	if err != nil && !plain {
		errorNames(t, "making a cache", err, "Weigher")
		return
	}
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()
	const n = 40 // whose strings are the longest
	noError(t, "Set", c.Set(n, n, forever))
	if least := int64(32); plain {
		atMost(t, "the bytes of key and value", max(least, s.keys.bytes(n)+s.values.bytes(n)), c.Stats().Bytes)
	} else {
		atMost(t, "the bytes of a slot", least, c.Stats().Bytes)
	}
}

func (s byteBound) HoldsAsMuchAsFits(t *testing.T) {
	size := 100 + s.overhead(t, kgen.Config{})
	each(t, shardCounts, func(t *testing.T, shards int) {
		c := s.open(t, kgen.Config{MaxBytes: 20 * size, ShardCount: shards}, weighValue)
		for key := range 60 {
			c.set(key, 100, forever)
			c.wantValue(key, 100)
			c.wantSize(min(key+1, 20))
		}
		c.wantCauses(causes{kgen.Evicted: 40})

		err := c.Set(99, int(20*size), forever)
		errorIs(t, "Set", err, kgen.ErrTooLarge)
		errorNames(t, "Set", err, "MaxBytes")
		c.wantRemoved()
	})
}

func (s byteBound) RefusesANegativeOrHugeWeight(t *testing.T) {
	c := s.open(t, kgen.Config{MaxBytes: 1 << 20}, kgen.Weigher(func(key, _ int) int64 { return []int64{-1, math.MaxInt64}[key] }))
	errorNames(t, "Set", c.Set(0, 1, forever), "negative")
	errorIs(t, "Set", c.Set(1, 1, forever), kgen.ErrTooLarge)
	c.wantSize(0)
}

func (s byteBound) ChangesWhileInUse(t *testing.T) {
	size := s.overhead(t, kgen.Config{})
	c := s.open(t, kgen.Config{MaxBytes: 50 * size}, kgen.Weigher(func(_, _ int) int64 { return 0 }))
	c.fill(0, 50, forever)
	noError(t, "SetMaxBytes", c.setMaxBytes(10*size))
	c.wantCauses(causes{kgen.Evicted: 40})

	errorNames(t, "SetMaxBytes(-1)", c.setMaxBytes(-1), "negative")
	errorNames(t, "SetMaxCost", c.SetMaxCost(1), "SetMaxBytes")
	equal(t, "Stats.MaxBytes", c.Stats().MaxBytes, 10*size)

	noError(t, "SetMaxBytes(0)", c.setMaxBytes(0))
	c.fill(100, 190, forever)
	equal(t, "Bytes without a bound", c.Stats().Bytes, 100*size)

	noError(t, "Close", c.Close())
	errorIs(t, "SetMaxBytes after Close", c.setMaxBytes(size), kgen.ErrClosed)
}

func (s byteBound) ExcludesMaxCost(t *testing.T) {
	_, err := s.build(kgen.Config{MaxBytes: 1 << 20, MaxCost: 10}, spies{}, weighValue)
	errorNames(t, "making a cache", err, "MaxCost")

	c := s.open(t, kgen.Config{MaxCost: 10}, weighValue)
	c.set(1, 7, forever)
	errorNames(t, "SetMaxBytes", c.setMaxBytes(1), "Config.MaxBytes")
	equal(t, "Stats", c.Stats(), kgen.Stats{Size: 1, Cost: 7, MaxCost: 10, Shards: c.Stats().Shards})
}

// firstRelease is the topic of what only code of the first release does.
type firstRelease struct{ Subject }

func (s firstRelease) AsksToBeRegeneratedForMaxBytes(t *testing.T) {
	_, err := s.build(kgen.Config{MaxBytes: 1 << 20}, spies{}, weighValue)
	errorNames(t, "making a cache", err, "regenerate")
}

func (s firstRelease) KeepsItsShards(t *testing.T) {
	c := s.open(t, kgen.Config{})
	shards := c.Stats().Shards
	c.reshard(0)
	c.Clear()
	equal(t, "Shards", c.Stats().Shards, shards)
}
