package suite

import (
	"context"
	"fmt"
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

func newSource(t tester) *source { return &source{testEnded: t.Context().Done()} }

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
	if len(entries) == 0 {
		return 0, 0, errNoRow
	}
	return entries[0].Value, entries[0].TTL, nil
}

// take returns the requests made since its last call, which must number n.
func (s *source) take(t tester, n int) []*request {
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
func (s *source) next(t tester) *request {
	t.Helper()
	return s.take(t, 1)[0]
}

// finish has the load end as answer does, and waits for all that follows.
func (r *request) finish(answer bulkLoader) {
	r.answer <- answer
	synctest.Wait()
}

func fails(context.Context, []int) ([]entry, error) { return nil, errSource }

// findsNothing omits every key. A loader of one key says that with errNoRow.
func findsNothing(context.Context, []int) ([]entry, error) { return nil, nil }

var errNoRow = fmt.Errorf("no such row: %w", kgen.ErrNotFound)

func (r *request) wantRunning(t tester) {
	t.Helper()
	synctest.Wait()
	noError(t, "the load's context", r.ctx.Err())
}

func (r *request) wantEnded(t tester, why error) {
	t.Helper()
	synctest.Wait()
	errorIs(t, "the load's context", r.ctx.Err(), why)
}

// A caller is a goroutine that waits for loads.
type caller struct {
	cancel context.CancelFunc
	done   chan struct{}
	bulk   bool // it calls GetOrLoadMany
	values []int
	err    error
}

// call starts a caller, and returns once that has finished or is waiting.
func call(t tester, get func(context.Context) ([]int, error)) *caller {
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
type asker func(t tester, c cache, src *source, key int) *caller

func ask(t tester, c cache, src *source, key int) *caller {
	return call(t, func(ctx context.Context) ([]int, error) {
		value, err := c.GetOrLoad(ctx, key, src.load)
		return []int{value}, err
	})
}

func askMany(t tester, c cache, src *source, keys ...int) *caller {
	w := call(t, func(ctx context.Context) ([]int, error) {
		entries, err := c.GetOrLoadMany(ctx, keys, src.loadMany)
		return convert(entries, func(e entry) int { return e.Value }), err
	})
	w.bulk = true
	return w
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
func (w *caller) want(t tester, err error, values ...int) {
	t.Helper()
	if !w.returned() {
		t.Fatalf("the caller is still waiting")
	}
	errorIs(t, "the caller", w.err, err)
	if err == nil {
		equalSlices(t, "the caller's values", w.values, values)
	}
}

// wantWaiting checks that the caller has not returned.
func (w *caller) wantWaiting(t tester) {
	if w.returned() {
		t.Helper()
		t.Fatalf("the caller has returned %v, %v; want it to wait", w.values, w.err)
	}
}

// leave cancels a caller that is waiting, which has to return at once.
func (w *caller) leave(t tester) {
	t.Helper()
	w.cancel()
	w.want(t, context.Canceled)
}

// wantAbsent checks that the caller, of either method, has learnt that its key does not exist.
func (w *caller) wantAbsent(t tester) {
	t.Helper()
	if w.returned() && w.bulk {
		w.want(t, nil)
	} else {
		w.want(t, kgen.ErrNotFound)
	}
}

var askers = map[string]asker{
	"GetOrLoad":     ask,
	"GetOrLoadMany": func(t tester, c cache, src *source, key int) *caller { return askMany(t, c, src, key) },
}

// A loadTest runs in a bubble, on a cache of one shard with statistics. Its callers come from ask.
type loadTest func(t *testing.T, c *fixture, src *source, ask func(key int) *caller)

// eachAsker runs test with each of the two loading methods.
func (s Subject) eachAsker(t *testing.T, cfg kgen.Config, test loadTest) {
	cfg.ShardCount, cfg.StatsEnabled = 1, true
	each(t, askers, func(t *testing.T, start asker) {
		synctest.Test(t, func(t *testing.T) {
			c, src := s.open(t, cfg), newSource(t)
			test(t, c, src, func(key int) *caller { return start(t, c, src, key) })
		})
	})
}

// eachWay is eachAsker, with and without InlineLoads.
func (s Subject) eachWay(t *testing.T, cfg kgen.Config, test loadTest) {
	each(t, map[string]bool{"detached": false, "inline": true}, func(t *testing.T, on bool) {
		cfg.InlineLoads = on
		s.eachAsker(t, cfg, test)
	})
}
