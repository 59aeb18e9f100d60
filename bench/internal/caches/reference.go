package caches

import (
	"container/heap"
	"time"
)

// LRU returns the kind of an exact LRU cache, for one goroutine and without expiry.
func LRU() Kind {
	return reference("LRU", func(float64, *rankedEntry) float64 { return 0 })
}

// GDSF returns the kind of an exact Greedy-Dual-Size-Frequency cache, for one
// goroutine and without expiry. It stores every object, as LRU does.
func GDSF() Kind {
	return reference("GDSF", func(age float64, e *rankedEntry) float64 { return age + float64(e.uses)/float64(e.cost) })
}

func reference(name string, rank func(age float64, e *rankedEntry) float64) Kind {
	construct := func(s Setup[uint64, uint64]) Cache[uint64, uint64] {
		return &rankedCache{setup: s, rank: rank, entries: make(map[uint64]*rankedEntry)}
	}
	return Kind{
		Name:    name,
		Role:    Reference,
		Numbers: func(o Options) Cache[uint64, uint64] { return construct(Setup[uint64, uint64]{Capacity: o.Capacity}) },
		Service: Service{Features: Weighing, Numbers: construct},
	}
}

// A rankedCache evicts the entry of the lowest rank, and among equals the least recently used.
type rankedCache struct {
	noClose
	setup   Setup[uint64, uint64]
	rank    func(age float64, e *rankedEntry) float64
	entries map[uint64]*rankedEntry
	order   ranking
	cost    int64
	age     float64 // the rank of the last victim
	now     int     // counts uses
}

type rankedEntry struct {
	key, value           uint64
	cost                 int64
	rank                 float64
	uses, lastUse, index int
}

func (c *rankedCache) Get(key uint64) (uint64, bool) {
	e, ok := c.entries[key]
	if !ok {
		return 0, false
	}
	c.use(e)
	return e.value, true
}

func (c *rankedCache) Set(key, value uint64, _ time.Duration) error {
	if old, ok := c.entries[key]; ok {
		c.remove(old)
	}
	e := &rankedEntry{key: key, value: value, cost: c.setup.costOf(key, value)}
	if e.cost > c.setup.bound() {
		return nil
	}
	for c.cost+e.cost > c.setup.bound() {
		c.age = c.order[0].rank
		c.remove(c.order[0])
	}
	c.entries[key] = e
	c.cost += e.cost
	heap.Push(&c.order, e)
	c.use(e)
	return nil
}

func (c *rankedCache) use(e *rankedEntry) {
	c.now++
	e.uses++
	e.lastUse, e.rank = c.now, c.rank(c.age, e)
	heap.Fix(&c.order, e.index)
}

func (c *rankedCache) remove(e *rankedEntry) {
	heap.Remove(&c.order, e.index)
	delete(c.entries, e.key)
	c.cost -= e.cost
}

// A ranking is a heap with the next victim on top.
type ranking []*rankedEntry

func (r *ranking) Len() int { return len(*r) }

func (r *ranking) Less(i, j int) bool {
	a, b := (*r)[i], (*r)[j]
	return a.rank < b.rank || a.rank == b.rank && a.lastUse < b.lastUse
}

func (r *ranking) Swap(i, j int) {
	s := *r
	s[i], s[j] = s[j], s[i]
	s[i].index, s[j].index = i, j
}

func (r *ranking) Push(x any) {
	e := x.(*rankedEntry)
	e.index = len(*r)
	*r = append(*r, e)
}

func (r *ranking) Pop() any {
	last := (*r)[len(*r)-1]
	*r = (*r)[:len(*r)-1]
	return last
}
