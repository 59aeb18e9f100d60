package cluster

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/cluster/internal/placement"
	"github.com/kgen/kgen/cluster/internal/protocol"
	"github.com/kgen/kgen/internal/test/tier"
)

// An event is one call, between two ticks of a counter that all callers share.
type event struct {
	key        string // "" for a Clear
	value      string // unique to a write; "" for a Delete or a Clear
	start, end int64
	// acknowledged is set for a write that returned nil. One that failed has no
	// end, as it may take effect at any time. A load ends as its loader starts.
	acknowledged bool
}

const noEnd = math.MaxInt64

// A history records the writes to a cache, and the reads that found a value.
type history struct {
	ticks atomic.Int64

	mu            sync.Mutex
	writes, reads []event
	successes     int
}

// violations returns the reads that break the promise: those that return a value
// although a write that began after that value's had ended was acknowledged
// before they began. Or a value that was never written to their key.
func (h *history) violations() (found []string) {
	origins, acknowledged := map[string]event{}, map[string][]event{}
	for _, w := range h.writes {
		origins[w.value] = w
		if w.acknowledged {
			acknowledged[w.key] = append(acknowledged[w.key], w)
		}
	}
	for _, read := range h.reads {
		origin, ok := origins[read.value]
		if !ok || origin.key != read.key || origin.start > read.end {
			found = append(found, fmt.Sprintf("the read %+v returned what nobody had written", read))
			continue
		}
		for _, key := range []string{read.key, ""} {
			for _, w := range acknowledged[key] {
				if origin.end < w.start && w.end < read.start {
					found = append(found, fmt.Sprintf("the read %+v returned %+v after %+v", read, origin, w))
					break
				}
			}
		}
	}
	return found
}

func TestCheckerFindsViolations(t *testing.T) {
	old := event{"k", "old", 1, 2, true}
	for name, c := range map[string]struct {
		writes []event
		want   int
	}{
		"the latest":                {[]event{old}, 0},
		"overwritten":               {[]event{old, {"k", "new", 3, 4, true}}, 1},
		"deleted":                   {[]event{old, {"k", "", 3, 4, true}}, 1},
		"cleared":                   {[]event{old, {"", "", 3, 4, true}}, 1},
		"loaded before a delete":    {[]event{{"k", "old", 1, 2, false}, {"k", "", 3, 4, true}}, 1},
		"never written":             {nil, 1},
		"another key's":             {[]event{{"j", "old", 1, 2, true}}, 1},
		"overwritten meanwhile":     {[]event{old, {"k", "new", 3, 6, true}}, 0},
		"overwritten by a failure":  {[]event{old, {"k", "new", 3, noEnd, false}}, 0},
		"written late by a failure": {[]event{{"k", "old", 1, noEnd, false}, {"k", "new", 3, 4, true}}, 0},
	} {
		h := history{writes: c.writes, reads: []event{{key: "k", value: "old", start: 5, end: 7}}}
		if got := h.violations(); len(got) != c.want {
			t.Errorf("%s: violations = %q; want %d", name, got, c.want)
		}
	}
}

// call makes one random call, and records it.
func (h *history) call(store kgen.Store[string, string], random *rand.Rand, key string) {
	ctx, cancel := context.WithTimeout(context.Background(), 300*time.Millisecond)
	defer cancel()
	e := event{key: key, start: h.ticks.Add(1)}
	unique := strconv.FormatInt(e.start, 10)
	var err error
	switch choice := random.IntN(1000); {
	case choice < 60:
		h.callMany(ctx, store, e, choice%3)
		return
	case choice < 700:
		e.value, _, err = store.Get(ctx, key)
		h.noteRead(e, err)
		return
	case choice < 760:
		e.value, err = store.GetOrLoad(ctx, key, func(context.Context, string) (string, time.Duration, error) {
			h.noteWrite(event{key: key, value: unique, start: e.start, end: h.ticks.Add(1)})
			time.Sleep(5 * time.Millisecond)
			return unique, kgen.NoExpiration, nil
		})
		h.noteRead(e, err)
		return
	case choice < 920:
		e.value, err = unique, store.Set(ctx, key, unique, kgen.NoExpiration)
	case choice < 960:
		e.value, err = unique, store.Set(ctx, key, unique, 20*time.Millisecond)
	case choice < 998:
		err = store.Delete(ctx, key)
	default:
		e.key, err = "", store.Clear(ctx)
	}
	if e.end, e.acknowledged = h.ticks.Add(1), err == nil; err != nil {
		e.end = noEnd
	}
	h.noteWrite(e)
}

// callMany makes one of the three bulk calls, on e's key and on one that is not checked.
func (h *history) callMany(ctx context.Context, store kgen.Store[string, string], e event, which int) {
	keys, unique := []string{"beside " + e.key, e.key}, strconv.FormatInt(e.start, 10)
	entries := contents{keys[0]: unique, keys[1]: unique}.entries()
	var err error
	switch which {
	case 0:
		err = kgen.SetMany(ctx, store, entries)
		e.value, e.end, e.acknowledged = unique, h.ticks.Add(1), err == nil
		if err != nil {
			e.end = noEnd
		}
		h.noteWrite(e)
		return
	case 1:
		entries, err = store.GetMany(ctx, keys)
	default:
		loaded := entries
		entries, err = kgen.GetOrLoadMany(ctx, store, keys, func(_ context.Context, asked []string) ([]kgen.Entry[string, string], error) {
			if slices.Contains(asked, keys[1]) {
				h.noteWrite(event{key: keys[1], value: unique, start: e.start, end: h.ticks.Add(1)})
			}
			return loaded, nil
		})
	}
	read := e
	for _, found := range entries {
		if found.Key == e.key {
			read.value = found.Value
		}
	}
	h.noteRead(read, err)
}

func (h *history) noteRead(e event, err error) {
	e.end = h.ticks.Add(1)
	h.mu.Lock()
	defer h.mu.Unlock()
	if err == nil && e.value != "" {
		h.reads = append(h.reads, e)
	}
}

func (h *history) noteWrite(e event) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.writes = append(h.writes, e); e.acknowledged {
		h.successes++
	}
}

// await returns when so many more writes have been acknowledged, which shows that
// the cluster serves.
func (h *history) await(tb testing.TB, writes int) {
	tb.Helper()
	count := func() int {
		h.mu.Lock()
		defer h.mu.Unlock()
		return h.successes
	}
	want := count() + writes
	eventually(tb, func() error { return unless(count() >= want, "%d writes were acknowledged, of %d", count(), want) })
}

// crowdedKeys returns keys that lie in few partitions, and so share watermarks.
func crowdedKeys(count int) (keys []string) {
	for i := 0; len(keys) < count; i++ {
		if key := "k" + strconv.Itoa(i); placement.Of(protocol.Prefix(cacheName)+key) < count/2 {
			keys = append(keys, key)
		}
	}
	return keys
}

// underLoad runs faults while callers use the rig's nodes, and checks the history.
func (r *rig) underLoad(faults func(*history)) {
	const callers = 8
	var (
		h       history
		running sync.WaitGroup
	)
	keys := crowdedKeys(48)
	ctx, stop := context.WithCancel(r.Context())
	for caller := range uint64(callers) {
		running.Go(func() {
			for random := rand.New(rand.NewPCG(*seed, caller)); ctx.Err() == nil; time.Sleep(time.Millisecond) {
				// Each keeps to one node, so that some go on while others are cut off.
				nodes := r.running()
				h.call(nodes[int(caller)%len(nodes)].Store, random, keys[random.IntN(len(keys))])
			}
		})
	}
	func() {
		defer running.Wait()
		defer stop()
		faults(&h)
	}()

	violations := h.violations()
	r.Logf("seed %d: %d acknowledged writes, %d hits, %d violations", *seed, h.successes, len(h.reads), len(violations))
	for _, v := range violations[:min(len(violations), 5)] {
		r.Error(v)
	}
	if len(h.reads) < h.successes/10 {
		r.Error("too few reads found a value for the history to show anything")
	}
}

func TestHistoriesWithEviction(t *testing.T) {
	tier.Slow(t)
	testHistories(t, 16)
}

func TestHistoriesWithoutEviction(t *testing.T) {
	tier.Exhaustive(t)
	testHistories(t, 0)
}

// testHistories checks the promise through faults, on nodes that hold so many entries.
func testHistories(t *testing.T, capacity int64) {
	t.Parallel()
	ids := []string{"a", "b", "c"}
	skews := map[string]skewed{"a": skewed(-400 * time.Millisecond), "c": skewed(400 * time.Millisecond)}
	r := newRig(t, func(c *Config) {
		c.Cache.MaxSize, c.Cache.Clock, c.MaxClockSkew = capacity, skews[c.NodeID], time.Second
		c.Timeout, c.TombstoneTTL, c.MaxTombstones = 2*time.Second, 5*time.Second, 4
		// Repair is scant, so that replicas stay behind for reads to find.
		c.RepairInterval, c.MaxHintsPerNode = 2*time.Second, 4
	}, ids...)

	random := rand.New(rand.NewPCG(*seed, uint64(capacity)))
	r.underLoad(func(h *history) {
		for step := range 8 {
			random.Shuffle(len(ids), func(i, j int) { ids[i], ids[j] = ids[j], ids[i] })
			victim, others := ids[:1], ids[1:]
			r.degrade(0.02, time.Millisecond)
			h.await(t, 30)
			switch step % 4 {
			case 0:
				r.split(victim, others)
			case 1:
				r.block(victim, others)
			case 2:
				r.block(others, victim)
			case 3:
				r.kill(victim[0])
			}
			h.await(t, 30)
			r.heal()
			r.degrade(0, 0)
			if r.node(victim[0]) == nil {
				r.start(victim[0], nil)
			}
			r.settle()
		}
		h.await(t, 30)
	})
	if evictions := r.node(ids[1]).Store.Stats().Evictions; capacity > 0 && evictions == 0 {
		t.Error("nothing was evicted")
	}
}
