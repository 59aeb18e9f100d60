package kgen_test

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/kgen/kgen"
)

func TestValidateAcceptsTheLimits(t *testing.T) {
	for _, cfg := range []kgen.Config{
		{},
		{MaxSize: 1, MaxBytes: 1, CostAware: true},
		{DefaultTTL: kgen.NoExpiration, RefreshAfter: time.Hour},
		{DefaultTTL: time.Hour, RefreshAfter: time.Hour - 1},
		{RefreshAfter: time.Hour},
		{ShardCount: 65536, AdmissionSampleSize: 20},
	} {
		if err := cfg.Validate(); err != nil {
			t.Errorf("%+v: %v", cfg, err)
		}
	}
}

func TestValidateSaysWhatIsWrong(t *testing.T) {
	for want, cfg := range map[string]kgen.Config{
		"Config.MaxSize is -1; it must not be negative":                   {MaxSize: -1},
		"Config.MaxBytes and Config.MaxCost are both set":                 {MaxBytes: 1, MaxCost: 1},
		"Config.DefaultTTL is -1s; it must not be negative":               {DefaultTTL: -time.Second},
		"Config.ShardCount is 65537; it must be at most 65536":            {ShardCount: 65537},
		"Config.AdmissionSampleSize is 21; it must be at most 20":         {AdmissionSampleSize: 21},
		"Config.RefreshAfter is 1m0s; it must be below DefaultTTL (1m0s)": {DefaultTTL: time.Minute, RefreshAfter: time.Minute},
	} {
		if err := cfg.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v; want one with %q", err, want)
		}
	}
}

func TestValidateNamesEveryBadFieldAtOnce(t *testing.T) {
	var cfg kgen.Config
	var bad []string
	for field, value := range reflect.ValueOf(&cfg).Elem().Fields() {
		if value.CanInt() {
			value.SetInt(-2)
			bad = append(bad, field.Name)
		}
	}
	err := cfg.Validate()
	if err == nil {
		t.Fatal("no error")
	}
	for _, name := range bad {
		if !strings.Contains(err.Error(), "Config."+name+" is -2") {
			t.Errorf("%s is not named in:\n%v", name, err)
		}
	}
}

func TestPresets(t *testing.T) {
	const minute, hour = time.Minute, time.Hour
	for name, p := range map[string]struct {
		got        kgen.Config
		entries    int64
		ttl, sweep time.Duration
		stats      bool
	}{
		"Default":    {kgen.DefaultConfig(), 10_000, 30 * minute, 5 * minute, true},
		"Session":    {kgen.SessionCacheConfig(), 25_000, 30 * minute, 15 * minute, true},
		"API":        {kgen.APICacheConfig(), 10_000, 15 * minute, 5 * minute, true},
		"User":       {kgen.UserCacheConfig(), 50_000, 2 * hour, 30 * minute, true},
		"Temporary":  {kgen.TemporaryCacheConfig(), 1_000, 5 * minute, minute, true},
		"Persistent": {kgen.PersistentCacheConfig(), 100_000, 24 * hour, hour, true},
		"HP":         {kgen.HPCacheConfig(), 1_000_000, 6 * hour, hour, true},
		"LowMemory":  {kgen.LowMemoryCacheConfig(), 500, minute, 30 * time.Second, false},
	} {
		if want := (kgen.Config{MaxSize: p.entries, DefaultTTL: p.ttl, CleanupInterval: p.sweep, StatsEnabled: p.stats}); p.got != want {
			t.Errorf("%s is %+v; want %+v", name, p.got, want)
		}
	}
}

func TestValidateRefusesAPeriodWithoutAUnit(t *testing.T) {
	for field, cfg := range map[string]kgen.Config{
		"CleanupInterval":  {CleanupInterval: 60},
		"EvictionInterval": {EvictionInterval: 60},
		"ClockResolution":  {ClockResolution: 10},
	} {
		if err := cfg.Validate(); err == nil || !strings.Contains(err.Error(), field) {
			t.Errorf("%s: got the error %v", field, err)
		}
	}
}

func TestValidateRefusesAnAgeWithoutItsUnit(t *testing.T) {
	for field, cfg := range map[string]kgen.Config{
		"LoadTimeout": {LoadTimeout: 5000}, "NotFoundTTL": {NotFoundTTL: 10}, "MaxLifetime": {MaxLifetime: 3600},
	} {
		if err := cfg.Validate(); err == nil || !strings.Contains(err.Error(), field) || !strings.Contains(err.Error(), "unit") {
			t.Errorf("%s: the error is %v; want one that names it, and asks for a unit", field, err)
		}
	}
}
