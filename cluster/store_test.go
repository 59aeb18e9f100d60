package cluster

import (
	"bytes"
	"errors"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/cluster/internal/protocol"
	"github.com/kgen/kgen/codec"
	"github.com/kgen/kgen/internal/backend/hint"
	"github.com/kgen/kgen/observe"
	"github.com/kgen/kgen/storetest"
)

func TestConformance(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		factor int
		others []string
	}{
		"alone":    {3, nil},
		"factor 1": {1, []string{"b"}},
		"factor 3": {3, []string{"b", "c", "d"}},
	} {
		t.Run(name, func(t *testing.T) {
			const defaultTTL = 5 * time.Hour // the suite's, for all its tests
			r := newRig(t, func(cfg *Config) { cfg.ReplicationFactor, cfg.Cache.DefaultTTL = c.factor, defaultTTL }, append(c.others, "a")...)
			storetest.Run(t, storetest.Backend{
				New: func(t *testing.T, ttl time.Duration) kgen.Store[string, string] {
					store, err := NewCache[string, string](r.node("a").Node, t.Name())
					if err != nil || ttl != defaultTTL {
						t.Fatalf("NewCache with a default TTL of %v: %v", ttl, err)
					}
					return store
				},
				NonAtomicGetOrSet: true,
			})
		})
	}
}

func TestLostQuorum(t *testing.T) {
	t.Parallel()
	r := newRig(t, patient, "a", "b")
	a, ctx := r.node("a"), t.Context()
	r.kill("b")
	_, _, get := a.Get(ctx, "k")
	_, getMany := a.GetMany(ctx, []string{"j", "k"})
	_, load := a.GetOrLoad(ctx, "k", gives("v"))
	for call, err := range map[string]error{"Get": get, "GetMany": getMany, "GetOrLoad": load, "SetMany": kgen.SetMany(ctx, a.Store, numbered("k", 9, "v").entries())} {
		if !errors.Is(err, kgen.ErrUnavailable) || !errors.Is(err, ErrUnavailable) {
			t.Errorf("%s = %v", call, err)
		}
	}
	if got := a.Store.Stats().Unavailable; got != 4 {
		t.Errorf("Stats.Unavailable = %d", got)
	}
	store := kgen.Fallback[string, string](kgen.FallbackConfig{})(a.Store)
	defer store.Close()
	if got, err := store.GetOrLoad(ctx, "k", gives("v")); got != "v" || err != nil {
		t.Errorf("under Fallback, GetOrLoad = %q, %v", got, err)
	}
}

func TestHealthNeedsAWriteQuorum(t *testing.T) {
	t.Parallel()
	r := newRig(t, both(patient, func(c *Config) { c.ReadConsistency = One }), "a", "b")
	a, health := r.node("a"), hint.WithPurpose(t.Context(), hint.Health)
	_, _, _, before := a.GetWithTTL(health, "")
	r.kill("b")
	_, _, _, after := a.GetWithTTL(health, "")
	if before != nil || !errors.Is(after, ErrUnavailable) || a.Store.Stats().Misses != 0 {
		t.Errorf("the check gives %v and then %v, and %d misses", before, after, a.Store.Stats().Misses)
	}
}

func TestMaxCostWinsOverTheDefaultBound(t *testing.T) {
	t.Parallel()
	for _, maxCost := range []int64{0, 1000} {
		r := newRig(t, func(c *Config) { c.Cache, c.Cache.MaxCost = Default().Cache, maxCost }, "a")
		if s := r.node("a").Store.Stats(); (s.MaxBytes == 256<<20) != (maxCost == 0) || maxCost > 0 && s.MaxCost != maxCost {
			t.Errorf("with a MaxCost of %d, Stats = %+v", maxCost, s)
		}
	}
}

func TestCaches(t *testing.T) {
	t.Parallel()
	r := newRig(t, nil, "a", "b")
	a, b, ctx := r.node("a"), r.node("b"), t.Context()

	t.Run("are typed, and kept apart", func(t *testing.T) {
		type id struct{ Region, Number int }
		type user struct{ Name string }
		json, err := codec.JSON[user]()
		r.must(err)
		writer, err := NewCache(a.Node, "tes", ValueCodec[id](json))
		r.must(err)
		r.must(writer.Set(ctx, id{1, 2}, user{"Ada"}, kgen.NoExpiration))
		r.must(a.Clear(ctx))

		reader, err := NewCache(b.Node, "tes", nil, ValueCodec[id](json)) // after the write
		r.must(err)
		if got, _, err := reader.Get(ctx, id{1, 2}); got.Name != "Ada" || err != nil {
			t.Errorf("Get = %v, %v", got, err)
		}
		mistyped, err := NewCache[id, int](b.Node, "tes")
		r.must(err)
		if _, found, err := mistyped.Get(ctx, id{1, 2}); found || err == nil || !strings.Contains(err.Error(), "key") {
			t.Errorf("Get of another type's value = %t, %v; want an error that names the key", found, err)
		}

		var logged logBook
		observed := observe.Log[id, int](slog.New(slog.NewTextHandler(&logged, nil)), observe.Config{})(mistyped)
		_, _ = observed.GetMany(ctx, []id{{1, 2}})
		if log, bad := logged.text.String(), mistyped.Stats().BadEntries; !strings.Contains(log, "bad_entry") || bad != 2 {
			t.Errorf("%d bad entries are counted, and the log is %s", bad, log)
		}
	})

	t.Run("take a codec for keys", func(t *testing.T) {
		type id struct{ Number int }
		json, err := codec.JSON[id]()
		r.must(err)
		store, err := NewCache(a.Node, "keys", KeyCodec[id, string](json))
		r.must(err)
		r.must(store.Set(ctx, id{7}, "v", 0))
		raw, err := NewCache[string, string](b.Node, "keys")
		r.must(err)
		r.must((&testNode{b.Node, raw}).reads(contents{`{"Number":7}`: "v"}))

		var keys []id
		for e, err := range store.Entries(ctx) {
			r.must(err)
			keys = append(keys, e.Key)
		}
		if len(keys) != 1 || keys[0] != (id{7}) {
			t.Errorf("the keys of Entries are %v", keys)
		}
	})

	t.Run("share no memory with the caller", func(t *testing.T) {
		store, err := NewCache[[]byte, []byte](a.Node, "bytes")
		r.must(err)
		value := []byte("value")
		r.must(store.Set(ctx, []byte("k"), value, 0))
		for range 2 {
			clear(value)
			if value, _, err = store.Get(ctx, []byte("k")); !bytes.Equal(value, []byte("value")) || err != nil {
				t.Fatalf("Get = %q, %v", value, err)
			}
		}
	})

	t.Run("refuse bad arguments", func(t *testing.T) {
		for _, name := range []string{"", strings.Repeat("n", protocol.MaxName+1)} {
			if _, err := NewCache[string, string](a.Node, name); err == nil {
				t.Errorf("NewCache takes a name of %d bytes", len(name))
			}
		}
		if _, err := NewCache[string, struct{ secret int }](a.Node, "lossy"); err == nil {
			t.Error("NewCache takes a value type that would lose data")
		}
	})

	t.Run("hold entries up to the limits", func(t *testing.T) {
		key, value := strings.Repeat("k", protocol.MaxKey), strings.Repeat("v", protocol.MaxValue)
		r.must(a.Set(ctx, key, value, 0))
		r.must(b.holds(contents{key: value}))
		if err := a.Set(ctx, key+"k", "v", 0); !errors.Is(err, kgen.ErrTooLarge) {
			t.Errorf("Set of too large a key = %v", err)
		}
		if err := a.Set(ctx, key, value+"v", 0); !errors.Is(err, kgen.ErrTooLarge) {
			t.Errorf("Set of too large a value = %v", err)
		}
		r.must(b.reads(contents{key: ""}))
	})
}

// The node's methods stand for calls that had begun when it was closed.
func TestCallsThatCloseOvertakes(t *testing.T) {
	t.Parallel()
	for name, stop := range map[string]func(*rig, string){"Close": (*rig).leave, "before its view changes": (*rig).kill} {
		r := newRig(t, nil, "a")
		a, ctx := r.node("a"), t.Context()
		r.put(a, contents{"k": "v"}, 0)
		stop(r, "a")
		e := protocol.Entry{Key: protocol.Prefix(cacheName) + "k", State: protocol.Live, TTL: time.Hour}
		_, readErr := a.read(ctx, protocol.Message{Kind: protocol.Get, Entry: e})
		_, keysErr := a.keys(ctx, "", 0)
		for call, err := range map[string]error{"read": readErr, "keys": keysErr, "write": a.write(ctx, e), "clear": a.clear(ctx, "")} {
			if !errors.Is(err, kgen.ErrClosed) {
				t.Errorf("%s: %s = %v", name, call, err)
			}
		}
	}
}

func TestEveryPolicyKeepsItsBounds(t *testing.T) {
	t.Parallel()
	for policy := range policies {
		t.Run(string(policy), func(t *testing.T) {
			r := newRig(t, func(c *Config) { c.Policy, c.Cache.MaxSize, c.Cache.MaxCost, c.MaxTombstones = policy, 10, 1000, 5 }, "a")
			a := r.node("a")
			r.put(a, numbered("k", 100, "v"), 0)
			r.put(a, numbered("deleted", 100, ""), 0)
			if s, n := a.Store.Stats(), a.Node.Stats(); s.Size != 10 || s.Evictions != 90 || n.Tombstones != 5 || n.TombstonesSwept != 95 {
				t.Errorf("Stats = %+v and %+v", s, n)
			}

			r.put(a, contents{"k": "old"}, 0)
			if err := a.Set(t.Context(), "k", strings.Repeat("v", 1000), 0); !errors.Is(err, kgen.ErrTooLarge) {
				t.Errorf("Set of more than MaxCost = %v", err)
			}
			r.must(a.reads(contents{"k": ""}))
		})
	}
}
