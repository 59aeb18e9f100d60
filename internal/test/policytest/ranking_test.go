package policytest

import (
	"cmp"
	"slices"
	"time"
)

// A model is a policy written from its definition, with no regard for speed.
type model interface {
	add(*entry)
	hit(*entry)
	remove(key)
	// evict removes and returns a victim, to make room for incoming or noKey.
	// Where the definition leaves a choice, it takes the cache's if it may.
	evict(incoming, choice key) key
}

// ranked models a policy that evicts the least entry by some order.
type ranked struct {
	run     *run
	compare func(a, b *entry) int
}

func ranking(compare func(a, b *entry) int) func(*run) model {
	return func(r *run) model { return ranked{r, compare} }
}

func (ranked) add(*entry) {}
func (ranked) hit(*entry) {}
func (ranked) remove(key) {}

func (m ranked) evict(_, choice key) key {
	least := slices.MinFunc(m.run.entries, m.compare)
	if e := m.run.find(choice); e != nil && m.compare(e, least) == 0 {
		return choice
	}
	return least.key
}

func alike(_, _ *entry) int         { return 0 }
func byUse(a, b *entry) int         { return a.used - b.used }
func byInsertion(a, b *entry) int   { return a.inserted - b.inserted }
func byUses(a, b *entry) int        { return cmp.Or(a.uses-b.uses, byUse(a, b)) }
func byCappedUses(a, b *entry) int  { return min(a.uses, 64) - min(b.uses, 64) }
func byUsesThenKey(a, b *entry) int { return cmp.Or(a.uses-b.uses, cmp.Compare(a.key, b.key)) }

func byDeadline(a, b *entry) int {
	return cmp.Or(cmp.Compare(a.deadline, b.deadline), a.scheduled-b.scheduled)
}

type lfuda struct {
	ranked
	age      int
	priority map[key]int
}

func newLFUDA(r *run) model {
	m := &lfuda{priority: map[key]int{}}
	m.ranked = ranked{r, func(a, b *entry) int { return cmp.Or(m.priority[a.key]-m.priority[b.key], byUse(a, b)) }}
	return m
}

func (m *lfuda) add(e *entry) { m.hit(e) }
func (m *lfuda) hit(e *entry) { m.priority[e.key] = m.age + e.uses }

func (m *lfuda) evict(incoming, choice key) key {
	victim := m.ranked.evict(incoming, choice)
	m.age = m.priority[victim]
	return victim
}

// admissionLFU allows either outcome of an admission, whose rules have tests of
// their own in package runtime. It says who the candidate and the victim are.
type admissionLFU struct {
	run               *run
	window, candidate key
	epoch             time.Duration // of the last insertion or eviction
	dated             map[key]time.Duration
}

func newAdmissionLFU(r *run) model {
	return &admissionLFU{run: r, window: noKey, candidate: noKey, dated: map[key]time.Duration{}}
}

func (m *admissionLFU) add(e *entry) {
	m.vacateWindow()
	m.window, m.epoch = e.key, m.run.clock.elapsed
	m.hit(e)
}

func (m *admissionLFU) vacateWindow() {
	if m.window != noKey {
		m.window, m.candidate = noKey, m.window
	}
}

func (m *admissionLFU) hit(e *entry) { m.dated[e.key] = m.epoch }

func (m *admissionLFU) remove(k key) {
	switch k {
	case m.window:
		m.window = noKey
	case m.candidate:
		m.candidate = noKey
	}
}

func (m *admissionLFU) evict(incoming, choice key) key {
	if m.epoch = m.run.clock.elapsed; incoming != noKey {
		m.vacateWindow()
	}
	rank := func(e *entry) int {
		switch e.key {
		case m.window:
			return 17
		case m.candidate:
			return 16
		}
		return min(e.uses, 15)
	}
	if choice != m.candidate {
		choice = ranked{m.run, func(a, b *entry) int {
			return cmp.Or(rank(a)-rank(b), cmp.Compare(m.dated[a.key], m.dated[b.key]))
		}}.evict(incoming, choice)
	}
	m.candidate = noKey
	return choice
}
