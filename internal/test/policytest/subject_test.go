package policytest

import (
	"math"
	"testing"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/sim/generated"
)

type (
	key         = uint32
	cache       = kgen.Cache[key, struct{}]
	option      = kgen.Option[key, struct{}]
	constructor func(kgen.Config, ...option) (cache, error)
)

// noKey stands for the incoming key where a cache is being trimmed.
const noKey = math.MaxUint32

type policy struct {
	name     string
	newCache constructor
	newModel func(*run) model
	// mostEntries is the largest capacity at which the model is exact.
	mostEntries int
}

var policies = []policy{
	{"lru", adapt(generated.NewLRU), ranking(byUse), 120},
	{"fifo", adapt(generated.NewFIFO), ranking(byInsertion), 120},
	{"lfu", adapt(generated.NewLFU), ranking(byUses), 120},
	{"cawolfu", adapt(generated.NewCAWOLFU), ranking(byCappedUses), 120},
	{"ttl", adapt(generated.NewTTL), ranking(byDeadline), 120},
	{"random", adapt(generated.NewRandom), ranking(alike), 120},
	{"custom", adapt(newCustom), ranking(byUsesThenKey), 120},
	{"lfuda", adapt(generated.NewLFUDA), newLFUDA, 120},
	{"clock", adapt(generated.NewClock), newClock, 120},
	{"sieve", adapt(generated.NewSieve), newSieve, 120},
	{"slru", adapt(generated.NewSLRU), newSLRU, 120},
	{"arc", adapt(generated.NewARC), newARC, 120},
	{"s3fifo", adapt(generated.NewS3FIFO), newS3FIFO, 120},
	{"tinylfu", adapt(newTinyLFUCache), newTinyLFU, 64},                     // the sketch keeps its least size
	{"admissionlfu", adapt(generated.NewAdmissionLFU), newAdmissionLFU, 20}, // the sample is every entry
}

func adapt[C cache](construct func(kgen.Config, ...option) (C, error)) constructor {
	return func(cfg kgen.Config, opts ...option) (cache, error) { return construct(cfg, opts...) }
}

// A subject is a cache of one shard, its clock, and what has left it.
type subject struct {
	cache cache
	clock fakeClock
	left  []departure
}

type departure struct {
	key   key
	cause kgen.Cause
}

type fakeClock struct{ elapsed time.Duration }

func (c *fakeClock) Now() time.Time { return time.Time{}.Add(c.elapsed) }

func open(t *testing.T, newCache constructor, cfg kgen.Config, opts ...option) *subject {
	t.Helper()
	s := new(subject)
	cfg.ShardCount, cfg.Clock = 1, &s.clock
	var err error
	s.cache, err = newCache(cfg, append(opts, kgen.OnRemove(func(k key, _ struct{}, why kgen.Cause) {
		s.left = append(s.left, departure{k, why})
	}))...)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// access reads k, stores it on a miss, and reports whether it hit.
func (s *subject) access(t *testing.T, k key) bool {
	_, found, err := s.cache.GetOrSet(k, struct{}{}, kgen.NoExpiration)
	if err != nil {
		t.Fatal(err)
	}
	return found
}

// accessEach accesses each key from first to just before end, n times in a row.
func (s *subject) accessEach(t *testing.T, first, end key, n int) {
	for k := first; k < end; k++ {
		for range n {
			s.access(t, k)
		}
	}
}

// held counts the keys in the cache from first to just before end.
func (s *subject) held(first, end key) (n int) {
	for k := range s.cache.All() {
		if first <= k && k < end {
			n++
		}
	}
	return n
}

func (s *subject) lastToLeave() key { return s.left[len(s.left)-1].key }
