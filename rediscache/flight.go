package rediscache

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	"github.com/redis/rueidis"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/backend/overdue"
	"github.com/kgen/kgen/internal/backend/remote"
)

// A flight gets the results for some keys, on behalf of this process's callers.
// It goes in rounds: it tries for the leases, and loads the keys whose leases it
// gets. It holds none while it waits for others, so flights cannot deadlock.
type flight[K, V any] struct {
	*store[K, V]
	load        loader[V]
	starterLeft <-chan struct{}
	results     map[string]loadResult[V]
}

const (
	// The bounds of the pause between rounds, which doubles.
	firstPause   = 2 * time.Millisecond
	longestPause = 100 * time.Millisecond
	// overdueInterval is the period at which an overdue load asks whether another has finished.
	overdueInterval = 250 * time.Millisecond
)

// run returns a result for each of names. The context ends with the flight, however that ends.
func (f *flight[K, V]) run(ctx context.Context, names []string) (map[string]loadResult[V], error) {
	if !f.joinLeases() {
		return nil, kgen.ErrClosed
	}
	defer f.leases.Done()
	defer func() {
		if errors.Is(ctx.Err(), context.DeadlineExceeded) {
			f.counters.LoadTimeouts.Add(1)
		}
	}()

	f.results = make(map[string]loadResult[V], len(names))
	names = slices.Clone(names)
	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		if err := f.round(ctx, names); err != nil {
			return nil, err
		}
		names = slices.DeleteFunc(names, func(name string) bool { _, ok := f.results[name]; return ok })
		if len(names) == 0 {
			return f.results, nil
		}
		if !sleep(ctx, pause/2+rand.N(pause/2)) {
			return nil, ctx.Err()
		}
	}
}

// joinLeases counts the caller in s.leases, unless the store is closed.
func (s *store[K, V]) joinLeases() bool {
	s.starting.RLock()
	defer s.starting.RUnlock()
	if s.closed.Load() {
		return false
	}
	s.leases.Add(1)
	return true
}

func (f *flight[K, V]) round(ctx context.Context, names []string) error {
	leases := make([]*lease, len(names))
	for i, name := range names {
		leases[i] = newLease(name)
	}
	defer f.release(leases)

	arrivals := f.arrivals.Load()
	var own []*lease
	for batch := range slices.Chunk(leases, batchSize) {
		taken, err := f.try(ctx, batch)
		if err != nil {
			return err
		}
		own = append(own, taken...)
	}
	if len(own) == 0 || ctx.Err() != nil {
		return ctx.Err()
	}
	return f.loadLeased(ctx, own, arrivals)
}

// try takes those of leases that are free, and notes the results that Redis has.
// It returns the leases of the keys to load. Those of migrating slots are among
// them, though not held: there is no atomic way to take one, and a cache need not store.
//
// Once sent, it waits for its reply even if ctx ends. Otherwise the release could
// overtake it on another connection, and leave the lease to block everyone's loads.
func (f *flight[K, V]) try(ctx context.Context, leases []*lease) (own []*lease, _ error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	arrivals := f.arrivals.Load()
	cmds := make([]rueidis.Completed, 0, 3*len(leases))
	for _, l := range leases {
		l.mayHold = true
		cmds = f.appendRead(append(cmds, f.takeCommand(l)), l.key)
	}
	replies, err := f.client.repeatable(context.WithoutCancel(ctx), cmds...)
	if err != nil {
		return nil, f.keyFailure(leases[0].key, err)
	}

	var discards []rueidis.Completed
	for i, l := range leases {
		state, err := replies[3*i].ToString()
		migrating := isMigrating(err)
		if err != nil && !migrating {
			return nil, f.keyFailure(l.key, err)
		}
		taken := l.taken(state)
		value, ttl, err := f.decodeRead(l.key, replies[3*i+1:])
		switch {
		case f.overlooks(err):
			discards = append(discards, f.discard(l.key, replies[3*i+1]))
		case err != nil:
			return nil, err
		case ttl != 0:
			f.results[l.key] = loadResult[V]{value: value, ttl: ttl, arrivals: arrivals}
		case state == "absent":
			f.counters.NotFoundHits.Add(1)
			f.results[l.key] = loadResult[V]{absence: kgen.ErrNotFound, arrivals: arrivals}
		case taken || migrating:
			own = append(own, l)
		}
	}
	if err := f.client.exec(ctx, discards...); err != nil {
		return nil, f.keyFailure(leases[0].key, err)
	}
	return own, nil
}

// discardScript removes a key that is no string, is longer than ARGV[2], or holds
// ARGV[1] if ARGV[3] is 1. So it spares a value that has replaced the bad one.
const discardScript = `local v = redis.pcall('GET', KEYS[1])
if type(v) == 'table' or v and (#v - ARGV[2] > 0 or ARGV[3] == '1' and v == ARGV[1]) then redis.call('UNLINK', KEYS[1]) end`

// discard returns the command that removes the bad entry with which Redis has replied.
func (s *store[K, V]) discard(name string, reply rueidis.RedisResult) rueidis.Completed {
	data, err := reply.ToString()
	return s.client.B().Eval().Script(discardScript).Numkeys(1).Key(name).Arg(data, strconv.Itoa(s.cfg.MaxValueSize), bit(err == nil)).Build()
}

// loadLeased loads the keys of leases, and stores the results. Arrivals is the
// store's count from before the leases were taken.
func (f *flight[K, V]) loadLeased(ctx context.Context, leases []*lease, arrivals uint64) error {
	var (
		names []string
		held  []*lease
	)
	for _, l := range leases {
		names = append(names, l.key)
		if !l.mayHold {
			continue
		}
		held = append(held, l)
		// The lease that this replaces may be the later one, if ours was removed at
		// once. Callers could no longer check that one, so none may join its flight.
		if _, replaced := f.loading.Swap(l.key, l); replaced {
			f.flights.Forget(l.key)
		}
	}
	defer func() {
		for _, l := range held {
			f.loading.CompareAndDelete(l.key, l)
		}
	}()

	results, err := f.supervise(ctx, names, held)
	if err != nil || results == nil {
		return err
	}
	for i, l := range leases {
		results[i].arrivals = arrivals
		if l.mayHold {
			results[i].arrivals = f.arrivals.Load()
		}
	}
	return f.storeResults(context.WithoutCancel(ctx), leases, results)
}

// supervise calls the loader, and meanwhile renews the leases. It returns neither
// results nor an error if the load was overdue, and has lost them all.
func (f *flight[K, V]) supervise(ctx context.Context, names []string, held []*lease) ([]loadResult[V], error) {
	others := 0
	for _, l := range held {
		others = max(others, l.others)
	}
	if others > 0 {
		f.counters.OverdueLoads.Add(1)
	}
	loadCtx, cancel := context.WithCancel(ctx)
	defer cancel()
	var results []loadResult[V]
	done := remote.Go(func() error {
		return f.counters.Load(func() (err error) {
			results, err = f.load(loadCtx, names)
			return err
		})
	})
	outcome := func(err error) ([]loadResult[V], error) {
		if err != nil {
			return nil, err
		}
		return results, nil
	}

	renewal := time.NewTicker(f.cfg.LeaseTTL / 3)
	defer renewal.Stop()
	var starterLeft <-chan struct{} // nil while the load is too young to be overdue
	aged, isOverdue := time.After(overdue.After(others)), false
	for {
		select {
		case err := <-done:
			return outcome(err)
		case <-aged:
			starterLeft = f.starterLeft
			continue
		case <-starterLeft:
			starterLeft, isOverdue = nil, true
			renewal.Reset(min(f.cfg.LeaseTTL/3, overdueInterval))
		case <-renewal.C:
		case <-ctx.Done():
			return outcome(f.awaitCancelled(ctx, done, held))
		}
		if !f.renew(ctx, held, isOverdue) && isOverdue {
			f.suspectEviction(ctx, held[0])
			return nil, nil
		}
	}
}

// awaitCancelled gives a loader whose callers have left one LeaseTTL to return a
// value all the same. Others need not wait for it.
func (f *flight[K, V]) awaitCancelled(ctx context.Context, done <-chan error, held []*lease) error {
	const usualDelay = 10 * time.Millisecond // within which a loader that heeds its context returns
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return ctx.Err()
	}
	soon, limit := time.After(usualDelay), time.After(f.cfg.LeaseTTL)
	for {
		select {
		case err := <-done:
			if f.closed.Load() {
				return kgen.ErrClosed
			}
			return err
		case <-soon:
			if !f.renew(context.Background(), held, true) {
				return ctx.Err()
			}
		case <-limit:
			return ctx.Err()
		case <-f.closing:
			return kgen.ErrClosed
		}
	}
}

// storeResults stores each of results whose lease is intact, and makes them the flight's.
func (f *flight[K, V]) storeResults(ctx context.Context, leases []*lease, results []loadResult[V]) error {
	var (
		storing []*lease
		args    [][]string
	)
	for i, l := range leases {
		result := results[i]
		r := record{millis: f.cfg.NotFoundTTL.Milliseconds(), passed: f.cfg.NotFoundTTL == 0}
		if result.absence == nil {
			var err error
			r, err = f.encode(l.key, result.value, result.ttl)
			if errors.Is(err, kgen.ErrTooLarge) {
				r.passed = true // it cannot be kept, but is still the right answer
			} else if err != nil {
				return err
			}
			result.ttl = r.timeLeft()
		}
		f.results[l.key] = result
		if l.mayHold && !r.passed {
			storing, args = append(storing, l), append(args, []string{bit(result.absence != nil), r.data, strconv.FormatInt(r.millis, 10)})
		}
	}

	replies, err := f.eachLease(ctx, storing, func(i int) rueidis.Completed { return f.leaseCommand(storing[i], storeScript, args[i]...) })
	if err != nil {
		return f.keyFailure(storing[0].key, err)
	}
	for i, l := range storing {
		intact, err := replies[i].AsInt64()
		if err != nil && !isMigrating(err) {
			return f.keyFailure(l.key, err)
		}
		l.mayHold = err != nil
		if intact == 0 && err == nil {
			f.suspectEviction(ctx, l)
		}
	}
	return nil
}
