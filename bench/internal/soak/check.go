package soak

import (
	"fmt"
	"time"

	"github.com/kgen/kgen"
)

// await waits for each check to pass, since a sweep or a refresh may outlast the
// workers' calls. A fault in the accounting never goes away.
func (s *subject[K, V]) await(checks ...func() error) error {
	for _, check := range checks {
		for wait := time.Millisecond; ; wait *= 2 {
			err := check()
			if fault := s.fault.Load(); fault != nil {
				return *fault
			}
			if err == nil {
				break
			}
			if wait > patience {
				return err
			}
			time.Sleep(wait)
		}
	}
	return nil
}

func (s *subject[K, V]) checkBounds() error {
	stats := s.cache.Stats()
	if most := min(stats.Capacity, s.setting.config.MaxSize); stats.Size > most {
		return fmt.Errorf("the size is %d, over the bound of %d", stats.Size, most)
	}
	if most := min(stats.MaxCost, s.setting.config.MaxCost); stats.Cost > most {
		return fmt.Errorf("the cost is %d, over the bound of %d", stats.Cost, most)
	}
	return nil
}

// checkAccounting holds what the cache has, and what it says of itself, against what
// was stored and reported.
func (s *subject[K, V]) checkAccounting() error {
	s.cache.TriggerCleanup() // or Size would count entries that All leaves out
	var held [origins]tally
	var size, cost int64
	for key, value := range s.cache.All() {
		found := s.verify(key, value)
		held[found.origin()].add(found)
		size++
		if s.setting.config.MaxCost > 0 {
			cost += found.cost()
		}
	}

	for from := range origins {
		stored, reported, held := &s.stored[from], &s.reported[from], &held[from]
		in, out := stored.count.Load(), reported.count.Load()+held.count.Load()
		switch {
		case from == loaded && in >= out: // a load that a write overtakes is not stored
		case in != out:
			return fmt.Errorf("%d values were stored, but %d reported and %d held", in, reported.count.Load(), held.count.Load())
		case stored.sum.Load() != reported.sum.Load()+held.sum.Load():
			return fmt.Errorf("the %d values reported or held are not those that were stored", out)
		}
	}

	stats := s.cache.Stats()
	for _, c := range []struct {
		name      string
		got, want int64
	}{
		{"Size", stats.Size, size},
		{"Cost", stats.Cost, cost},
		{"Stats.Evictions", stats.Evictions, s.causes[kgen.Evicted].Load()},
		{"Stats.Expirations", stats.Expirations, s.causes[kgen.Expired].Load()},
		{"the number of expiry callbacks", int64(s.callbacks.count.Load()), int64(s.expired.count.Load())},
		{"the sum of their values", int64(s.callbacks.sum.Load()), int64(s.expired.sum.Load())},
	} {
		if c.got != c.want {
			return fmt.Errorf("%s is %d, want %d", c.name, c.got, c.want)
		}
	}
	return nil
}
