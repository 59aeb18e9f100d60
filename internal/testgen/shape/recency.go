package shape

import (
	"fmt"
	"os"
	"runtime/debug"
)

// Recency is a kgen.Policy that evicts the least recently used entry. It ends
// the process if a cache breaks the rules of that interface, since a panic
// would only be logged.
type Recency[K any] struct {
	ring       []link // entry id is at id+1; 0 is the head
	live, peak int
}

type link struct {
	prev, next int32
	live       bool
}

// Insert implements kgen.Policy.
func (p *Recency[K]) Insert(id int, _ K) {
	p.live++
	if p.live > p.peak {
		p.peak = p.live
		p.ring = append(p.ring, make([]link, p.peak+1-len(p.ring))...)
	}
	require(id >= 0 && id < p.peak && !p.ring[id+1].live, "Insert of a number that is too large or in use")
	at, last := int32(id+1), p.ring[0].prev
	p.ring[at], p.ring[last].next, p.ring[0].prev = link{last, 0, true}, at, at
}

// Access implements kgen.Policy.
func (p *Recency[K]) Access(id int) {
	var key K
	p.Remove(id)
	p.Insert(id, key)
}

// Remove implements kgen.Policy.
func (p *Recency[K]) Remove(id int) {
	require(id >= 0 && id < p.peak && p.ring[id+1].live, "Access or Remove of a number that is not in use")
	l := p.ring[id+1]
	p.ring[l.prev].next, p.ring[l.next].prev, p.ring[id+1] = l.next, l.prev, link{}
	p.live--
}

// Victim implements kgen.Policy.
func (p *Recency[K]) Victim() int {
	require(p.live > 0, "Victim without an entry")
	return int(p.ring[0].next) - 1
}

func require(ok bool, breach string) {
	if !ok {
		fmt.Fprintf(os.Stderr, "the cache called its policy wrongly: %s\n%s", breach, debug.Stack())
		os.Exit(1)
	}
}
