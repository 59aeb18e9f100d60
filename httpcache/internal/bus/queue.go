package bus

import (
	"strings"
	"sync"
)

// maxQueued is the most bytes of invalidations that wait to be published. Beyond
// it, one that selects everything takes their place.
const maxQueued = 4 << 20

// queue holds what is yet to be published, each invalidation once. Their order
// does not matter, since each only removes.
type queue struct {
	ready chan struct{} // has a token once something has been added

	mu      sync.Mutex
	pending map[Invalidation]struct{}
	size    int
	taken   int // how many have left pending, and are being published
}

func (q *queue) add(batch ...Invalidation) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, v := range batch {
		v = v.bounded()
		_, queued := q.pending[v]
		_, covered := q.pending[Invalidation{}]
		if queued || covered {
			continue
		}
		if v.Kind == Everything || q.size+v.size() > maxQueued {
			v, q.pending, q.size = Invalidation{}, nil, 0
		}
		if q.pending == nil {
			q.pending = map[Invalidation]struct{}{}
		}
		// The copies pin no request in memory.
		q.pending[Invalidation{v.Kind, strings.Clone(v.Text), strings.Clone(v.Host), strings.Clone(v.ForwardedHost)}] = struct{}{}
		q.size += v.size()
	}
	select {
	case q.ready <- struct{}{}:
	default:
	}
}

// done says that what was taken has been published, or added again.
func (q *queue) done() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.taken = 0
}

// take removes as much as fits a message.
func (q *queue) take() (batch []Invalidation) {
	q.mu.Lock()
	defer q.mu.Unlock()
	room := maxMessageSize - headerSize - checksumSize
	for v := range q.pending {
		if v.size() > room {
			return batch
		}
		batch, room = append(batch, v), room-v.size()
		q.size -= v.size()
		q.taken++
		delete(q.pending, v)
	}
	q.pending = nil // a map does not shrink
	return batch
}
