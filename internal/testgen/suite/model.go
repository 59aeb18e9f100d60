package suite

import (
	"maps"
	"slices"
	"time"

	"github.com/kgen/kgen"
)

// A model is a map that knows what a cache must hold. It has no policy: it
// learns of evictions, and of expired entries being reclaimed, from OnRemove,
// and checks that each was allowed.
type model struct {
	cfg     kgen.Config // with the current bounds
	weighed bool
	// expiredFirst says that no live entry is evicted while an expired one is held.
	expiredFirst bool
	now          time.Duration
	items        map[int]*item
	// absences has the time until which each key is known not to exist.
	absences map[int]time.Duration
	// loading has the loads of each key whose answer would be stored.
	loading map[int][]*request

	// What the current call has done.
	due     []removal // removals that it must report
	written map[int]bool

	evictions, expirations int64
	onExpireDue            []entry // calls of SetWithCallback's functions that are owed
}

type item struct {
	value         int
	written       time.Duration
	ttl, deadline time.Duration // either may be forever
	onExpire      bool
}

// costOf returns costs from -1 to 14.
func costOf(_, value int) int64 { return int64((value+1)%16 - 1) }

func (m *model) cost(key, value int) int64 {
	if !m.weighed {
		return 0
	}
	return costOf(key, value)
}

func (m *model) totalCost() (total int64) {
	for key, it := range m.items {
		total += m.cost(key, it.value)
	}
	return total
}

func (m *model) overBound() bool {
	return m.cfg.MaxSize > 0 && int64(len(m.items)) > m.cfg.MaxSize || m.cfg.MaxCost > 0 && m.totalCost() > m.cfg.MaxCost
}

func (m *model) expired(it *item) bool { return it.deadline != forever && it.deadline <= m.now }

// peek returns the entry of key, or else the zero entry.
func (m *model) peek(key int) (entry, bool) {
	it := m.items[key]
	switch {
	case it == nil || m.expired(it):
		return entry{}, false
	case it.deadline == forever:
		return entry{Key: key, Value: it.value, TTL: forever}, true
	}
	return entry{Key: key, Value: it.value, TTL: it.deadline - m.now}, true
}

func (m *model) get(key int) (entry, bool) {
	if it := m.items[key]; it != nil && m.expired(it) {
		m.remove(key, kgen.Expired)
	} else if it != nil && m.cfg.ExpireAfterAccess {
		m.setTTL(it, it.ttl)
	}
	return m.peek(key)
}

// entries returns the entries that have not expired, by key.
func (m *model) entries() (live []entry) {
	for _, key := range slices.Sorted(maps.Keys(m.items)) {
		if e, ok := m.peek(key); ok {
			live = append(live, e)
		}
	}
	return live
}

func (m *model) setTTL(it *item, ttl time.Duration) {
	if ttl == kgen.DefaultExpiration {
		ttl = m.cfg.DefaultTTL
	}
	it.ttl, it.deadline = ttl, m.now+max(ttl, 0)
	if ttl == 0 || ttl == forever {
		it.ttl, it.deadline = forever, forever
	}
	if end := it.written + m.cfg.MaxLifetime; m.cfg.MaxLifetime > 0 && (it.deadline == forever || it.deadline > end) {
		it.deadline = end
	}
}

// invalidate forgets what the origin has said, or is about to say, of the keys that match.
func (m *model) invalidate(match func(key int) bool) {
	maps.DeleteFunc(m.absences, func(key int, _ time.Duration) bool { return match(key) })
	maps.DeleteFunc(m.loading, func(key int, _ []*request) bool { return match(key) })
}

func only(key int) func(int) bool { return func(other int) bool { return other == key } }

func (m *model) knownAbsent(key int) bool { return m.now < m.absences[key] }

func (m *model) setAbsent(key int) {
	m.invalidate(only(key))
	m.absences[key] = m.now + m.cfg.NotFoundTTL
}

// delete reports whether key was present.
func (m *model) delete(key int) bool {
	m.invalidate(only(key))
	return m.remove(key, kgen.Deleted)
}

// An outcome is what becomes of a write.
type outcome string

const (
	accepted     outcome = "accepted"
	tooLarge     outcome = "too large"
	negativeCost outcome = "negative cost"
)

func (m *model) set(key, value int, ttl time.Duration, onExpire bool) outcome {
	cost := m.cost(key, value)
	if cost < 0 {
		return negativeCost
	}
	m.invalidate(only(key))
	m.remove(key, kgen.Replaced)
	if m.cfg.MaxCost > 0 && cost > m.cfg.MaxCost {
		return tooLarge
	}
	it := &item{value: value, written: m.now, onExpire: onExpire}
	m.items[key], m.written[key] = it, true
	m.setTTL(it, ttl)
	if m.expired(it) {
		m.remove(key, kgen.Expired)
	}
	return accepted
}

// remove takes key out, expecting a report, and reports whether it was present.
func (m *model) remove(key int, why kgen.Cause) (present bool) {
	it := m.items[key]
	if it == nil {
		return false
	}
	if m.expired(it) {
		why = kgen.Expired
	}
	m.drop(key, why)
	m.due = append(m.due, removal{key, it.value, why})
	return why != kgen.Expired
}

func (m *model) drop(key int, why kgen.Cause) {
	it := m.items[key]
	delete(m.items, key)
	if why == kgen.Evicted {
		m.evictions++
	}
	if why == kgen.Expired {
		m.expirations++
		if it.onExpire {
			m.onExpireDue = append(m.onExpireDue, entry{Key: key, Value: it.value})
		}
	}
}

// settle ends a call, given the removals that the cache reported during it.
func (m *model) settle(t tester, reported []removal) {
	t.Helper()
	// Evictions are judged last or, where an expired entry may be reclaimed after it
	// has forced one, first.
	slices.SortStableFunc(reported, func(a, b removal) int {
		if m.expiredFirst {
			a, b = b, a
		}
		return int(a.why) - int(b.why)
	})
	for _, r := range reported {
		if i := slices.Index(m.due, r); i >= 0 {
			m.due = slices.Delete(m.due, i, i+1)
			continue
		}
		switch it := m.items[r.key]; {
		case it == nil || it.value != r.value:
			t.Fatalf("%v: the cache does not hold that", r)
		case m.expired(it) && r.why == kgen.Expired:
		case m.expired(it) || r.why != kgen.Evicted:
			t.Fatalf("%v: the cause is wrong", r)
		case !m.overBound():
			t.Fatalf("%v: there was room", r)
		case m.expiredFirst && slices.ContainsFunc(slices.Collect(maps.Values(m.items)), m.expired):
			t.Fatalf("%v: an expired entry is still held", r)
		case m.written[r.key]:
			t.Fatalf("%v: it was stored by the same call", r)
		}
		m.drop(r.key, r.why)
	}
	equalSlices(t, "removals that were not reported", m.due, nil)
	equal(t, "over a bound", m.overBound(), false)
	clear(m.written)
}
