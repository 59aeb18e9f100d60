// Package variants has caches as the first release generated them. With the one
// in the folder above, they have every policy, every cell for keys and for values,
// and every way of hashing. Never regenerate or edit them.
package variants

import "time"

// An integer cell for the key, and words with pointers for the value.
//
//kgen:cache Adaptive key=ID value=Event policy=adaptive
//kgen:cache ARC key=ID value=Event policy=arc
//kgen:cache Clock key=ID value=Event policy=clock hash=xxhash
//kgen:cache TTL key=ID value=Event policy=ttl hash=ID.Hash

// A string cell for the key, and a slice cell for the value.
//
//kgen:cache LRU key=string value=[]byte policy=lru
//kgen:cache S3FIFO key=string value=[]byte policy=s3fifo hash=xxhash
//kgen:cache FIFO key=string value=[]byte policy=fifo hash=collide

// A slice cell for the key, and a string cell for the value.
//
//kgen:cache Custom key=[]byte value=string policy=custom:recency
//kgen:cache Sieve key=[]byte value=string policy=sieve
//kgen:cache LFU key=[]byte value=string policy=lfu hash=xxhash

// A pointer cell for the key, and an integer cell for the value.
//
//kgen:cache TinyLFU key=*int value=uint64 policy=tinylfu
//kgen:cache AdmissionLFU key=*int value=uint64 policy=admissionlfu
//kgen:cache LFUDA key=*int value=uint64 policy=lfuda

// A box for the key, and a pointer cell for the value.
//
//kgen:cache SLRU key=Wide value=*Event policy=slru
//kgen:cache Random key=Wide value=*Event policy=random
//kgen:cache CAWOLFU key=Wide value=*Event policy=cawolfu hash=xxhash

// ID is narrower than a word.
type ID int32

// Hash is the identity, which a cache must mix.
func (id ID) Hash() uint64 { return uint64(id) }

func collide(string) uint64 { return 0 }

// Event has pointers among its words.
type Event struct {
	Number int32
	When   time.Time
	Text   string
}

// Wide is too large to lie inline, and has a part for each way of hashing that xxhash knows.
type Wide struct {
	Numbers [16]int64
	Odd     bool
	Zero    complex128
	Digest  [3]byte
	Text    string
}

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
