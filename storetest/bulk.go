package storetest

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/kgen/kgen"
)

type (
	entry      = kgen.Entry[string, string]
	bulkLoader = func(context.Context, []string) ([]entry, error)
)

// loadManyOf gives every key that value for an hour, but omits the key "absent".
func loadManyOf(value string) bulkLoader {
	return func(_ context.Context, keys []string) (entries []entry, _ error) {
		for _, key := range keys {
			if key != "absent" {
				entries = append(entries, entry{Key: key, Value: value, TTL: time.Hour})
			}
		}
		return entries, nil
	}
}

// beginMany calls GetOrLoadMany in the background. The outcome's value lists the
// entries, as in "a=1 b=2".
func (s *subject) beginMany(keys string, load bulkLoader) <-chan outcome {
	done := make(chan outcome, 1)
	go func() {
		entries, err := kgen.GetOrLoadMany(s.ctx, s.store, strings.Fields(keys), load)
		var pairs []string
		for _, e := range entries {
			pair := e.Key + "=" + e.Value
			if e.TTL <= 0 && e.TTL != kgen.NoExpiration {
				pair += " with the TTL " + e.TTL.String()
			}
			pairs = append(pairs, pair)
		}
		done <- outcome{strings.Join(pairs, " "), err}
	}()
	return done
}

func testSetMany(s *subject) {
	s.set("passed", "old", time.Hour)
	entries := []entry{
		{Key: "twice", Value: "first", TTL: time.Hour},
		{Key: "default", Value: "v"},
		{Key: "for ever", Value: "v", TTL: kgen.NoExpiration},
		{Key: "passed", Value: "v", TTL: -time.Second},
	}
	for i := range 300 {
		entries = append(entries, entry{Key: strconv.Itoa(i), Value: strconv.Itoa(-i), TTL: time.Hour})
	}
	entries = append(entries, entry{Key: "twice", Value: "second", TTL: 2 * time.Hour})
	slow := s.beginSlow(s.ctx, "0")
	s.must("SetMany", kgen.SetMany(s.ctx, s.store, entries))
	s.must("SetMany of nothing", kgen.SetMany(s.ctx, s.store, nil))
	close(slow.finish)
	s.wantOutcome(slow.done, "slow", nil)

	for _, e := range entries[4:] {
		s.wantValue(e.Key, e.Value)
	}
	s.wantTTL("twice", 2*time.Hour)
	s.wantTTL("default", defaultTTL)
	s.wantTTL("for ever", kgen.NoExpiration)
	s.wantAbsent("passed")
}

func testLoadMany(s *subject) {
	s.set("a", "set", time.Hour)
	s.wantValue("a", "set")
	var (
		mu    sync.Mutex
		asked []string
	)
	s.wantOutcome(s.beginMany("c a absent b c", func(_ context.Context, keys []string) ([]entry, error) {
		mu.Lock()
		defer mu.Unlock()
		asked = append(asked, keys...)
		return []entry{{Key: "b", Value: "B"}, {Key: "unasked", Value: "v"}, {Key: "c", Value: "C", TTL: time.Hour}}, nil
	}), "c=C a=set b=B", nil)
	slices.Sort(asked)
	if want := []string{"absent", "b", "c"}; !slices.Equal(asked, want) {
		s.Errorf("the loader was asked for %q; want %q", asked, want)
	}
	s.wantTTL("b", defaultTTL)
	s.wantTTL("c", time.Hour)
	s.wantAbsent("unasked")
	s.wantAbsent("absent")
	s.wantOutcome(s.beginMany("a b c", loadManyOf("loaded again")), "a=set b=B c=C", nil)
	s.wantOutcome(s.beginMany("", loadManyOf("v")), "", nil)
}

func testLoadManyFails(s *subject) {
	failure := errors.New("the source is down")
	for i, c := range []struct {
		end       func()
		err, want error
	}{
		{func() {}, failure, failure},
		{func() {}, kgen.ErrNotFound, kgen.ErrNotFound},
		{func() { panic("in the loader") }, nil, kgen.ErrLoadAborted},
		{runtime.Goexit, nil, kgen.ErrLoadAborted},
	} {
		key := strconv.Itoa(i)
		s.wantOutcome(s.beginMany(key, func(context.Context, []string) ([]entry, error) {
			c.end()
			return []entry{{Key: key, Value: "half done"}}, c.err
		}), "", c.want)
		s.wantAbsent(key)
		s.wantLoad(key, loadOf("v", time.Hour), "v")
	}
}

func testWriteWinsOverLoadMany(s *subject) {
	s.wantOutcome(s.beginMany("set deleted kept", func(ctx context.Context, keys []string) ([]entry, error) {
		var err error
		if slices.Contains(keys, "set") {
			err = s.store.Set(ctx, "set", "written", time.Hour)
		}
		if slices.Contains(keys, "deleted") {
			err = errors.Join(err, s.store.Delete(ctx, "deleted"))
		}
		entries, _ := loadManyOf("v")(ctx, keys)
		return entries, err
	}), "set=v deleted=v kept=v", nil)
	s.wantValue("set", "written")
	s.wantAbsent("deleted")
	s.wantValue("kept", "v")
}

// A key that is being loaded is not loaded again, and does not hold up the load of the others.
func testLoadManySharesLoads(s *subject) {
	slow := s.beginSlow(s.ctx, "slow")
	finish := sync.OnceFunc(func() { close(slow.finish) })
	s.wantOutcome(s.beginMany("slow other", func(ctx context.Context, keys []string) ([]entry, error) {
		finish()
		return loadManyOf("v")(ctx, keys)
	}), "slow=slow other=v", nil)
	s.wantOutcome(slow.done, "slow", nil)
}

func testOutage(s *subject) {
	s.set("other", "v", time.Hour)
	s.Disconnect(s.T, s.store)
	s.wantRefusals(s.ctx, kgen.ErrUnavailable)

	s.store = kgen.Fallback[string, string](kgen.FallbackConfig{})(s.store)
	s.wantAbsent("k")
	s.wantLoad("k", loadOf("v", time.Hour), "v")
	s.wantOutcome(s.beginMany("a absent b", loadManyOf("v")), "a=v b=v", nil)
	if err := s.store.Delete(s.ctx, "k"); !errors.Is(err, kgen.ErrUnavailable) {
		s.Errorf("under Fallback, the error of Delete is %v; want %v", err, kgen.ErrUnavailable)
	}
}
