package migrating

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/maypok86/otter/v2"

	"github.com/kgen/kgen"
)

var (
	errNoRow = errors.New("no such row")
	errDown  = errors.New("the database is down")
)

// A settingsTable is the origin of a service that reads its tenants' settings
// through a cache. It answers in a second, with the number of the query.
type settingsTable struct {
	queries atomic.Int64
	failure atomic.Pointer[error]
}

func (s *settingsTable) query(notFound error) (int64, error) {
	n := s.queries.Add(1)
	time.Sleep(time.Second)
	switch failure := s.failure.Load(); {
	case failure == nil:
		return n, nil
	case errors.Is(*failure, errNoRow):
		return 0, notFound
	default:
		return 0, *failure
	}
}

type settings func(tenant string) (int64, error)

func newOtter(t *testing.T, options otter.Options[string, int64]) *otter.Cache[string, int64] {
	t.Helper()
	c, err := otter.New(&options)
	must(t, err)
	t.Cleanup(func() { c.StopAllGoroutines() })
	return c
}

func otterSettings(t *testing.T, table *settingsTable) settings {
	t.Helper()
	c := newOtter(t, otter.Options[string, int64]{
		MaximumSize:       1000,
		ExpiryCalculator:  otter.ExpiryWriting[string, int64](time.Hour),
		RefreshCalculator: otter.RefreshWriting[string, int64](time.Minute),
		Logger:            &otter.NoopLogger{},
	})
	load := otter.LoaderFunc[string, int64](func(context.Context, string) (int64, error) { return table.query(otter.ErrNotFound) })
	return func(tenant string) (int64, error) { return c.Get(t.Context(), tenant, load) }
}

func kgenSettings(t *testing.T, table *settingsTable, notFound error) settings {
	t.Helper()
	c := newCache[string, int64](t, kgen.Config{MaxSize: 1000, DefaultTTL: time.Hour, RefreshAfter: time.Minute})
	load := func(context.Context, string) (int64, time.Duration, error) {
		n, err := table.query(notFound)
		return n, kgen.DefaultExpiration, err
	}
	return func(tenant string) (int64, error) { return c.GetOrLoad(t.Context(), tenant, load) }
}

// day takes the service through a stampede, a refresh, an outage and the deletion
// of a row, and returns its answers.
func day(table *settingsTable, get settings) (answers []string) {
	ask := func(after time.Duration) {
		time.Sleep(after)
		if n, err := get("tenant"); err != nil {
			answers = append(answers, "error")
		} else {
			answers = append(answers, fmt.Sprint(n))
		}
		time.Sleep(2 * time.Second) // for a refresh to end
	}
	var stampede sync.WaitGroup
	for range 20 {
		stampede.Go(func() { _, _ = get("tenant") })
	}
	stampede.Wait()
	ask(0)
	ask(time.Minute)
	ask(0)
	table.failure.Store(&errDown)
	ask(30 * time.Minute)
	ask(time.Hour)
	table.failure.Store(nil)
	ask(0)
	table.failure.Store(&errNoRow)
	ask(time.Minute)
	ask(0)
	return answers
}

func TestOtterPort(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var original, port, careless settingsTable
		want := []string{"1", "1", "2", "2", "error", "5", "5", "error"}
		expect(t, "otter", day(&original, otterSettings(t, &original)), want)
		expect(t, "kgen", day(&port, kgenSettings(t, &port, kgen.ErrNotFound)), want)
		expect(t, "queries", port.queries.Load(), original.queries.Load())

		want[len(want)-1] = "5"
		expect(t, "kgen with otter's ErrNotFound", day(&careless, kgenSettings(t, &careless, otter.ErrNotFound)), want)
	})
}

func TestOtterDifferences(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		theirs := newOtter(t, otter.Options[string, int64]{MaximumSize: 10})
		ours := newCache[string, int64](t, kgen.Config{MaxSize: 10})

		_, wasFound, err := ours.GetOrSet("a", 1, 0)
		must(t, err)
		expect(t, "the boolean for a new key", []bool{found(theirs.SetIfAbsent("a", 1)), wasFound}, []bool{true, false})

		// Each loader takes a second, in which its key is written.
		var deadlines []bool
		load := func(ctx context.Context, _ string) (int64, error) {
			deadlines = append(deadlines, found(ctx.Deadline()))
			time.Sleep(time.Second)
			return 1, nil
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
		defer cancel()
		time.AfterFunc(time.Millisecond, func() { theirs.Set("b", 2) })
		fromTheirs, err := theirs.Get(ctx, "b", otter.LoaderFunc[string, int64](load))
		must(t, err)
		time.AfterFunc(time.Millisecond, func() { expect(t, "Set", ours.Set("b", 2, 0), nil) })
		fromOurs, err := ours.GetOrLoad(ctx, "b", func(ctx context.Context, key string) (int64, time.Duration, error) {
			n, err := load(ctx, key)
			return n, 0, err
		})
		must(t, err)
		expect(t, "the answer after a write during the load", []int64{fromTheirs, fromOurs}, []int64{2, 1})
		expect(t, "the loader has its caller's deadline", deadlines, []bool{true, false})

		theirs.SetMaximum(0)
		must(t, ours.SetCapacity(0))
		expect(t, "entries under a bound of 0", []int{theirs.EstimatedSize(), int(ours.Size())}, []int{0, 2})
	})
}
