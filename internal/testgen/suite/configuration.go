package suite

import (
	"fmt"
	"math"
	"reflect"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen"
)

type configuration struct{ Subject }

func (s configuration) ZeroValueHasNoBoundAndNoExpiry(t *testing.T) {
	c, n := s.open(t, kgen.Config{}), s.many(2000)
	c.fill(0, n, kgen.DefaultExpiration)
	c.wantSize(n)
	c.wantTTL(n-1, forever)
	c.wantRemoved()
	equal(t, "Capacity", c.Capacity(), 0)
}

func (s configuration) NegativeFieldIsAnErrorThatNamesIt(t *testing.T) {
	for field := range reflect.TypeFor[kgen.Config]().Fields() {
		var cfg kgen.Config
		if value := reflect.ValueOf(&cfg).Elem().FieldByIndex(field.Index); value.CanInt() {
			value.SetInt(-2)
			_, err := s.build(cfg, spies{})
			errorNames(t, field.Name, err, field.Name)
		}
	}
}

func (s configuration) RefreshAfterMustBeBelowTheTTL(t *testing.T) {
	_, err := s.build(kgen.Config{DefaultTTL: time.Hour, RefreshAfter: time.Hour}, spies{})
	errorNames(t, "RefreshAfter = DefaultTTL", err, "RefreshAfter")
	s.open(t, kgen.Config{DefaultTTL: time.Hour, RefreshAfter: time.Hour - 1})
}

func (s configuration) RefreshAfterMustBeBelowMaxLifetime(t *testing.T) {
	_, err := s.build(kgen.Config{MaxLifetime: time.Hour, RefreshAfter: time.Hour}, spies{})
	errorNames(t, "RefreshAfter = MaxLifetime", err, "MaxLifetime")
	s.open(t, kgen.Config{MaxLifetime: time.Hour, RefreshAfter: time.Hour - 1})
}

func (s configuration) JitterMustBeAShare(t *testing.T) {
	for _, share := range []float64{-0.1, 1.1, math.NaN(), math.Inf(1)} {
		_, err := s.build(kgen.Config{Jitter: share}, spies{})
		errorNames(t, fmt.Sprint("a Jitter of ", share), err, "Jitter")
	}
}

func (s configuration) LargestLoadingSettingsDoNotOverflow(t *testing.T) {
	cfg := kgen.Config{LoadTimeout: math.MaxInt64, NotFoundTTL: math.MaxInt64, MaxLifetime: math.MaxInt64, Jitter: 0.5}
	s.eachWay(t, cfg, func(t *testing.T, _ *fixture, src *source, ask func(int) *caller) {
		convert([]int{1, 2}, ask)
		pass(time.Hour)
		requests := src.take(t, 2)
		requests[0].finish(loadsAll(10, forever))
		requests[1].finish(findsNothing)
		pass(time.Hour)
		ask(1).want(t, nil, 10)
		ask(2).wantAbsent(t)
	})
}

func (s configuration) CleanupIntervalOfNoExpirationIsNone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := s.open(t, kgen.Config{CleanupInterval: forever})
		c.set(1, 10, time.Second)
		pass(time.Hour)
		c.wantSize(1)
	})
}

func (s configuration) ShardCountIsRoundedUpToAPowerOfTwo(t *testing.T) {
	for asked, want := range map[int]int{1: 1, 2: 2, 3: 4, 5: 8, 64: 64, 100: 128} {
		equal(t, "Shards", s.open(t, kgen.Config{ShardCount: asked, MaxSize: 10}).Stats().Shards, want)
	}
	if n := s.open(t, kgen.Config{}).Stats().Shards; n < 1 || n&(n-1) != 0 {
		t.Errorf("the default is %d shards; want a power of two", n)
	}
}

func (s configuration) DefaultTTLMayBeNoExpiration(t *testing.T) {
	c := s.open(t, kgen.Config{DefaultTTL: forever})
	c.set(1, 1, kgen.DefaultExpiration)
	c.wantTTL(1, forever)
}

func (s configuration) LargestValuesDoNotOverflow(t *testing.T) {
	c := s.open(t, kgen.Config{
		MaxSize: math.MaxInt64, MaxCost: math.MaxInt64,
		DefaultTTL: math.MaxInt64, CleanupInterval: math.MaxInt64, RefreshAfter: math.MaxInt64 - 1,
		EvictionInterval: math.MaxInt64, MaxEvictionCount: math.MaxInt, RefreshWorkers: math.MaxInt,
		AdmissionResetInterval: math.MaxInt64, AdmissionScanThreshold: math.MaxInt, AdmissionScanRate: math.MaxInt,
	}, weighValue)
	c.fill(0, 100, kgen.DefaultExpiration)
	c.TriggerCleanup()
	c.wantSize(100)
	c.wantRemoved()
}

func (s configuration) AdmissionSettingsKeepTheBound(t *testing.T) {
	for _, samples := range []int{1, 20} {
		c := s.open(t, kgen.Config{
			MaxSize: 10, AdmissionSampleSize: samples,
			AdmissionResetInterval: 1, AdmissionScanThreshold: 1, AdmissionScanRate: 1,
		})
		c.fill(0, 100, forever)
		c.wantSize(10)
	}
}

func (s configuration) IsReportedAsItWasGiven(t *testing.T) {
	cfg := busyConfig(time.Hour)
	c := s.open(t, cfg)
	noError(t, "SetCapacity", c.SetCapacity(3))
	equal(t, "Config", c.Config(), cfg)
}
