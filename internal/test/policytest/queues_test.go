package policytest

import (
	"slices"

	"github.com/kgen/kgen/runtime"
)

// A queue has its oldest or least recent key first.
type queue []key

func (q *queue) push(k key) { *q = append(*q, k) }

func (q *queue) pop() key {
	k := (*q)[0]
	*q = (*q)[1:]
	return k
}

// take removes k, and reports whether it was there.
func (q *queue) take(k key) bool {
	i := slices.Index(*q, k)
	if i >= 0 {
		*q = slices.Delete(*q, i, i+1)
	}
	return i >= 0
}

// keep drops all but the last n keys.
func (q *queue) keep(n int) { *q = (*q)[max(len(*q)-n, 0):] }

type clock struct {
	order  queue
	marked map[key]bool
}

func newClock(*run) model { return &clock{marked: map[key]bool{}} }

func (m *clock) add(e *entry) { m.order.push(e.key); m.marked[e.key] = false }
func (m *clock) hit(e *entry) { m.marked[e.key] = true }
func (m *clock) remove(k key) { m.order.take(k) }

func (m *clock) evict(_, _ key) key {
	for m.marked[m.order[0]] {
		m.marked[m.order[0]] = false
		m.order.push(m.order.pop())
	}
	return m.order.pop()
}

type sieve struct {
	clock
	hand int // an index in order
}

func newSieve(*run) model { return &sieve{clock: clock{marked: map[key]bool{}}} }

func (m *sieve) remove(k key) {
	if slices.Index(m.order, k) < m.hand {
		m.hand--
	}
	if m.order.take(k); m.hand == len(m.order) {
		m.hand = 0
	}
}

func (m *sieve) evict(_, _ key) key {
	for m.marked[m.order[m.hand]] {
		m.marked[m.order[m.hand]] = false
		m.hand = (m.hand + 1) % len(m.order)
	}
	victim := m.order[m.hand]
	m.remove(victim)
	return victim
}

type slru struct{ probation, protected queue }

func newSLRU(*run) model { return new(slru) }

func (m *slru) add(e *entry) { m.probation.push(e.key) }
func (m *slru) hit(e *entry) { m.remove(e.key); m.protected.push(e.key) }
func (m *slru) remove(k key) { m.probation.take(k); m.protected.take(k) }
func (m *slru) len() int     { return len(m.probation) + len(m.protected) }

func (m *slru) evict(_, _ key) key {
	m.demote()
	return m.probation.pop()
}

func (m *slru) demote() {
	for 100*len(m.protected) > 80*m.len() {
		m.probation.push(m.protected.pop())
	}
}

// arc follows the cases of the paper, in its names.
type arc struct {
	t1, t2, b1, b2 queue
	p              float64
	adapted        bool // to the key that is about to be added
}

func newARC(*run) model { return new(arc) }

func (m *arc) c() int { return len(m.t1) + len(m.t2) }

func (m *arc) hit(e *entry) {
	m.t1.take(e.key)
	m.t2.take(e.key)
	m.t2.push(e.key)
}

func (m *arc) adapt(x key, c int) (isGhost bool) {
	b1, b2 := float64(len(m.b1)), float64(len(m.b2))
	switch {
	case slices.Contains(m.b1, x):
		m.p = min(m.p+max(b2/b1, 1), float64(c))
	case slices.Contains(m.b2, x):
		m.p = max(m.p-max(b1/b2, 1), 0)
	default:
		return false
	}
	return true
}

func (m *arc) evict(x, _ key) key {
	if x == noKey {
		defer m.shrink()
		return m.replace(x)
	}
	c := m.c()
	m.adapted = true
	switch {
	case m.adapt(x, c):
	case len(m.t1) == c:
		return m.t1.pop()
	case len(m.t1)+len(m.b1) == c:
		m.b1.pop()
	case c+len(m.b1)+len(m.b2) == 2*c:
		m.b2.pop()
	}
	return m.replace(x)
}

func (m *arc) replace(x key) key {
	from, to := &m.t2, &m.b2
	if n := float64(len(m.t1)); n > 0 && (n > m.p || n == m.p && slices.Contains(m.b2, x)) || len(m.t2) == 0 {
		from, to = &m.t1, &m.b1
	}
	victim := from.pop()
	to.push(victim)
	return victim
}

func (m *arc) add(e *entry) {
	if !m.adapted {
		m.adapt(e.key, m.c()+1)
	}
	m.adapted = false
	if m.b1.take(e.key) || m.b2.take(e.key) {
		m.t2.push(e.key)
	} else {
		m.t1.push(e.key)
	}
}

func (m *arc) remove(k key) {
	m.t1.take(k)
	m.t2.take(k)
	m.shrink()
}

// shrink follows a fall of c, which the paper does not have.
func (m *arc) shrink() {
	m.p = min(m.p, float64(m.c()))
	m.b1.keep(len(m.t2))
	m.b2.keep(m.c() - len(m.b1))
}

type s3fifo struct {
	small, main, ghosts queue
	freq                map[key]int
}

func newS3FIFO(*run) model { return &s3fifo{freq: map[key]int{}} }

func (m *s3fifo) len() int     { return len(m.small) + len(m.main) }
func (m *s3fifo) hit(e *entry) { m.freq[e.key] = min(m.freq[e.key]+1, 3) }

func (m *s3fifo) add(e *entry) {
	if m.freq[e.key] = 0; m.ghosts.take(e.key) {
		m.main.push(e.key)
	} else {
		m.small.push(e.key)
	}
}

func (m *s3fifo) remove(k key) {
	m.ghosts.keep(m.len() * 9 / 10)
	m.small.take(k)
	m.main.take(k)
}

func (m *s3fifo) evict(_, _ key) key {
	size := m.len()
	defer m.ghosts.keep(size * 9 / 10)
	for 10*len(m.main) <= 9*size {
		k := m.small.pop()
		if m.freq[k] <= 1 {
			m.ghosts.push(k)
			return k
		}
		m.freq[k] = 0
		m.main.push(k)
	}
	for m.freq[m.main[0]] > 0 {
		m.freq[m.main[0]]--
		m.main.push(m.main.pop())
	}
	return m.main.pop()
}

// tinyLFU has a window of one entry, which is right for fewer than 200. It counts
// in a sketch like the cache's, so that it makes the same errors.
type tinyLFU struct {
	window queue // while there is room, also the entry that is next to leave it
	main   slru
	sketch runtime.Sketch
}

func newTinyLFU(*run) model {
	m := new(tinyLFU)
	m.sketch.Resize(0, nil)
	return m
}

//kgen:cache tinyLFUCache key=uint32 value=struct{} policy=tinylfu hash=xxhash

// hash is the hash of k in a tinyLFUCache.
func hash(k key) uint32 { return uint32(runtime.XXHash{}.Word(0, uint64(k))) }

func (m *tinyLFU) add(e *entry) {
	m.sketch.Increment(hash(e.key))
	if m.window.push(e.key); len(m.window) > 2 {
		m.main.probation.push(m.window.pop())
	}
}

func (m *tinyLFU) hit(e *entry) {
	m.sketch.Increment(hash(e.key))
	if m.window.take(e.key) {
		m.window.push(e.key)
	} else {
		m.main.hit(e)
	}
}

func (m *tinyLFU) remove(k key) { m.window.take(k); m.main.remove(k) }

func (m *tinyLFU) evict(incoming, _ key) key {
	m.sketch.Age(10 * int64(len(m.window)+m.main.len()))
	excess := len(m.window) - 1
	if incoming != noKey {
		excess++
	}
	if excess == 2 {
		m.main.probation.push(m.window.pop())
	}
	if m.main.demote(); m.main.len() == 0 {
		return m.window.pop()
	}
	if excess > 0 {
		candidate := m.window.pop()
		if m.sketch.Estimate(hash(candidate)) <= m.sketch.Estimate(hash(m.main.probation[0])) {
			return candidate
		}
		m.main.probation.push(candidate)
	}
	return m.main.probation.pop()
}
