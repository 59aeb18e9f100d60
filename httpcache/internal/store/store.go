// Package store holds responses in a generated cache, and invalidates them by
// path, tag or key.
//
// A hit takes no lock of this package, unless its key covers several paths.
// Writes and invalidations take turns, so a
// response is either stored before an invalidation, which then finds it in the
// index, or after it, and is then refused for its [LogicalTime].
package store

import (
	"cmp"
	"errors"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/kgen/kgen"
)

const (
	sweepInterval = time.Minute
	// The other variants of a key give way before all take more than one part in
	// this many of the store's bytes.
	variantsShare = 4
	// The cache gives in to a key that it keeps declining, well within so many writes.
	maxTries = 16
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
			CostAware:       opts.Policy == "adaptive", // the others are chosen for their own rules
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

// Find returns the response under key that matches a request: the one with the
// longest Vary, since a handler may forget that field on an error page. If there is
// none, it may return another variant, whose Vary is likely that of the next.
func (s *Store) Find(key Key, path string, request http.Header) (r *Response, matches bool) {
	res, ok := s.cache.Get(key)
	if !ok {
		return nil, false
	}
	for _, r := range res.variants {
		// Where a key covers several paths, the index knows only the one that
		// produced the response. For the others, the history must answer.
		if r.Answers(request) && (r.Path == path || !s.InvalidatedSince(r.Started, path)) {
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
	TooLarge
	Declined // by the eviction policy, or because the store is closed
	Inferior // it is an error, and would take the place of a response that may be served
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

	for _, other := range old.variants {
		if other.Answers(request) {
			// An error that began later is no newer version of the page.
			if other.Started > r.Started && (r.isError() || !other.isError()) {
				return Outdated
			}
			r.inherit(other)
		}
	}

	now := time.Now()
	kept := s.keptBeside(r, old.variants, request, now)
	if r.isError() && slices.ContainsFunc(old.variants, func(other *Response) bool {
		return !other.isError() && other.Servable(now) && !slices.Contains(kept, other)
	}) {
		return Inferior
	}
	variants := append([]*Response{r}, kept...)
	slices.SortStableFunc(variants, func(a, b *Response) int { return cmp.Compare(len(b.Vary), len(a.Vary)) })
	result := s.replace(old.key, variants)
	// A key that was stored is in demand, and a decline has cost it its other variants too.
	for tries := 1; ok && result == Declined && tries < maxTries; tries++ {
		result = s.replace(old.key, variants)
	}
	return result
}

// keptBeside returns the variants that r does not replace, and for which there is room.
func (s *Store) keptBeside(r *Response, variants []*Response, request http.Header, now time.Time) []*Response {
	kept := slices.DeleteFunc(slices.Clone(variants), func(other *Response) bool {
		return other.Answers(request) || other.Retention(now) <= 0
	})
	excess := r.cost() - s.opts.MaxBytes/variantsShare
	for _, other := range kept {
		excess += other.cost()
	}
	for len(kept) > 0 && (len(kept) >= s.opts.MaxVariants || excess > 0) {
		last := 0
		for i, other := range kept {
			if other.rank() <= kept[last].rank() {
				last = i
			}
		}
		excess -= kept[last].cost()
		kept = slices.Delete(kept, last, last+1)
	}
	return kept
}

// replace makes variants all that key holds. The caller holds s.mu.
func (s *Store) replace(key Key, variants []*Response) Result {
	now, ttl := time.Now(), time.Duration(0)
	for _, r := range variants {
		ttl = max(ttl, r.Retention(now))
	}
	if ttl == 0 {
		s.cache.Delete(key)
		return Outdated
	}
	s.lastID++
	res := &resource{key: key, id: s.lastID, variants: variants}
	s.index.add(res)
	if err := s.cache.Set(key, res, ttl); err != nil {
		s.index.remove(res)
		if errors.Is(err, kgen.ErrTooLarge) {
			return TooLarge
		}
	}
	if !s.cache.Exists(key) {
		return Declined
	}
	return Stored
}

// Stats returns those of the generated cache, which counts keys and bytes.
func (s *Store) Stats() kgen.Stats { return s.cache.Stats() }

// Close empties the store and makes it refuse writes.
func (s *Store) Close() error { return s.cache.Close() }
