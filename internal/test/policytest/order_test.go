package policytest

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/kgen/kgen"
)

// TestOrder gives a cache and a model the same random operations, and checks
// that they evict the same keys.
func TestOrder(t *testing.T) {
	for _, p := range policies {
		for seed := range uint64(2) {
			t.Run(fmt.Sprint(p.name, "/", seed), func(t *testing.T) {
				t.Parallel()
				r := newRun(t, p, seed)
				for range 40 {
					r.phase()
				}
				if r.evictions < 1000 {
					t.Errorf("only %d evictions were compared", r.evictions)
				}
			})
		}
	}
}

// An entry is all that is known of a key in the cache.
type entry struct {
	key      key
	uses     int           // its insertion, hits and overwrites
	deadline time.Duration // on the clock
	// The steps of its insertion, its last use, and its last change of deadline.
	inserted, used, scheduled int
}

const never = math.MaxInt64

// A run is a cache, its model, and the entries that both should have.
type run struct {
	*testing.T
	*subject
	policy  policy
	rand    *rand.Rand
	model   model
	entries []*entry

	step, evictions int
}

func newRun(t *testing.T, p policy, seed uint64) *run {
	r := &run{T: t, policy: p, rand: rand.New(rand.NewPCG(seed, 0))}
	r.subject = open(t, p.newCache, kgen.Config{AdmissionSampleSize: 20})
	r.model = p.newModel(r)
	return r
}

// phase changes the capacity, which grows or shrinks the table, and works for a
// while. Some phases only read and write, so that the cache stays full.
func (r *run) phase() {
	capacity := 1 + r.rand.IntN(r.policy.mostEntries)
	if r.rand.IntN(4) == 0 {
		capacity = 1 + capacity/16
	}
	r.setCapacity(capacity)

	keys, kinds := 2+capacity*(3+r.rand.IntN(6))/2, 80+20*r.rand.IntN(2)
	for range 200 + 8*capacity {
		r.step++
		k := key(r.rand.IntN(1 + r.rand.IntN(keys))) // low keys are more frequent
		switch kind := r.rand.IntN(kinds); {
		case kind < 55:
			if !r.get(k) {
				r.set(k)
			}
		case kind < 80:
			r.set(k)
		case kind < 85:
			r.cache.Peek(k)
		case kind < 90:
			r.touch(k)
		case kind < 97:
			r.delete(k)
		default:
			r.wait(time.Duration(r.rand.IntN(200)) * time.Millisecond)
		}
	}

	switch r.rand.IntN(10) {
	case 0:
		r.cache.Clear()
		r.entries, r.left, r.model = nil, nil, r.policy.newModel(r)
	case 1, 2:
		for _, e := range slices.Clone(r.entries) {
			if r.rand.IntN(8) > 0 {
				r.delete(e.key)
			}
		}
	}
}

func (r *run) find(k key) *entry {
	if i := slices.IndexFunc(r.entries, func(e *entry) bool { return e.key == k }); i >= 0 {
		return r.entries[i]
	}
	return nil
}

func (r *run) get(k key) bool {
	e := r.find(k)
	if _, ok := r.cache.Get(k); ok != (e != nil) {
		r.Fatalf("step %d: Get(%d) reports %v", r.step, k, ok)
	}
	if e != nil {
		r.use(e)
	}
	return e != nil
}

func (r *run) use(e *entry) {
	e.uses, e.used = e.uses+1, r.step
	r.model.hit(e)
}

func (r *run) set(k key) {
	e, ttl := r.find(k), r.ttl()
	var err error
	if r.rand.IntN(50) > 0 {
		err = r.cache.Set(k, struct{}{}, ttl)
	} else { // the same write, by way of the runtime
		_, _, err = r.cache.Compute(k, func(v struct{}, _ bool) (struct{}, time.Duration, kgen.Action) { return v, ttl, kgen.Put })
	}
	if err != nil {
		r.Fatal(err)
	}

	if e != nil {
		r.take(kgen.Replaced, 1)
		r.use(e)
	} else {
		r.evict(k, len(r.entries)+1-int(r.cache.Capacity()))
		e = &entry{key: k, uses: 1, inserted: r.step, used: r.step}
		r.entries = append(r.entries, e)
		r.model.add(e)
	}
	r.schedule(e, ttl)
}

func (r *run) touch(k key) {
	if ttl := r.ttl(); r.cache.Touch(k, ttl) {
		r.schedule(r.find(k), ttl)
	}
}

func (r *run) ttl() time.Duration {
	if r.rand.IntN(3) == 0 {
		return kgen.NoExpiration
	}
	return time.Duration(1+r.rand.IntN(20)) * time.Second
}

func (r *run) schedule(e *entry, ttl time.Duration) {
	e.deadline, e.scheduled = never, r.step
	if ttl != kgen.NoExpiration {
		e.deadline = r.clock.elapsed + ttl
	}
}

func (r *run) delete(k key) {
	if r.cache.Delete(k) {
		r.remove(kgen.Deleted, 1)
	}
}

func (r *run) wait(d time.Duration) {
	r.clock.elapsed += d
	r.cache.TriggerCleanup()
	var expired int
	for _, e := range r.entries {
		if e.deadline <= r.clock.elapsed {
			expired++
		}
	}
	r.remove(kgen.Expired, expired)
}

func (r *run) setCapacity(n int) {
	if err := r.cache.SetCapacity(int64(n)); err != nil {
		r.Fatal(err)
	}
	r.evict(noKey, len(r.entries)-n)
}

// evict checks that the cache has evicted n keys, and the ones that the model does.
func (r *run) evict(incoming key, n int) {
	for _, got := range r.take(kgen.Evicted, max(n, 0)) {
		if want := r.model.evict(incoming, got); got != want {
			r.Fatalf("step %d: evicted key %d of %d entries; want %d", r.step, got, len(r.entries), want)
		}
		r.forget(got)
		r.evictions++
	}
}

// remove tells the model of the n keys that have left other than by eviction.
func (r *run) remove(cause kgen.Cause, n int) {
	for _, k := range r.take(cause, n) {
		r.model.remove(k)
		r.forget(k)
	}
}

func (r *run) forget(k key) {
	r.entries = slices.DeleteFunc(r.entries, func(e *entry) bool { return e.key == k })
}

// take returns the keys that have left the cache, which must be n, all for cause.
func (r *run) take(cause kgen.Cause, n int) (keys []key) {
	for _, l := range r.left {
		if l.cause == cause {
			keys = append(keys, l.key)
		}
	}
	if len(keys) != n || len(r.left) != n {
		r.Fatalf("step %d: %v have left; want %d %v", r.step, r.left, n, cause)
	}
	r.left = nil
	return keys
}
