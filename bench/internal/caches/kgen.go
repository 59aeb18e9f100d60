package caches

import (
	"github.com/kgen/kgen"
	"github.com/kgen/kgen/bench/internal/generated"
	"github.com/kgen/kgen/generated/generic"
)

const defaultPolicy = "adaptive"

// A Constructor makes one of kgen's caches.
type Constructor[K, V any] func(kgen.Config, ...kgen.Option[K, V]) (kgen.Cache[K, V], error)

// A Policy makes the caches of one eviction policy, for the benchmarks that need
// more of them than a [Kind] gives.
type Policy struct {
	Name    string
	Numbers Constructor[uint64, uint64]
	Strings Constructor[string, []byte] // nil if not generated
}

// Policies returns all of kgen's policies, the default first.
func Policies() []Policy {
	return []Policy{
		{defaultPolicy, boxed(generated.NewAdaptive), boxed(generated.NewStrings)},
		{"lru", boxed(generated.NewLRU), boxed(generated.NewStringsLRU)},
		{"lfu", boxed(generated.NewLFU), nil},
		{"fifo", boxed(generated.NewFIFO), nil},
		{"random", boxed(generated.NewRandom), nil},
		{"clock", boxed(generated.NewClock), nil},
		{"slru", boxed(generated.NewSLRU), nil},
		{"arc", boxed(generated.NewARC), nil},
		{"lfuda", boxed(generated.NewLFUDA), nil},
		{"cawolfu", boxed(generated.NewCAWOLFU), nil},
		{"ttl", boxed(generated.NewTTL), nil},
		{"sieve", boxed(generated.NewSieve), nil},
		{"s3fifo", boxed(generated.NewS3FIFO), nil},
		{"tinylfu", boxed(generated.NewTinyLFU), nil},
		{"admissionlfu", boxed(generated.NewAdmissionLFU), nil},
	}
}

// boxed has a constructor return its cache as an interface.
func boxed[K, V any, C kgen.Cache[K, V]](construct func(kgen.Config, ...kgen.Option[K, V]) (C, error)) Constructor[K, V] {
	return func(config kgen.Config, opts ...kgen.Option[K, V]) (kgen.Cache[K, V], error) {
		return construct(config, opts...)
	}
}

// Default returns the kind of kgen's default policy.
func Default() Kind { return policies(false)[0] }

// policies returns a kind for each of kgen's policies.
func policies(stats bool) []Kind {
	var kinds []Kind
	for _, p := range Policies() {
		name := "kgen"
		if p.Name != defaultPolicy {
			name += "/" + p.Name
		}
		if stats {
			name += "+stats"
		}
		kinds = append(kinds, Kind{Name: name, Numbers: adapt(p.Numbers, stats), Strings: adapt(p.Strings, stats)})
	}
	if !stats {
		kinds[0].Service = kgenService
	}
	return kinds
}

var control = Kind{
	Name:    "generic",
	Role:    Control,
	Numbers: adapt(boxed(generic.New[uint64, uint64]), false),
	Strings: adapt(boxed(generic.New[string, []byte]), false),
}

// adapt adds no call to an operation: the methods of kgen's caches are already those of Cache.
func adapt[K comparable, V any](construct Constructor[K, V], stats bool) func(Options) Cache[K, V] {
	if construct == nil {
		return nil
	}
	return func(o Options) Cache[K, V] {
		config := kgen.Config{MaxSize: int64(o.Capacity), StatsEnabled: stats}
		if o.coarseClock() {
			config.ClockResolution = clockResolution
		}
		return must(construct(config))
	}
}
