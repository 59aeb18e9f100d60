package store

import (
	"fmt"
	"log"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tidwall/btree"

	"github.com/kgen/kgen/httpcache/internal/field"
	"github.com/kgen/kgen/httpcache/internal/rules"
)

func Example() {
	s, err := New(Options{Policy: "lru", MaxBytes: 1 << 20, MaxVariants: 4})
	if err != nil {
		log.Fatal(err)
	}
	defer s.Close()

	started := s.Now()
	s.InvalidatePath("/users/", true, AnyHost)
	r := &Response{Path: "/users/1", Started: started, Terms: rules.Terms{Received: time.Now()}}
	fmt.Println(s.Put(Key{Name: "/users/1"}, r, nil, nil) == Outdated)
	// Output: true
}

func newStore(t *testing.T, opts Options) *Store {
	s, err := New(opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.Close() })
	return s
}

func TestInvalidationDoesNotVisitTheRest(t *testing.T) {
	s := newStore(t, Options{Policy: "fifo", MaxBytes: 1 << 30, MaxVariants: 1})
	comparisons := 0
	s.index.postings = btree.NewBTreeG(func(p, q posting) bool {
		comparisons++
		return p.before(q)
	})
	for i := range 10_000 {
		path := fmt.Sprintf("/%05d", i)
		s.Put(Key{Name: path}, &Response{Path: path, Terms: rules.Terms{Received: time.Now(), Lifetime: time.Hour}}, nil, nil)
	}
	comparisons = 0
	visited := 0
	removed := s.InvalidatePath("/0500", true, func(Key) bool {
		visited++
		return true
	})
	if removed != 10 || visited != 10 || comparisons > 500 {
		t.Errorf("it removed %d responses, with %d visits and %d comparisons", removed, visited, comparisons)
	}
}

func TestDeclinedWrites(t *testing.T) {
	for _, maxBytes := range []int64{8 << 10, 512 << 10} {
		s := newStore(t, Options{Policy: "adaptive", MaxBytes: maxBytes, MaxVariants: 4})
		put := func(path, variant string, size int64) Result {
			request := http.Header{"A": {variant}}
			r := &Response{Path: path, Started: s.Now(), Body: make([]byte, size)}
			r.Terms = rules.Terms{Vary: field.Vary{"A"}, Received: time.Now(), Lifetime: time.Hour}
			r.Selection = r.Vary.Select(request)
			result := s.Put(Key{Name: path}, r, request, nil)
			if indexed, held := int64(s.index.postings.Len()), s.Stats().Size; indexed != held {
				t.Fatalf("after %s the index has %d keys, and the cache %d", path, indexed, held)
			}
			return result
		}
		fill := func() {
			for i := 0; s.Stats().Cost < maxBytes-2000; i++ {
				put(fmt.Sprint("/", i), "", 0)
			}
		}
		large := max(maxBytes/8, 4000)

		fill()
		declines := 0
		for declines < maxTries && put("/large", "", large) == Declined {
			declines++
		}
		if declines == 0 || declines > 4 {
			t.Errorf("of %d bytes, a large response is declined %d times", maxBytes, declines)
		}
		s.Clear()
		fill()
		put("/grows", "small", 0)
		result := put("/grows", "large", large)
		if _, kept := s.Find(Key{Name: "/grows"}, "/grows", http.Header{"A": {"small"}}); result != Stored || kept != (large < maxBytes/variantsShare) {
			t.Errorf("of %d bytes, a large variant has the result %d, and the small one is kept: %t", maxBytes, result, kept)
		}
	}
}

func TestHistoryIsExactUntilItForgets(t *testing.T) {
	var h history
	path := func(prefix string, i int) label { return label{fmt.Sprint(prefix, i), pathLabel} }
	started := h.now()
	for i := range 2 * historySize {
		h.record(query{path("/changed/", i), i%2 == 0})
	}
	for i := range 2 * historySize {
		if !h.invalidatedSince(started, path("/changed/", i)) || h.invalidatedSince(started, path("/other/", i)) {
			t.Fatalf("it is wrong about path %d", i)
		}
	}
	h.record(query{label: path("/one more/", 0)})
	if !h.invalidatedSince(started, path("/changed/", 1)) || h.invalidatedSince(h.now(), path("/changed/", 1)) {
		t.Error("it is wrong about a path that it has forgotten")
	}
}

// TestAgainstModel mixes slow handlers, invalidations, eviction and expiry. The
// store may lose a response, but must hold none that an invalidation has matched,
// and its index must list exactly what it holds.
func TestAgainstModel(t *testing.T) {
	for seed, policy := range []string{"adaptive", "fifo", "lru", "lfu", "admissionlfu"} {
		t.Run(policy, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				m := model{
					Store:  newStore(t, Options{Policy: policy, MaxKeys: 8, MaxBytes: 16_000, MaxVariants: 3}),
					random: rand.New(rand.NewPCG(uint64(seed), 0)),
				}
				for range 3000 {
					m.step()
					synctest.Wait()
					m.check(t)
				}
				if m.stored < 100 {
					t.Errorf("only %d responses were stored", m.stored)
				}
			})
		})
	}
}

type model struct {
	*Store
	random  *rand.Rand
	pending []*Response // being produced
	valid   []*Response // matched by no invalidation since they were begun
	stored  int
}

func (m *model) letter() string { return string(rune('a' + m.random.IntN(4))) }

func (m *model) step() {
	switch n := m.random.IntN(20); {
	case n < 7:
		r := &Response{Path: "/" + m.letter() + m.letter(), Started: m.Now(), Body: make([]byte, m.random.IntN(1000))}
		r.Terms = rules.Terms{Vary: field.Vary{"A"}, Tags: []string{m.letter() + m.letter()}, Lifetime: time.Duration(n) * time.Minute}
		m.pending, m.valid = append(m.pending, r), append(m.valid, r)
	case n < 16 && len(m.pending) > 0:
		r, request := m.pending[0], http.Header{"A": {m.letter()}}
		m.pending, r.Received, r.Selection = m.pending[1:], time.Now(), r.Vary.Select(request)
		if m.Put(Key{Name: r.Path}, r, request, nil) == Stored {
			m.stored++
		}
	case n == 16:
		prefix := "/" + m.letter()
		m.InvalidatePath(prefix, true, AnyHost)
		m.valid = slices.DeleteFunc(m.valid, func(r *Response) bool { return strings.HasPrefix(r.Path, prefix) })
	case n == 17:
		tag := m.letter() + m.letter()
		m.InvalidateTag(tag)
		m.valid = slices.DeleteFunc(m.valid, func(r *Response) bool { return r.Tags[0] == tag })
	case n == 18:
		time.Sleep(25 * time.Second)
	}
}

func (m *model) check(t *testing.T) {
	m.cache.TriggerCleanup()
	postings := map[posting]bool{}
	for key, res := range m.cache.All() {
		for _, r := range res.variants {
			if !slices.Contains(m.valid, r) {
				t.Fatalf("%s is stored, though it was invalidated", r.Path)
			}
			for l := range labels(key, r) {
				postings[posting{l, res.id, res}] = true
			}
		}
	}
	m.index.mu.Lock()
	defer m.index.mu.Unlock()
	indexed := m.index.postings.Items()
	if len(indexed) != len(postings) || slices.ContainsFunc(indexed, func(p posting) bool { return !postings[p] }) {
		t.Fatalf("the index has %v; want %v", indexed, postings)
	}
}
