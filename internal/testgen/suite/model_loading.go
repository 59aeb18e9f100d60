package suite

import (
	"context"
	"errors"
	"slices"
	"time"

	"pgregory.net/rapid"

	"github.com/kgen/kgen"
)

// An originAnswer is what a load ends with: a value, or else ErrNotFound or a failure.
type originAnswer struct {
	value int
	ttl   time.Duration
	err   error
}

func (m *machine) answer(t *rapid.T) originAnswer {
	err := rapid.SampledFrom([]error{nil, nil, kgen.ErrNotFound, errSource}).Draw(t, "error")
	return originAnswer{m.value(t), anyTTL.Draw(t, "ttl"), err}
}

func (a originAnswer) load(ctx context.Context, keys []int) ([]entry, error) {
	switch {
	case a.err == nil:
		return loadsAll(a.value, a.ttl)(ctx, keys)
	case errors.Is(a.err, errSource):
		return fails(ctx, keys)
	}
	return findsNothing(ctx, keys)
}

// store takes the answer of a load that nothing has overtaken, and reports whether that fails.
func (m *model) store(key int, a originAnswer) (failed bool) {
	switch {
	case a.err == nil:
		return m.set(key, a.value, a.ttl, false) == negativeCost
	case errors.Is(a.err, errSource):
		return true
	}
	m.setAbsent(key)
	return false
}

// ask starts a caller of either method, and returns its load. If the model needs
// none, it checks the caller's result and returns nil.
func (m *machine) ask(t *rapid.T, key int) (*caller, *request) {
	w := askers[rapid.SampledFrom([]string{"GetOrLoad", "GetOrLoadMany"}).Draw(t, "method")](t, m.got, m.src, key)
	switch want, present := m.want.get(key); {
	case present:
		w.want(t, nil, want.Value)
	case m.want.knownAbsent(key):
		w.wantAbsent(t)
	default:
		return w, m.src.next(t)
	}
	m.src.take(t, 0)
	return w, nil
}

// load makes a call whose load, if it needs one, is answered at once.
func (m *machine) load(t *rapid.T) {
	key, a := anyKey.Draw(t, "key"), m.answer(t)
	w, r := m.ask(t, key)
	if r == nil {
		return
	}
	r.finish(a.load)
	switch failed := m.want.store(key, a); {
	case failed:
		equal(t, "the caller has an error", w.returned() && w.err != nil, true)
	case a.err != nil:
		w.wantAbsent(t)
	default:
		w.want(t, nil, a.value)
	}
}

// beginLoads makes calls for one key that give up, and leave their loads running.
func (m *machine) beginLoads(t *rapid.T) {
	key := loadedKey.Draw(t, "key")
	if rapid.Bool().Draw(t, "deleted first") {
		equal(t, "Delete", m.got.Delete(key), m.want.delete(key))
	}
	for range rapid.IntRange(1, 3).Draw(t, "callers") {
		if w, r := m.ask(t, key); r != nil {
			w.cancel()
			equal(t, "the caller is held by its loader", !w.returned(), m.want.cfg.InlineLoads)
			m.running, m.want.loading[key] = append(m.running, r), append(m.want.loading[key], r)
		}
	}
}

// endLoad answers one of the loads that beginLoads left.
func (m *machine) endLoad(t *rapid.T) {
	if len(m.running) == 0 {
		m.beginLoads(t)
		return
	}
	i, a := rapid.IntRange(0, len(m.running)-1).Draw(t, "load"), m.answer(t)
	r := m.running[i]
	m.running = slices.Delete(m.running, i, i+1)
	r.finish(a.load)
	if key := r.keys[0]; slices.Contains(m.want.loading[key], r) {
		m.want.store(key, a)
	}
}
