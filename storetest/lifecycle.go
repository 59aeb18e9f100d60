package storetest

import (
	"context"
	"errors"
	"time"

	"github.com/kgen/kgen"
)

func testStats(s *subject) {
	s.wantLoad("k", loadOf("v", time.Hour), "v")
	if _, err := s.store.GetOrLoad(s.ctx, "bad", func(context.Context, string) (string, time.Duration, error) {
		time.Sleep(time.Millisecond)
		return "", 0, errors.New("the source is down")
	}); err == nil {
		s.Fatal("GetOrLoad hides its loader's error")
	}
	before := s.store.Stats()
	if before.Misses != 2 || before.Loads != 2 || before.LoadFailures != 1 || before.LoadTime <= 0 {
		s.Errorf("after a load that worked and one that failed, Stats = %+v", before)
	}

	want := before
	for _, key := range []string{"k", "absent", "k", "k"} {
		_, found, err := s.store.Get(s.ctx, key)
		s.must("Get", err)
		if found {
			want.Hits++
		} else {
			want.Misses++
		}
	}
	want.HitRatio = float64(want.Hits) / float64(want.Hits+want.Misses)
	if got := s.store.Stats(); got.Hits != want.Hits || got.Misses != want.Misses || got.HitRatio != want.HitRatio {
		s.Errorf("Stats = %+v; want %+v", got, want)
	}
}

// wantRefusals checks that every call for the key "k" fails with want.
func (s *subject) wantRefusals(ctx context.Context, want error) {
	s.Helper()
	errs := map[string]error{}
	_, _, errs["Get"] = s.store.Get(ctx, "k")
	_, _, _, errs["GetWithTTL"] = s.store.GetWithTTL(ctx, "k")
	_, errs["GetMany"] = s.store.GetMany(ctx, []string{"k"})
	_, _, errs["GetOrSet"] = s.store.GetOrSet(ctx, "k", "refused", time.Hour)
	_, errs["GetOrLoad"] = s.store.GetOrLoad(ctx, "k", loadOf("refused", time.Hour))
	errs["Set"] = s.store.Set(ctx, "k", "refused", time.Hour)
	errs["SetMany"] = kgen.SetMany(ctx, s.store, []entry{{Key: "k", Value: "refused", TTL: time.Hour}})
	_, errs["GetOrLoadMany"] = kgen.GetOrLoadMany(ctx, s.store, []string{"k"}, loadManyOf("refused"))
	errs["Delete"] = s.store.Delete(ctx, "k")
	errs["Clear"] = s.store.Clear(ctx)
	errs["Entries"] = nil
	for _, err := range s.store.Entries(ctx) {
		if errs["Entries"] != nil {
			s.Error("Entries goes on after an error")
			break
		}
		errs["Entries"] = err
	}
	for method, err := range errs {
		if !errors.Is(err, want) {
			s.Errorf("the error of %s is %v; want %v", method, err, want)
		}
	}
}

func testDoneContext(s *subject) {
	s.set("k", "v", time.Hour)
	s.wantValue("k", "v")

	cancelled, cancel := context.WithCancel(s.ctx)
	cancel()
	s.wantRefusals(cancelled, context.Canceled)
	late, cancel := context.WithTimeout(s.ctx, -time.Second)
	defer cancel()
	s.wantRefusals(late, context.DeadlineExceeded)

	s.wantValue("k", "v")
}

func testClose(s *subject) {
	s.set("k", "v", time.Hour)
	s.wantValue("k", "v")
	slow := s.beginSlow(s.ctx, "slow")

	together(func(int) {
		if err := s.store.Close(); err != nil {
			s.Errorf("Close: %v", err)
		}
	})
	s.wantOutcome(slow.done, "", kgen.ErrClosed)
	await(s, "the load to be cancelled", slow.cancelled)
	s.wantRefusals(s.ctx, kgen.ErrClosed)
}
