package snapshot_test

import (
	"bytes"
	"errors"
	"iter"
	"maps"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/generated/stringstring"
	"github.com/kgen/kgen/snapshot"
)

var slides = kgen.Config{DefaultTTL: time.Hour, ExpireAfterAccess: true}

// wrapped hides all but the methods of kgen.Cache, as a user's wrapper does.
type wrapped struct{ kgen.Cache[string, string] }

// sessions returns a cache whose entries were last used 50 minutes ago.
func sessions(t *testing.T) *stringstring.Cache {
	cache := newCache(t, stringstring.New, slides)
	for key, ttl := range map[string]time.Duration{
		"default": kgen.DefaultExpiration, "own": 3 * time.Hour, "never": kgen.NoExpiration, "brief": 52 * time.Minute,
	} {
		must(t, cache.Set(key, "saved", ttl))
	}
	time.Sleep(50 * time.Minute)
	return cache
}

func TestSpansSurvive(t *testing.T) {
	type left = map[string]time.Duration
	remaining := left{"default": 5 * time.Minute, "own": 125 * time.Minute, "never": kgen.NoExpiration}
	spans := left{"default": time.Hour, "own": 3 * time.Hour, "never": kgen.NoExpiration}
	plain := func(c *stringstring.Cache) kgen.Cache[string, string] { return c }
	hidden := func(c *stringstring.Cache) kgen.Cache[string, string] { return wrapped{c} }
	for name, c := range map[string]struct {
		from, into func(*stringstring.Cache) kgen.Cache[string, string]
		cfg        kgen.Config
		afterHit   left
	}{
		"sliding":                {plain, plain, slides, spans},
		"from a wrapper":         {hidden, plain, slides, remaining},
		"into a wrapper":         {plain, hidden, slides, remaining},
		"into fixed expirations": {plain, plain, kgen.Config{}, remaining},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				data := saved(t, c.from(sessions(t)))
				time.Sleep(5 * time.Minute)
				into := newCache(t, stringstring.New, c.cfg)
				must(t, snapshot.Load(bytes.NewReader(data), c.into(into)))
				if got := ttls(into); !maps.Equal(got, remaining) {
					t.Errorf("loaded %v, want %v", got, remaining)
				}
				into.GetMany(into.Keys())
				if got := ttls(into); !maps.Equal(got, c.afterHit) {
					t.Errorf("a hit left %v, want %v", got, c.afterHit)
				}
			})
		})
	}
}

func TestVersion2OnlyForSpans(t *testing.T) {
	sliding := newCache(t, stringstring.New, slides)
	for name, c := range map[string]struct {
		data []byte
		want byte
	}{
		"fixed expirations": {saved(t, filled(t, 1)), 1},
		"a wrapper":         {saved(t, wrapped{sliding}), 1},
		"codecs":            {savedWith(t, accounts, listOf(&account{})), 1},
		"sliding":           {saved(t, sliding), 2},
	} {
		if got := payloadsOf(t, c.data)[0][0]; got != c.want {
			t.Errorf("%s: version %d, want %d", name, got, c.want)
		}
	}
}

func TestSlidingLoadRespectsTheCache(t *testing.T) {
	from := newCache(t, stringstring.New, slides)
	for key, value := range map[string]string{"held": "old", "small": "fits", "large": strings.Repeat("x", 100)} {
		must(t, from.Set(key, value, 0))
	}
	data := saved(t, from)
	into := newCache(t, stringstring.New, kgen.Config{MaxCost: 50, ExpireAfterAccess: true, StatsEnabled: true})
	must(t, into.Set("held", "new", 0))
	must(t, snapshot.Load(bytes.NewReader(data), into))
	saved(t, into)
	wantEntries(t, into, map[string]string{"held": "new", "small": "fits"})
	if s := into.Stats(); s.Hits+s.Misses > 0 {
		t.Errorf("Load and Save counted %d hits and %d misses", s.Hits, s.Misses)
	}
	must(t, into.Close())
	wantError(t, snapshot.Load(bytes.NewReader(data), into), kgen.ErrClosed, "load")
	wantError(t, snapshot.Save(new(bytes.Buffer), into), kgen.ErrClosed, "save")
}

// A slidingList is a list whose entries have spans.
type slidingList[K, V any] struct {
	list[K, V]
	spans []time.Duration
}

func (*slidingList[K, V]) Config() kgen.Config { return slides }

func (l *slidingList[K, V]) Restore(e kgen.SlidingEntry[K, V]) error {
	l.spans = append(l.spans, make([]time.Duration, len(l.entries)-len(l.spans))...) // for what Compute added
	l.entries, l.spans = append(l.entries, e.Entry), append(l.spans, e.Span)
	return nil
}

func (l *slidingList[K, V]) SlidingEntries() iter.Seq[kgen.SlidingEntry[K, V]] {
	return func(yield func(kgen.SlidingEntry[K, V]) bool) {
		for i, entry := range l.entries {
			e := kgen.SlidingEntry[K, V]{Entry: entry}
			if i < len(l.spans) {
				e.Span = l.spans[i]
			}
			if !yield(e) {
				return
			}
		}
	}
}

// fixture2Value has a marshaler that writes no bytes and cannot read none.
type fixture2Value struct {
	Name  string
	Owner nullID
}

type fixture2Cache = slidingList[account, fixture2Value]

var fixture2Codecs = snapshot.Codecs[account, fixture2Value]{Key: accountCodec}

// fixture2Entries returns what testdata/v2.snapshot held when it was saved, at
// the moment at which a synctest bubble starts.
func fixture2Entries() []kgen.SlidingEntry[account, fixture2Value] {
	type entry = kgen.Entry[account, fixture2Value]
	return []kgen.SlidingEntry[account, fixture2Value]{
		{Entry: entry{TTL: kgen.NoExpiration}},
		{Entry: entry{Key: account{"a"}, Value: fixture2Value{"owned", nullID{7, true}}, TTL: time.Minute}, Span: time.Hour},
		{Entry: entry{Key: account{"b"}, Value: fixture2Value{Name: "longest span"}, TTL: time.Hour}, Span: 1<<63 - 1},
		{Entry: entry{Key: account{"c"}, Value: fixture2Value{Name: "fixed"}, TTL: time.Second}},
	}
}

// The fixture stands for the snapshots on users' disks. It is never rewritten.
func TestVersion2(t *testing.T) {
	data, err := os.ReadFile("testdata/v2.snapshot")
	must(t, err)
	synctest.Test(t, func(t *testing.T) {
		var into fixture2Cache
		must(t, fixture2Codecs.Load(bytes.NewReader(data), &into))
		if got, want := slices.Collect(into.SlidingEntries()), fixture2Entries(); !reflect.DeepEqual(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
		if got, want := payloadsOf(t, savedWith(t, fixture2Codecs, &into)), payloadsOf(t, data); !reflect.DeepEqual(got[1:], want[1:]) {
			t.Errorf("the entries are now written as %q, and were as %q", got[1:], want[1:])
		}
	})
}

func TestVersion2IsAsDocumented(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cache := newCache(t, stringstring.New, slides)
		must(t, cache.Set("k", "v", 100*time.Nanosecond))
		time.Sleep(30 * time.Nanosecond)
		var out bytes.Buffer
		must(t, snapshot.Codecs[string, string]{Value: reversed}.Save(&out, cache))
		p := payloadsOf(t, out.Bytes())
		if want := "\xa1k\xc4\x01v\x46\x64"; string(p[1]) != want || !bytes.Contains(p[0], []byte("\xa5value\xaccodec:string")) {
			t.Errorf("got the blocks %q, want the entry %q", p, want)
		}
	})
}

// FuzzLoadVersion2 is FuzzLoad for spans, and for keys that have a codec.
func FuzzLoadVersion2(f *testing.F) {
	data, err := os.ReadFile("testdata/v2.snapshot")
	must(f, err)
	var from fixture2Cache
	for _, e := range fixture2Entries() {
		must(f, from.Restore(e))
	}
	p := payloadsOf(f, savedWith(f, fixture2Codecs, &from))
	f.Add(data, []byte{})
	f.Add(p[0], p[1])
	f.Fuzz(func(t *testing.T, first, second []byte) {
		for _, data := range [][]byte{first, assemble(first, second, nil), assemble(p[0], second, nil)} {
			var into, again fixture2Cache
			err := fixture2Codecs.Load(bytes.NewReader(data), &into)
			if err != nil && !errors.Is(err, snapshot.ErrDamaged) && !errors.Is(err, snapshot.ErrVersion) && !errors.Is(err, snapshot.ErrTypes) {
				t.Fatalf("no cause is named in %v", err)
			}
			for e := range into.SlidingEntries() {
				if e.TTL <= 0 && e.TTL != kgen.NoExpiration || e.Span < 0 {
					t.Fatalf("stored an entry for %v, with a span of %v", e.TTL, e.Span)
				}
			}
			must(t, fixture2Codecs.Load(bytes.NewReader(savedWith(t, fixture2Codecs, &into)), &again))
		}
	})
}

func TestJitterDoesNotShortenARestoredEntryAgain(t *testing.T) {
	for _, slides := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			cfg := kgen.Config{Jitter: 1, ExpireAfterAccess: slides}
			from, err := stringstring.New(cfg)
			must(t, err)
			to, err := stringstring.New(cfg)
			must(t, err)
			must(t, from.Set("key", "value", time.Hour))
			var file bytes.Buffer
			must(t, snapshot.Save(&file, from))
			must(t, snapshot.Load(&file, to))
			if got, want := slices.Collect(to.Entries()), slices.Collect(from.Entries()); !slices.Equal(got, want) {
				t.Errorf("with ExpireAfterAccess %t, the entries are %v; want %v", slides, got, want)
			}
		})
	}
}
