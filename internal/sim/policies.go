package sim

import (
	"fmt"
	"slices"
	"strings"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/generator/diag"
	"github.com/kgen/kgen/internal/generator/directive"
	"github.com/kgen/kgen/internal/sim/generated"
)

// A cache is one of the generated caches, with [generated.Warm] bound to it.
type cache struct {
	kgen.Cache[uint32, struct{}]
	warm func(keys []uint32)
}

type option = kgen.Option[uint32, struct{}]

// A policy makes the caches of one eviction policy.
type policy struct {
	name     string
	newCache func(kgen.Config, ...option) (cache, error)
	needsTTL bool // it orders entries by their deadlines
}

// policies has every built-in policy, the default first.
var policies = []policy{
	{name: directive.DefaultPolicy, newCache: adapt(generated.NewAdaptive)},
	{name: "lru", newCache: adapt(generated.NewLRU)},
	{name: "lfu", newCache: adapt(generated.NewLFU)},
	{name: "fifo", newCache: adapt(generated.NewFIFO)},
	{name: "random", newCache: adapt(generated.NewRandom)},
	{name: "clock", newCache: adapt(generated.NewClock)},
	{name: "slru", newCache: adapt(generated.NewSLRU)},
	{name: "arc", newCache: adapt(generated.NewARC)},
	{name: "lfuda", newCache: adapt(generated.NewLFUDA)},
	{name: "cawolfu", newCache: adapt(generated.NewCAWOLFU)},
	{name: "ttl", newCache: adapt(generated.NewTTL), needsTTL: true},
	{name: "sieve", newCache: adapt(generated.NewSieve)},
	{name: "s3fifo", newCache: adapt(generated.NewS3FIFO)},
	{name: "tinylfu", newCache: adapt(generated.NewTinyLFU)},
	{name: "admissionlfu", newCache: adapt(generated.NewAdmissionLFU)},
}

func adapt[C generated.Cache[S], S generated.Shard](
	construct func(kgen.Config, ...option) (C, error),
) func(kgen.Config, ...option) (cache, error) {
	return func(config kgen.Config, options ...option) (cache, error) {
		c, err := construct(config, options...)
		if err != nil {
			return cache{}, err
		}
		return cache{c, func(keys []uint32) { generated.Warm(c, keys) }}, nil
	}
}

// Policies returns the names of the policies that can be simulated.
func Policies() []string {
	names := make([]string, len(policies))
	for i, p := range policies {
		names[i] = p.name
	}
	return names
}

// selectPolicies returns the named policies, or all if none is named.
func selectPolicies(names []string) ([]policy, error) {
	if len(names) == 0 {
		return policies, nil
	}
	known, wanted := Policies(), make(map[string]bool)
	remedy := "use " + strings.Join(known, ", ")
	for _, name := range names {
		switch lower := strings.ToLower(name); {
		case strings.HasPrefix(lower, directive.CustomPolicy):
			return nil, fmt.Errorf("%s cannot be simulated, since only the built-in policies are part of kgen; %s", name, remedy)
		case !slices.Contains(known, lower):
			return nil, fmt.Errorf("unknown policy %q; %s", name, diag.Suggest(name, known, remedy))
		default:
			wanted[lower] = true
		}
	}
	return slices.DeleteFunc(slices.Clone(policies), func(p policy) bool { return !wanted[p.name] }), nil
}
