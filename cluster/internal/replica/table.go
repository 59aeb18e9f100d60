package replica

import (
	"hash/maphash"
	"iter"
	"slices"
	"sync"
	"time"

	"github.com/kgen/kgen/cluster/internal/hlc"
)

// A recordTable holds a partition's records by key. A map would take 80 to 100
// bytes for each, and keep them when the partition shrinks.
type recordTable struct {
	origins *origins
	rows    []row
	// buckets are the heads of chains of rows. Their number is a power of two.
	buckets []link
}

// recordBytes is about what a record takes in its table.
const recordBytes = 37

// A link is one more than a position in the rows, or 0 for none.
type link uint32

// A row is a record in 32 bytes.
type row struct {
	keyData *byte
	time    hlc.Time
	expiry  time.Duration
	// bits are, from the lowest: the key's length, the origin's number, and the next link.
	bits uint64
}

const (
	lengthBits = 17 // for a cache's prefix and protocol.MaxKey
	originBits = 23
	linkShift  = lengthBits + originBits // which leaves room for 16 million rows
)

func (r *row) keyLength() int    { return int(r.bits & (1<<lengthBits - 1)) }
func (r *row) origin() uint32    { return uint32(r.bits>>lengthBits) & (1<<originBits - 1) }
func (r *row) next() link        { return link(r.bits >> linkShift) }
func (r *row) setNext(next link) { r.bits = r.bits&(1<<linkShift-1) | uint64(next)<<linkShift }

var bucketSeed = maphash.MakeSeed()

func (t *recordTable) len() int { return len(t.rows) }

func (t *recordTable) row(at link) *row { return &t.rows[at-1] }

func (t *recordTable) bucket(key string) *link {
	return &t.buckets[maphash.String(bucketSeed, key)&uint64(len(t.buckets)-1)]
}

// find returns the row of key and the one before it in its chain. Either may be none.
func (t *recordTable) find(key string) (at, before link) {
	if t.len() == 0 {
		return 0, 0
	}
	at = *t.bucket(key)
	for at != 0 && t.row(at).key() != key {
		at, before = t.row(at).next(), at
	}
	return at, before
}

func (t *recordTable) record(at link) record {
	r := t.row(at)
	return record{r.key(), hlc.Version{Time: r.time, Origin: t.origins.at(r.origin())}, r.expiry}
}

func (t *recordTable) get(key string) (record, bool) {
	if at, _ := t.find(key); at != 0 {
		return t.record(at), true
	}
	return record{}, false
}

// set stores r. If no number is left for its origin, that becomes 0 and set returns false.
func (t *recordTable) set(r record) bool {
	origin, ok := t.origins.number(r.version.Origin)
	stored := newRow(r, origin)
	if at, _ := t.find(r.key); at != 0 {
		stored.setNext(t.row(at).next())
		*t.row(at) = stored
		return ok
	}
	if t.len() == cap(t.rows) {
		t.resize()
	}
	t.rows = append(t.rows, stored)
	if t.len() > 2*len(t.buckets) {
		t.rehash(max(2*len(t.buckets), 2))
	} else {
		t.chain(link(t.len()))
	}
	return ok
}

func (t *recordTable) chain(at link) {
	head := t.bucket(t.row(at).key())
	t.row(at).setNext(*head)
	*head = at
}

// unchain takes the row of key out of its chain, and returns it.
func (t *recordTable) unchain(key string) link {
	at, before := t.find(key)
	if before == 0 {
		*t.bucket(key) = t.row(at).next()
	} else {
		t.row(before).setNext(t.row(at).next())
	}
	return at
}

// delete removes a key that the table holds. The last row takes its position.
func (t *recordTable) delete(key string) {
	at, last := t.unchain(key), link(t.len())
	if at != last {
		t.unchain(t.row(last).key())
		*t.row(at) = *t.row(last)
		t.chain(at)
	}
	*t.row(last) = row{}
	t.rows = t.rows[:last-1]

	switch n := t.len(); {
	case n == 0:
		t.rows, t.buckets = nil, nil
	case n < len(t.buckets)/2:
		t.rehash(len(t.buckets) / 2)
	case cap(t.rows) > n+n/3+2:
		t.resize()
	}
}

// resize leaves the rows room to grow by a sixteenth, and whatever the allocator adds.
func (t *recordTable) resize() {
	t.rows = append(slices.Grow([]row(nil), t.len()+t.len()/16+1), t.rows...)
}

func (t *recordTable) rehash(buckets int) {
	t.buckets = make([]link, buckets)
	for i := range t.rows {
		t.chain(link(i + 1))
	}
}

// all yields the records, of which the loop may delete the present one.
func (t *recordTable) all() iter.Seq[record] {
	return func(yield func(record) bool) {
		for at := link(t.len()); at > 0; at-- {
			if !yield(t.record(at)) {
				return
			}
		}
	}
}

// origins numbers the incarnations whose writes a store has seen. The origin 0 has
// the number 0. It is safe for concurrent use.
type origins struct {
	mu      sync.RWMutex
	numbers map[uint64]uint32
	list    []uint64 // from the number 1
}

func (o *origins) at(number uint32) uint64 {
	if number == 0 {
		return 0
	}
	o.mu.RLock()
	defer o.mu.RUnlock()
	return o.list[number-1]
}

func (o *origins) number(origin uint64) (_ uint32, ok bool) {
	o.mu.RLock()
	number := o.numbers[origin]
	o.mu.RUnlock()
	if number != 0 || origin == 0 {
		return number, true
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.numbers == nil {
		o.numbers = map[uint64]uint32{}
	}
	if o.numbers[origin] == 0 && len(o.list) < 1<<originBits-1 {
		o.list = append(o.list, origin)
		o.numbers[origin] = uint32(len(o.list))
	}
	return o.numbers[origin], o.numbers[origin] != 0
}
