// Package store holds responses in a generated cache, and invalidates them by
// path, tag or key.
//
// A hit takes no lock of this package, unless its key covers several paths.
// Writes and invalidations take turns, so a
// response is either stored before an invalidation, which then finds it in the
// index, or after it, and is then refused for its [LogicalTime].
package store

import (
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/kgen/kgen"
)

const (
	sweepInterval = time.Minute
	// The older variants of a key give way before all take more than one part in
	// this many of the store's bytes.
	variantsShare = 4
)

// Options are the bounds of a Store.
type Options struct {
	Policy      string // as in a kgen directive
	MaxKeys     int64  // 0 is no bound
	MaxBytes    int64
	MaxVariants int
	Shards      int
}

// Store holds responses. It is safe for concurrent use.
type Store struct {
	opts    Options
	cache   kgen.Cache[Key, *resource]
	index   *index
	history history

	mu     sync.Mutex // held for every write to the cache
	lastID uint64
}

// New returns an empty Store.
func New(opts Options) (*Store, error) {
	index := newIndex()
	cache, err := newCache(opts.Policy,
		kgen.Config{
			MaxSize: opts.MaxKeys, MaxCost: opts.MaxBytes, ShardCount: opts.Shards,
			CleanupInterval: sweepInterval, StatsEnabled: true,
		},
		kgen.Weigher(func(_ Key, r *resource) int64 { return r.cost() }),
		kgen.OnRemove(func(_ Key, r *resource, _ kgen.Cause) { index.remove(r) }))
	if err != nil {
		return nil, err
	}
	return &Store{opts: opts, cache: cache, index: index}, nil
}

// Now returns the start time of a handler that is about to run.
func (s *Store) Now() LogicalTime { return s.history.now() }

// InvalidatedSince reports whether path has been invalidated since t.
func (s *Store) InvalidatedSince(t LogicalTime, path string) bool {
	return s.history.invalidatedSince(t, label{path, pathLabel})
}

// Find returns the newest response under key that matches a request. If there is
// none, it may return another variant, whose Vary is likely that of the next.
func (s *Store) Find(key Key, path string, request http.Header) (r *Response, matches bool) {
	res, ok := s.cache.Get(key)
	if !ok {
		return nil, false
	}
	for _, r := range res.variants {
		// Where a key covers several paths, the index knows only the one that
		// produced the response. For the others, the history must answer.
		if r.answers(request) && (r.Path == path || !s.InvalidatedSince(r.Started, path)) {
			return r, true
		}
	}
	return res.variants[0], false
}

// Result is what became of a write.
type Result uint8

// The results of a write.
const (
	Stored   Result = iota
	Outdated        // an invalidation or a newer response came first
	Refused         // it is too large, or the store is closed
)

// Put stores r in the place of the responses that match its request. If r takes
// its body from an older response, that one must still be stored.
func (s *Store) Put(key Key, r *Response, request http.Header, renews *Response) Result {
	s.mu.Lock()
	defer s.mu.Unlock()
	for l := range labels(key, r) {
		if s.history.invalidatedSince(r.Started, l) {
			return Outdated
		}
	}
	old, ok := s.cache.Peek(key)
	if !ok {
		old = &resource{key: key.clone()}
	}
	if renews != nil && !slices.Contains(old.variants, renews) {
		return Outdated
	}

	now := time.Now()
	variants, room := []*Response{r}, s.opts.MaxBytes/variantsShare-r.cost()
	for _, other := range old.variants {
		switch replaced := other.answers(request); {
		case replaced && other.Started > r.Started:
			return Outdated
		case !replaced && len(variants) < s.opts.MaxVariants && other.cost() <= room && other.Retention(now) > 0:
			variants, room = append(variants, other), room-other.cost()
		}
	}
	if !s.replace(old.key, variants) {
		return Refused
	}
	return Stored
}

// replace makes variants all that key holds, and reports whether any are stored.
// The caller holds s.mu.
func (s *Store) replace(key Key, variants []*Response) bool {
	now, ttl := time.Now(), time.Duration(0)
	for _, r := range variants {
		ttl = max(ttl, r.Retention(now))
	}
	if ttl == 0 {
		s.cache.Delete(key)
		return false
	}
	s.lastID++
	res := &resource{key: key, id: s.lastID, variants: variants}
	s.index.add(res)
	if err := s.cache.Set(key, res, ttl); err != nil {
		s.index.remove(res)
		return false
	}
	return true
}

// Stats returns those of the generated cache, which counts keys and bytes.
func (s *Store) Stats() kgen.Stats { return s.cache.Stats() }

// Close empties the store and makes it refuse writes.
func (s *Store) Close() error { return s.cache.Close() }
