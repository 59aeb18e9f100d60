package suite

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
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
	loading [workers]int // what each worker's load will return, if that can still be stored
}

// A step is an atomic action on one key, with what it was seen to return.
type step struct {
	kind       stepKind
	value, saw int
	worker     int // who started the load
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
	stepAddLoad   stepKind = "addLoad" // a beginLoad that may find others in flight
	stepEndLoad   stepKind = "endLoad"
	stepShare     stepKind = "share" // a GetOrLoad gets a value that is stored or in flight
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
	case stepBeginLoad, stepAddLoad:
		ok := r == register{} || s.kind == stepAddLoad && r.value == 0
		r.loading[s.worker] = s.value
		return ok, r
	case stepEndLoad:
		if r.loading[s.worker] == s.value {
			r = register{value: s.value}
		}
		return true, r
	case stepShare:
		return s.saw != 0 && (s.saw == r.value || slices.Contains(r.loading[:], s.saw)), r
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
	clock fakeClock // the cache's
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

// A loadCall makes and records a GetOrLoad, whose loader returns value. n is random.
type loadCall func(h *history, c *fixture, worker, key, value, n int)

// call makes one random call, and records it. With a nil load, there are no loads.
func (h *history) call(c *fixture, rng *rand.Rand, worker, value int, load loadCall) {
	key, n, from := rng.IntN(historyKeys), rng.IntN(100), h.now()
	switch {
	case load != nil && rng.IntN(3) == 0:
		load(h, c, worker, key, value, n)
	case n < 30:
		saw, _ := c.Get(key)
		h.add(key, from, step{kind: stepGet, saw: saw})
	case n < 55:
		c.set(key, value, kgen.DefaultExpiration)
		h.add(key, from, step{kind: stepSet, value: value})
	case n < 73:
		h.add(key, from, step{kind: stepDelete, saw: c.DeleteMany([]int{key})})
	case n < 83:
		saw, found, err := c.GetOrSet(key, value, kgen.DefaultExpiration)
		noError(c.t, "GetOrSet", err)
		if !found {
			saw = 0
		}
		h.add(key, from, step{kind: stepGetOrSet, value: value, saw: saw})
	case n < 99:
		s, action := step{kind: stepSwap, value: value}, kgen.Put
		if n%4 == 0 {
			s.value, action = 0, kgen.Remove
		}
		_, _, err := c.Compute(key, func(old int, _ bool) (int, time.Duration, kgen.Action) {
			s.saw = old
			runtime.Gosched()
			return value, kgen.DefaultExpiration, action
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
func (h *history) load(c *fixture, worker, key, value, yields int) {
	from, loaded := h.now(), false
	saw, err := c.GetOrLoad(context.Background(), key, func(context.Context, int) (int, time.Duration, error) {
		h.add(key, from, step{kind: stepBeginLoad, value: value, worker: worker})
		for range yields % 4 {
			runtime.Gosched()
		}
		from, loaded = h.now(), true
		return value, kgen.DefaultExpiration, nil
	})
	noError(c.t, "GetOrLoad", err)
	if !loaded {
		h.add(key, from, step{kind: stepShare, saw: saw})
		return
	}
	equal(c.t, "the result of a caller's own load", saw, value)
	h.add(key, from, step{kind: stepEndLoad, value: value, worker: worker})
}

// loadAndLeave is load for a caller that may leave once its loader runs. That
// makes the load overdue or, if it is inline, has a waiter take over.
func (h *history) loadAndLeave(c *fixture, worker, key, value, yields int) {
	ctx, leave := context.WithCancel(context.Background())
	defer leave()
	var (
		from     = h.now()
		claimed  atomic.Bool // by the loader, or by a caller that was served before that ran
		returned = make(chan int64, 1)
		loadCtx  context.Context
	)
	saw, err := c.GetOrLoad(ctx, key, func(ctx context.Context, _ int) (int, time.Duration, error) {
		if claimed.Swap(true) {
			return 0, 0, errSource
		}
		h.add(key, from, step{kind: stepAddLoad, value: value, worker: worker})
		if yields%5 != 0 {
			h.clock.advance(time.Minute)
			leave()
		}
		for range yields % 8 {
			runtime.Gosched()
		}
		loadCtx = ctx
		returned <- h.now()
		return value, kgen.DefaultExpiration, nil
	})
	if err == nil {
		h.add(key, from, step{kind: stepShare, saw: saw})
	} else {
		errorIs(c.t, "GetOrLoad", err, context.Canceled)
	}
	if claimed.Swap(true) {
		end := <-returned
		<-loadCtx.Done() // under LoadTimeout, that is once the key has been answered
		h.add(key, end, step{kind: stepEndLoad, value: value, worker: worker})
	}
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

func (s linearizability) run(t *testing.T, rounds int, load loadCall, adjust func(*kgen.Config)) {
	type setting struct {
		cfg                       kgen.Config
		churn, reshard, realClock bool
	}
	// Unlike TrackAccess, these leave reads and overwrites to generated code. No entry
	// grows old enough for them to show.
	lockFree := kgen.Config{
		MaxCost: math.MaxInt64, DefaultTTL: 2 * year, ExpireAfterAccess: true, RefreshAfter: year, MaxLifetime: 3 * year,
	}
	each(t, map[string]setting{
		"alone":                          {cfg: kgen.Config{ShardCount: 1}},
		"resizing":                       {cfg: kgen.Config{ShardCount: 1}, churn: true},
		"evicting":                       {cfg: kgen.Config{ShardCount: 2, MaxSize: historyKeys - 1}},
		"both, features":                 {cfg: kgen.Config{ShardCount: 2, MaxSize: 40, TrackAccess: true, StatsEnabled: true}, churn: true},
		"resharding":                     {reshard: true},
		"resharding, lock-free features": {cfg: lockFree, reshard: true},
		"resizing, system clock":         {cfg: lockFree, churn: true, realClock: true},
	}, func(t *testing.T, set setting) {
		adjust(&set.cfg)
		for round := range rounds {
			h := &history{start: time.Now()}
			if !set.realClock {
				set.cfg.Clock = &h.clock
			}
			var opts []option
			if set.cfg.MaxCost > 0 {
				opts = append(opts, kgen.Weigher(func(_, value int) int64 { return int64(value % 2) }))
			}
			if set.cfg.MaxSize > 0 {
				opts = append(opts, kgen.OnRemove(func(key, value int, why kgen.Cause) {
					if why == kgen.Evicted && key < historyKeys {
						h.add(key, 0, step{kind: stepEvict, saw: value})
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
					h.call(c, rng, worker, 1+worker*calls+i, load)
					h.clock.advance(1) // so that hits slide
					if set.reshard && rng.IntN(30) == 0 {
						c.reshard(historyKeys)
					}
				}
			})
			stop()
			h.check(t)
		}
	})
}

func asItIs(*kgen.Config) {}

func (s linearizability) OfReadsAndWrites(t *testing.T) { s.run(t, 3, nil, asItIs) }

func (s linearizability) OfLoadsThatRaceWithWrites(t *testing.T) {
	s.run(t, 3, (*history).load, asItIs)
}

func (s linearizability) OfInlineLoads(t *testing.T) {
	s.run(t, 1, (*history).load, func(cfg *kgen.Config) { cfg.InlineLoads = true })
}

func (s linearizability) OfSeveralLoadsOfOneKey(t *testing.T) {
	s.run(t, 1, (*history).loadAndLeave, func(cfg *kgen.Config) { cfg.LoadTimeout = time.Hour })
}

func (s linearizability) OfInlineLoadsThatAreTakenOver(t *testing.T) {
	s.run(t, 1, (*history).loadAndLeave, func(cfg *kgen.Config) { cfg.LoadTimeout, cfg.InlineLoads = time.Hour, true })
}
