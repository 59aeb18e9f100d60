package suite

import (
	"context"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen"
)

// A source is a slow origin of values, for use in a synctest bubble. Each of
// its loads waits for an answer or the end of the test, even if it is cancelled.
type source struct {
	testEnded <-chan struct{}

	mu       sync.Mutex
	requests []*request
}

func newSource(t *testing.T) *source { return &source{testEnded: t.Context().Done()} }

// A request is one call of a loader.
type request struct {
	ctx    context.Context
	keys   []int
	answer chan bulkLoader
}

func (s *source) loadMany(ctx context.Context, keys []int) ([]entry, error) {
	r := &request{ctx, keys, make(chan bulkLoader, 1)}
	s.mu.Lock()
	s.requests = append(s.requests, r)
	s.mu.Unlock()
	select {
	case answer := <-r.answer:
		return answer(ctx, keys)
	case <-s.testEnded:
		return nil, errSource
	}
}

func (s *source) load(ctx context.Context, key int) (int, time.Duration, error) {
	entries, err := s.loadMany(ctx, []int{key})
	if err != nil {
		return 0, 0, err
	}
	return entries[0].Value, entries[0].TTL, nil
}

// take returns the requests made since its last call, which must number n.
func (s *source) take(t *testing.T, n int) []*request {
	t.Helper()
	synctest.Wait()
	s.mu.Lock()
	defer s.mu.Unlock()
	requests := s.requests
	s.requests = nil
	if len(requests) != n {
		t.Fatalf("the loader was called %d times; want %d", len(requests), n)
	}
	return requests
}

// next returns the only request made since the last look.
func (s *source) next(t *testing.T) *request {
	t.Helper()
	return s.take(t, 1)[0]
}

// finish has the load end as answer does, and waits for all that follows.
func (r *request) finish(answer bulkLoader) {
	r.answer <- answer
	synctest.Wait()
}

func fails(context.Context, []int) ([]entry, error) { return nil, errSource }

// A caller is a goroutine that waits for loads.
type caller struct {
	cancel context.CancelFunc
	done   chan struct{}
	values []int
	err    error
}

// call starts a caller, and returns once that has finished or is waiting.
func call(t *testing.T, get func(context.Context) ([]int, error)) *caller {
	ctx, cancel := context.WithCancel(t.Context())
	w := &caller{cancel: cancel, done: make(chan struct{})}
	go func() {
		defer close(w.done)
		w.values, w.err = get(ctx)
	}()
	synctest.Wait()
	return w
}

// An asker starts a caller that wants one key from a source.
type asker func(t *testing.T, c cache, src *source, key int) *caller

func ask(t *testing.T, c cache, src *source, key int) *caller {
	return call(t, func(ctx context.Context) ([]int, error) {
		value, err := c.GetOrLoad(ctx, key, src.load)
		return []int{value}, err
	})
}

func askMany(t *testing.T, c cache, src *source, keys ...int) *caller {
	return call(t, func(ctx context.Context) ([]int, error) {
		entries, err := c.GetOrLoadMany(ctx, keys, src.loadMany)
		return convert(entries, func(e entry) int { return e.Value }), err
	})
}

func (w *caller) returned() bool {
	synctest.Wait()
	select {
	case <-w.done:
		return true
	default:
		return false
	}
}

// want checks that the caller has returned with an error or, if that is nil, with values.
func (w *caller) want(t *testing.T, err error, values ...int) {
	t.Helper()
	if !w.returned() {
		t.Fatal("the caller is still waiting")
	}
	errorIs(t, "the caller", w.err, err)
	if err == nil {
		equalSlices(t, "the caller's values", w.values, values)
	}
}

// eachAsker runs test in a bubble, once with each of the two loading methods.
func (s Subject) eachAsker(t *testing.T, test func(t *testing.T, c *fixture, src *source, ask func(key int) *caller)) {
	each(t, map[string]asker{
		"GetOrLoad":     ask,
		"GetOrLoadMany": func(t *testing.T, c cache, src *source, key int) *caller { return askMany(t, c, src, key) },
	}, func(t *testing.T, start asker) {
		synctest.Test(t, func(t *testing.T) {
			c, src := s.open(t, kgen.Config{ShardCount: 1, StatsEnabled: true}), newSource(t)
			test(t, c, src, func(key int) *caller { return start(t, c, src, key) })
		})
	})
}
