package suite

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/kgen/kgen"
)

// linearizability is the topic of concurrent histories. Every value is stored
// at most once and none is 0, which stands for absence.
type linearizability struct{ Subject }

// A register is the state of one key.
type register struct {
	value   int
	loading int // the value that the key's current load will return
}

// A step is an atomic action on one key, with what it was seen to return.
type step struct {
	kind       stepKind
	value, saw int
}

type stepKind string

const (
	stepGet       stepKind = "get"
	stepSet       stepKind = "set" // with the value 0, a Clear
	stepDelete    stepKind = "delete"
	stepGetOrSet  stepKind = "getOrSet"
	stepSwap      stepKind = "swap" // a Compute that puts or removes
	stepEvict     stepKind = "evict"
	stepBeginLoad stepKind = "beginLoad"
	stepEndLoad   stepKind = "endLoad"
	stepShare     stepKind = "share" // a GetOrLoad that hit, or joined a load
)

// apply reports whether s could have happened to r, and what r then became.
func (s step) apply(r register) (bool, register) {
	switch s.kind {
	case stepGet:
		return s.saw == r.value, r
	case stepSet:
		return true, register{value: s.value}
	case stepDelete:
		return (s.saw != 0) == (r.value != 0), register{}
	case stepGetOrSet:
		if r.value == 0 {
			return s.saw == 0, register{value: s.value}
		}
		return s.saw == r.value, r
	case stepSwap:
		return s.saw == r.value, register{value: s.value}
	case stepEvict:
		return s.saw == r.value, register{}
	case stepBeginLoad:
		return r == register{}, register{loading: s.value}
	case stepEndLoad:
		if r.loading == s.value {
			r = register{value: s.value}
		}
		return true, r
	case stepShare:
		return s.saw == r.value || s.saw == r.loading, r
	}
	return false, r
}

var registerModel = porcupine.Model{
	Init: func() any { return register{} },
	Step: func(state, input, _ any) (bool, any) { return input.(step).apply(state.(register)) },
}

// historyKeys is the number of keys whose steps are recorded.
const historyKeys = 3

// A history holds the steps of each key, with the times between which each took effect.
type history struct {
	start time.Time
	mu    sync.Mutex
	steps [historyKeys][]porcupine.Operation
}

func (h *history) now() int64 { return int64(time.Since(h.start)) }

// add records a step that took effect between from and now.
func (h *history) add(key int, from int64, s step) {
	op := porcupine.Operation{Input: s, Call: from, Return: h.now()}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.steps[key] = append(h.steps[key], op)
}

// call makes one random call, and records it.
func (h *history) call(c *fixture, rng *rand.Rand, value int, withLoads bool) {
	key, n, from := rng.IntN(historyKeys), rng.IntN(100), h.now()
	switch {
	case withLoads && rng.IntN(3) == 0:
		h.load(c, key, value, n)
	case n < 30:
		saw, _ := c.Get(key)
		h.add(key, from, step{stepGet, 0, saw})
	case n < 55:
		c.set(key, value, forever)
		h.add(key, from, step{stepSet, value, 0})
	case n < 73:
		h.add(key, from, step{stepDelete, 0, c.DeleteMany([]int{key})})
	case n < 83:
		saw, found, err := c.GetOrSet(key, value, forever)
		noError(c.t, "GetOrSet", err)
		if !found {
			saw = 0
		}
		h.add(key, from, step{stepGetOrSet, value, saw})
	case n < 99:
		s, action := step{kind: stepSwap, value: value}, kgen.Put
		if n%4 == 0 {
			s.value, action = 0, kgen.Remove
		}
		_, _, err := c.Compute(key, func(old int, _ bool) (int, time.Duration, kgen.Action) {
			s.saw = old
			runtime.Gosched()
			return value, forever, action
		})
		noError(c.t, "Compute", err)
		h.add(key, from, s)
	default:
		c.Clear()
		for key := range historyKeys {
			h.add(key, from, step{kind: stepSet})
		}
	}
}

// load records a GetOrLoad. One that loads takes two steps, before and after its loader.
func (h *history) load(c *fixture, key, value, yields int) {
	from, loaded := h.now(), false
	saw, err := c.GetOrLoad(context.Background(), key, func(context.Context, int) (int, time.Duration, error) {
		h.add(key, from, step{stepBeginLoad, value, 0})
		for range yields % 4 {
			runtime.Gosched()
		}
		from, loaded = h.now(), true
		return value, forever, nil
	})
	noError(c.t, "GetOrLoad", err)
	if !loaded {
		h.add(key, from, step{stepShare, 0, saw})
		return
	}
	equal(c.t, "the result of a caller's own load", saw, value)
	h.add(key, from, step{stepEndLoad, value, 0})
}

func (h *history) check(t *testing.T) {
	for key, ops := range h.steps {
		// A value cannot be evicted before the call that stores it has begun.
		stored := map[int]int64{}
		for _, op := range ops {
			stored[op.Input.(step).value] = op.Call
		}
		for i, op := range ops {
			if s := op.Input.(step); s.kind == stepEvict {
				ops[i].Call = min(stored[s.saw], op.Return)
			}
		}
		if !porcupine.CheckOperations(registerModel, ops) {
			t.Fatalf("the history of key %d is not linearizable:\n%s", key, describe(ops))
		}
	}
}

// describe lists the steps around the point where the search for an order failed.
func describe(ops []porcupine.Operation) string {
	slices.SortFunc(ops, func(a, b porcupine.Operation) int { return cmp.Compare(a.Call, b.Call) })
	_, info := porcupine.CheckOperationsVerbose(registerModel, ops, 0)
	reached := 0
	for _, order := range info.PartialLinearizations()[0] {
		reached = max(reached, len(order))
	}
	var b strings.Builder
	for _, op := range ops[max(0, reached-12):min(len(ops), reached+12)] {
		fmt.Fprintf(&b, "%9d to %9d ns: %+v\n", op.Call, op.Return, op.Input)
	}
	return b.String()
}

func (s linearizability) run(t *testing.T, withLoads bool) {
	type setting struct {
		cfg   kgen.Config
		churn bool
	}
	each(t, map[string]setting{
		"alone":          {cfg: kgen.Config{ShardCount: 1}},
		"resizing":       {cfg: kgen.Config{ShardCount: 1}, churn: true},
		"evicting":       {cfg: kgen.Config{ShardCount: 2, MaxSize: historyKeys - 1}},
		"both, features": {cfg: kgen.Config{ShardCount: 2, MaxSize: 40, TrackAccess: true, StatsEnabled: true}, churn: true},
	}, func(t *testing.T, set setting) {
		for round := range 3 {
			h := &history{start: time.Now()}
			var opts []option
			if set.cfg.MaxSize > 0 {
				opts = append(opts, kgen.OnRemove(func(key, value int, why kgen.Cause) {
					if why == kgen.Evicted && key < historyKeys {
						h.add(key, 0, step{stepEvict, 0, value})
					}
				}))
			}
			c, stop := s.openBare(t, set.cfg, spies{}, opts...), func() {}
			if set.churn {
				stop = s.churn(c, historyKeys)
			}
			const calls = 120
			together(workers, func(worker int) {
				rng := rand.New(rand.NewPCG(uint64(round), uint64(worker)))
				for i := range calls {
					h.call(c, rng, 1+worker*calls+i, withLoads)
				}
			})
			stop()
			h.check(t)
		}
	})
}

func (s linearizability) OfReadsAndWrites(t *testing.T) { s.run(t, false) }

func (s linearizability) OfLoadsThatRaceWithWrites(t *testing.T) { s.run(t, true) }
