// Package v2 has caches as the second release generated them, with every cell for
// keys and for values. Never regenerate or edit them.
package v2

import (
	v1 "github.com/kgen/kgen/internal/test/frozen/testdata/v1"
	"github.com/kgen/kgen/internal/test/frozen/testdata/v1/variants"
)

//kgen:cache Adaptive key=Key value=Value
//kgen:cache TTL key=ID value=Event policy=ttl
//kgen:cache LRU key=string value=[]byte policy=lru hash=xxhash
//kgen:cache Custom key=[]byte value=string policy=custom:recency
//kgen:cache TinyLFU key=*int value=uint64 policy=tinylfu
//kgen:cache S3FIFO key=Wide value=*Event policy=s3fifo

// The types are those of the first release's fixtures, which do not change either.
type (
	Key   = v1.Key
	Value = v1.Value
	ID    = variants.ID
	Event = variants.Event
	Wide  = variants.Wide
)

// recency evicts the least recently used entry.
type recency struct {
	ring []struct{ prev, next int32 } // entry id is at id+1; 0 is the head
}

func (p *recency) Insert(id int, _ []byte) {
	for len(p.ring) < id+2 {
		p.ring = append(p.ring, struct{ prev, next int32 }{})
	}
	at, last := int32(id+1), p.ring[0].prev
	p.ring[at].prev, p.ring[at].next = last, 0
	p.ring[last].next, p.ring[0].prev = at, at
}

func (p *recency) Access(id int) {
	p.Remove(id)
	p.Insert(id, nil)
}

func (p *recency) Remove(id int) {
	l := p.ring[id+1]
	p.ring[l.prev].next, p.ring[l.next].prev = l.next, l.prev
}

func (p *recency) Victim() int { return int(p.ring[0].next) - 1 }
