package kgen_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/generated/uint64bytes"
)

// The simulation has one busy key. Its requests come at random, and so close
// together that one is always waiting while the origin does not answer.
const (
	requestDeadline = 500 * time.Millisecond
	longestGap      = 400 * time.Millisecond
	soundLatency    = 20 * time.Millisecond
	slowLatency     = 3 * time.Second
)

// A condition is how the origin treats the calls that begin under it.
type condition string

const (
	sound   condition = "sound"
	slow    condition = "slow"
	failing condition = "failing"
	hung    condition = "hung" // until the call's context ends
	deaf    condition = "deaf" // hung, and ignoring its context
	erratic condition = "erratic"
)

var errOrigin = errors.New("the origin failed")

// A simulation is a cache between its clients and an origin, in a synctest bubble.
type simulation struct {
	t     *testing.T
	cache *uint64bytes.Cache
	rng   *rand.Rand

	mu        sync.Mutex
	condition condition
	open      []context.Context // of the origin's calls that have not returned
	tally     tally
}

// A tally is what happened in one phase.
type tally struct {
	requests, served int
	lastFailure      time.Duration // when the last request that failed began
	calls, mostOpen  int           // at the origin; mostOpen leaves out the cancelled
}

func (s *simulation) load(ctx context.Context, _ uint64) ([]byte, time.Duration, error) {
	condition := s.enter(ctx)
	defer s.exit(ctx)
	var answer <-chan time.Time
	switch condition {
	case sound, failing:
		answer = time.After(soundLatency)
	case slow:
		answer = time.After(slowLatency)
	case deaf:
		<-s.t.Context().Done()
	case hung, erratic:
	}
	select {
	case <-ctx.Done():
		return nil, 0, ctx.Err()
	case <-answer:
	}
	if condition == failing {
		return nil, 0, errOrigin
	}
	return []byte("value"), kgen.DefaultExpiration, nil
}

func (s *simulation) enter(ctx context.Context) condition {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.open = append(slices.DeleteFunc(s.open, func(c context.Context) bool { return c.Err() != nil }), ctx)
	s.tally.calls++
	s.tally.mostOpen = max(s.tally.mostOpen, len(s.open))
	return s.condition
}

func (s *simulation) exit(ctx context.Context) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.open = slices.DeleteFunc(s.open, func(c context.Context) bool { return c == ctx })
}

func (s *simulation) request(began time.Duration, phase *tally) {
	ctx, cancel := context.WithTimeout(s.t.Context(), requestDeadline)
	defer cancel()
	_, err := s.cache.GetOrLoad(ctx, 1, s.load)
	s.mu.Lock()
	defer s.mu.Unlock()
	phase.requests++
	if err == nil {
		phase.served++
	} else {
		phase.lastFailure = max(phase.lastFailure, began)
	}
}

// run sends requests for a time, and returns what came of them so far. An
// erratic origin changes its condition every few seconds.
func (s *simulation) run(c condition, length time.Duration) tally {
	requests, now := new(tally), c
	for start := time.Now(); time.Since(start) < length; {
		if c == erratic && (now == erratic || s.rng.IntN(20) == 0) {
			now = []condition{slow, failing, hung, deaf}[s.rng.IntN(4)]
		}
		s.mu.Lock()
		s.condition = now
		s.mu.Unlock()
		go s.request(time.Since(start), requests)
		time.Sleep(1 + time.Duration(s.rng.Int64N(int64(longestGap))))
	}
	synctest.Wait()
	s.mu.Lock()
	defer s.mu.Unlock()
	result := *requests
	result.calls, result.mostOpen, s.tally = s.tally.calls, s.tally.mostOpen, tally{}
	return result
}

// simulate runs test with several seeds, on a cache that has been serving for a
// while. They do not govern the cache's own jitter, so bounds must hold for any.
func simulate(t *testing.T, name string, cfg kgen.Config, test func(*testing.T, *simulation)) {
	for seed := range uint64(2) {
		t.Run(fmt.Sprint(name, "/seed ", seed), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				s := &simulation{t: t, cache: newBytesCache(t, cfg), rng: rand.New(rand.NewPCG(seed, 0))}
				s.run(sound, 10*time.Second)
				test(t, s)
			})
		})
	}
}

func TestRequestsAreServedSoonAfterAnOutageAndTheOriginIsSparedDuringIt(t *testing.T) {
	const ttl, timeout, short = 2 * time.Second, 5 * time.Second, 6 * time.Second
	for name, test := range map[string]struct {
		cfg                   kgen.Config
		afterShort, afterLong time.Duration // until requests stop failing
		mostOpen              int
		hungCalls             func(outage time.Duration) int
	}{
		"default": {
			kgen.Config{}, short + time.Second, time.Minute + time.Second, 8,
			func(outage time.Duration) int { return 7 + int(outage/time.Minute) },
		},
		"LoadTimeout": {
			kgen.Config{LoadTimeout: timeout}, timeout, timeout, 3,
			func(outage time.Duration) int { return 1 + int(outage/time.Second) },
		},
		"InlineLoads": {kgen.Config{InlineLoads: true}, requestDeadline, requestDeadline, 1, nil},
	} {
		test.cfg.DefaultTTL = ttl
		for _, trouble := range []condition{hung, deaf, failing, slow, erratic} {
			simulate(t, name+"/"+string(trouble), test.cfg, func(t *testing.T, s *simulation) {
				long := 190*time.Second + time.Duration(s.rng.Int64N(int64(time.Minute))) // past the ninth load
				for _, outage := range []struct{ length, recovery time.Duration }{{short, test.afterShort}, {long, test.afterLong}} {
					during := s.run(trouble, outage.length)
					after := s.run(sound, outage.recovery+5*ttl)
					t.Logf("%v: during %+v, after %+v", outage.length, during, after)
					if during.served == during.requests {
						t.Errorf("no request noticed an outage of %v", outage.length)
					}
					if after.lastFailure > outage.recovery {
						t.Errorf("a request failed %v after an outage of %v; want none after %v", after.lastFailure, outage.length, outage.recovery)
					}
					if open := max(during.mostOpen, after.mostOpen); open > test.mostOpen {
						t.Errorf("the origin had %d calls at once; want at most %d", open, test.mostOpen)
					}
					if (trouble == hung || trouble == deaf) && test.hungCalls != nil && during.calls > test.hungCalls(outage.length) {
						t.Errorf("the origin had %d calls in %v; want at most %d", during.calls, outage.length, test.hungCalls(outage.length))
					}
				}
			})
		}
	}
}

func TestOriginThatIsSlowerThanEveryRequestStillFillsTheCache(t *testing.T) {
	for name, timeout := range map[string]time.Duration{"default": 0, "LoadTimeout": 5 * time.Second} {
		simulate(t, name, kgen.Config{DefaultTTL: 30 * time.Second, LoadTimeout: timeout}, func(t *testing.T, s *simulation) {
			// Each of three expiries costs three loads at most, and 3 seconds in 33.
			if got := s.run(slow, 100*time.Second); got.served < got.requests*85/100 || got.calls > 9 {
				t.Errorf("%+v; want 85%% served, by at most 9 calls", got)
			}
		})
	}
}

func TestOldValueIsServedThroughAnOutageWhileRefreshesBackOff(t *testing.T) {
	cfg := kgen.Config{DefaultTTL: time.Hour, RefreshAfter: time.Minute, LoadTimeout: 5 * time.Second}
	// Seven calls reach the longest back-off, which is 30 seconds at least. After
	// a success, which an erratic origin has at times, they begin again a minute later.
	for trouble, most := range map[condition]int{hung: 7 + 8, deaf: 7 + 8, failing: 7 + 8, slow: 5, erratic: 7 * 5} {
		simulate(t, string(trouble), cfg, func(t *testing.T, s *simulation) {
			during := s.run(trouble, 5*time.Minute)
			if during.served != during.requests || during.calls > most || during.mostOpen != 1 {
				t.Errorf("%+v; want all served, and at most %d calls, one at a time", during, most)
			}
			recovery := cfg.LoadTimeout + cfg.RefreshAfter + time.Second
			s.run(sound, recovery)
			if _, ttl, _ := s.cache.GetWithTTL(1); ttl < cfg.DefaultTTL-recovery {
				t.Errorf("%v after the outage, the value is %v old", recovery, cfg.DefaultTTL-ttl)
			}
		})
	}
}
