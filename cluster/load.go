package cluster

import (
	"cmp"
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/kgen/kgen/cluster/internal/protocol"
	"github.com/kgen/kgen/internal/backend/overdue"
	"github.com/kgen/kgen/internal/backend/remote"
)

// entryMap holds entries by their keys.
type entryMap = map[string]protocol.Entry

// A load is the work on keys that reads have missed: the wait for their leases, one
// call of a loader, and the storing of its values.
//
// Each value gets its lease's version, so every write that starts during the call
// wins over it: see [replica.Store.Read].
type load struct {
	*Node
	// fetch calls the loader, and returns live entries for those keys that exist.
	fetch func(ctx context.Context, keys []string) (entryMap, error)
	// starterLeft closes when the caller that started the load stops waiting.
	starterLeft <-chan struct{}
	// overdueLoads counts the loads that start in place of an overdue one.
	overdueLoads *atomic.Int64

	grants []grant
	// contested is set once another load of a key may be under way.
	contested atomic.Bool
}

// run takes the keys with the versions at which they were missed. It returns an entry
// for each that the loader has not omitted: a live one, or else an absent one to say
// that the key is to be read again, since another load or a write may have filled it.
func (l *load) run(ctx context.Context, missed []protocol.Entry) (entryMap, error) {
	results := make(entryMap, len(missed))
	for _, e := range missed {
		results[e.Key] = protocol.Entry{}
	}
	if err := l.awaitLeases(ctx, missed); err != nil || len(l.grants) == 0 {
		l.releaseLeases(l.grants)
		return results, err
	}

	var loaded entryMap
	done := remote.Go(func() (err error) {
		defer l.releaseLeases(l.grants)
		loaded, err = l.fetchAndStore(ctx)
		return err
	})
	finished, err := l.keepLeases(ctx, done)
	if !finished {
		return results, err
	}
	for _, g := range l.grants {
		if e, ok := loaded[g.Key]; ok {
			results[g.Key] = e
		} else {
			delete(results, g.Key)
		}
	}
	return results, err
}

func isLive(e protocol.Entry) bool { return e.State == protocol.Live }

// awaitLeases returns once it has been granted some leases, or a key has a value.
func (l *load) awaitLeases(ctx context.Context, missed []protocol.Entry) (err error) {
	const longestPause = 100 * time.Millisecond
	for pause := 2 * time.Millisecond; ; pause = min(2*pause, longestPause) {
		l.grants, err = l.acquire(ctx, missed)
		if err != nil {
			return err
		}
		if len(l.grants) > 0 {
			return l.fence(ctx)
		}
		if err := l.sleep(ctx, pause); err != nil {
			return err
		}
		found, err := l.readMany(ctx, protocol.Peek, missed)
		if err != nil || slices.ContainsFunc(found, isLive) {
			return err
		}
		for i, e := range found {
			missed[i].Version.Time = max(missed[i].Version.Time, e.Version.Time)
		}
	}
}

func (l *load) readGranted(ctx context.Context, kind protocol.Kind) ([]protocol.Entry, error) {
	entries := make([]protocol.Entry, len(l.grants))
	for i, g := range l.grants {
		entries[i] = g.Entry
	}
	return l.readMany(ctx, kind, entries)
}

// fence tells the owners of the load. It gives back the leases of the keys that the
// last holder has stored since this node missed, and those that a watermark has
// passed already, whose values could not be stored.
func (l *load) fence(ctx context.Context) error {
	found, err := l.readGranted(ctx, protocol.Fence)
	if err != nil {
		return err
	}
	var kept, useless []grant
	for i, g := range l.grants {
		if e := found[i]; isLive(e) || e.State == protocol.Absent && e.Version.Time >= g.Version.Time {
			useless = append(useless, g)
		} else {
			kept = append(kept, g)
		}
	}
	l.releaseLeases(useless)
	l.grants = kept
	if slices.ContainsFunc(kept, func(g grant) bool { return g.overdueAfter > overdue.After(0) }) {
		l.contested.Store(true)
		l.overdueLoads.Add(1)
	}
	return nil
}

// fetchAndStore stores what is loaded even if the callers have left by then. A value
// that cannot be stored is still the right answer.
func (l *load) fetchAndStore(ctx context.Context) (entryMap, error) {
	keys := make([]string, len(l.grants))
	for i, g := range l.grants {
		keys[i] = g.Key
	}
	loaded, err := l.fetch(ctx, keys)
	if err != nil {
		return nil, err
	}
	ctx = context.WithoutCancel(ctx)
	var stored []protocol.Entry
	if l.contested.Load() { // the first value stays, though this one's version may be higher
		stored, _ = l.readGranted(ctx, protocol.Peek)
	}
	var entries []protocol.Entry
	for i, g := range l.grants {
		if e, ok := loaded[g.Key]; ok && storable(e) && (stored == nil || !isLive(stored[i])) {
			e.Version = g.Version
			entries = append(entries, e)
		}
	}
	_ = l.putMany(ctx, entries, false)
	return loaded, nil
}

// keepLeases renews the leases until the loader has finished, and returns its error.
//
// Once the load is overdue it gives them up, so that another may start on any node.
// It returns early if ctx ends, another load stores the keys first, or too many others
// have started. The loader is then cancelled, but a value that it returns may be stored.
func (l *load) keepLeases(ctx context.Context, done <-chan error) (finished bool, _ error) {
	const watchPeriod = 200 * time.Millisecond
	var (
		kind, began = protocol.Renew, time.Now()
		starterLeft = l.starterLeft
		displaced   = make(chan struct{}, 1)
		due, watch  <-chan time.Time
	)
	renew := func() {
		l.tellOwners(kind, l.grants, l.cfg.LeaseTTL, func(reply protocol.Kind) {
			if reply == protocol.Superseded && len(l.grants) == 1 {
				offer(displaced, struct{}{})
			}
		})
	}
	yield := func() {
		kind = protocol.Overdue
		l.contested.Store(true)
		renew()
	}
	for renewal := time.Tick(l.cfg.LeaseTTL / 4); ; {
		if watch == nil && l.contested.Load() {
			watch = time.Tick(watchPeriod)
		}
		select {
		case err := <-done:
			return true, err
		case <-ctx.Done():
			yield()
			return false, ctx.Err()
		case <-displaced:
			return false, nil
		case <-renewal:
			renew()
		case <-starterLeft:
			soonest := slices.MinFunc(l.grants, func(a, b grant) int { return cmp.Compare(a.overdueAfter, b.overdueAfter) })
			starterLeft, due = nil, time.After(soonest.overdueAfter-time.Since(began))
		case <-due:
			yield()
		case <-watch:
			found, err := l.readGranted(ctx, protocol.Peek)
			if err == nil && !slices.ContainsFunc(found, func(e protocol.Entry) bool { return !isLive(e) }) {
				return false, nil
			}
		}
	}
}
