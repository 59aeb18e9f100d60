package policytest

import (
	"slices"
	"testing"

	"github.com/kgen/kgen"
)

func TestReshardingHandsEntriesToNewCustomPolicies(t *testing.T) {
	c, err := newCustom(kgen.Config{MaxSize: 2048},
		kgen.OnRemove(func(k key, _ struct{}, why kgen.Cause) { t.Errorf("key %d left as %v", k, why) }))
	if err != nil {
		t.Fatal(err)
	}
	old := &(*c.shards.Load())[0].policy.user

	// Key 0 alone is hit, which makes it the last victim.
	s := subject{cache: c}
	s.accessEach(t, 0, 1, 2)
	for k := key(1); c.Stats().Shards == 1; k++ {
		s.access(t, k)
	}
	if slices.ContainsFunc(old.entries, func(e *entry) bool { return e != nil }) {
		t.Error("the old policy still has entries")
	}

	shards, moved := *c.shards.Load(), int64(0)
	for i := range shards {
		var keys []key // by id, and so in order of insertion
		for _, e := range shards[i].policy.user.entries {
			keys = append(keys, e.key)
			if e.uses != 0 {
				t.Errorf("key %d has %d uses in its new policy", e.key, e.uses)
			}
		}
		moved += int64(len(keys))
		if !slices.IsSorted(keys[:max(len(keys)-1, 0)]) || slices.Contains(keys, 0) && keys[len(keys)-1] != 0 {
			t.Errorf("shard %d got the keys %v; want them in the old order of eviction", i, keys)
		}
	}
	if moved != c.Size() {
		t.Errorf("the new policies have %d of %d entries", moved, c.Size())
	}
}
