package suite

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen"
)

// absence is the topic of keys that the origin lacks.
type absence struct{ Subject }

var remembering = kgen.Config{NotFoundTTL: time.Minute}

// learnAbsent has a load find that key does not exist.
func learnAbsent(t *testing.T, src *source, ask func(int) *caller, key int) {
	t.Helper()
	w := ask(key)
	src.next(t).finish(findsNothing)
	w.wantAbsent(t)
}

func (s absence) IsNoFailureAndByDefaultIsNotRemembered(t *testing.T) {
	s.eachWay(t, kgen.Config{}, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		callers := convert([]int{1, 1}, ask)
		src.next(t).finish(findsNothing)
		for _, w := range callers {
			w.wantAbsent(t)
		}
		learnAbsent(t, src, ask, 1)
		equal(t, "LoadFailures", c.Stats().LoadFailures, 0)
	})
}

func (s absence) AnswersBothMethodsForNotFoundTTL(t *testing.T) {
	s.eachWay(t, remembering, func(t *testing.T, c *fixture, src *source, askFirst func(int) *caller) {
		learnAbsent(t, src, askFirst, 1)
		pass(time.Minute - 1)
		ask(t, c, src, 1).wantAbsent(t)
		askMany(t, c, src, 1).wantAbsent(t)
		src.take(t, 0)
		equal(t, "NotFoundHits", c.Stats().NotFoundHits, 2)
		equal(t, "Misses", c.Stats().Misses, 3)
		pass(1)
		w := askFirst(1)
		src.next(t).finish(loadsAll(10, forever))
		w.want(t, nil, 10)
	})
}

func (s absence) KeepsTheLoadersOwnError(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, src := s.open(t, remembering), newSource(t)
		first := ask(t, c, src, 1)
		src.next(t).finish(findsNothing)
		first.want(t, errNoRow)
		ask(t, c, src, 1).want(t, errNoRow)
	})
}

func (s absence) IsLeftOutOfABulkLoad(t *testing.T) {
	s.eachWay(t, remembering, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		learnAbsent(t, src, ask, 2)
		w := askMany(t, c, src, 1, 2, 3)
		r := src.next(t)
		equalSlices(t, "keys asked for", sorted(r.keys), []int{1, 3})
		joiner := ask(3)
		r.finish(answers(entry{Key: 1, Value: 10}))
		w.want(t, nil, 10)
		joiner.wantAbsent(t)
	})
}

func (s absence) AsTheErrorOfAWholeBulkLoadIsAFailure(t *testing.T) {
	s.eachWay(t, remembering, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		w := askMany(t, c, src, 1, 2)
		src.next(t).finish(func(context.Context, []int) ([]entry, error) { return nil, errNoRow })
		w.want(t, errNoRow)
		equal(t, "LoadFailures", c.Stats().LoadFailures, 1)
		ask(1)
		src.next(t)
	})
}

func (s absence) IsUnseenByReadsAndEvictsNothing(t *testing.T) {
	s.eachWay(t, kgen.Config{NotFoundTTL: time.Minute, MaxSize: 1}, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
		c.set(9, 90, forever)
		learnAbsent(t, src, ask, 1)
		learnAbsent(t, src, ask, 2)
		for name, present := range merged(hits, glances) {
			equal(t, name+" finds the key", present(c, 1), false)
		}
		equal(t, "Touch", c.Touch(1, time.Hour), false)
		_, _, err := c.Compute(1, computes(99, forever, kgen.Keep))
		noError(t, "Compute", err)
		ask(1).wantAbsent(t)
		c.wantSize(1)
		equal(t, "Delete", c.Delete(2), false)
		pass(time.Minute)
		c.TriggerCleanup()
		noError(t, "Close", c.Close())
		c.wantRemoved(removal{9, 90, kgen.Cleared})
		ask(1).want(t, kgen.ErrClosed)
	})
}

// endsOfAbsence are the calls after which key 1 may exist.
var endsOfAbsence = merged(interruptions, map[string]func(*fixture){
	"GetOrSet":   func(c *fixture) { _, _, _ = c.GetOrSet(1, 99, forever) },
	"DeleteFunc": func(c *fixture) { c.DeleteFunc(func(_, _ int) bool { return false }) },
})

func (s absence) EndsWithAWriteOrDeleteAndLosesToOneDuringItsLoad(t *testing.T) {
	each(t, endsOfAbsence, func(t *testing.T, end func(*fixture)) {
		s.eachAsker(t, remembering, func(t *testing.T, c *fixture, src *source, ask func(int) *caller) {
			// To delete what was written would end the absence by itself.
			expire := func() {
				c.Touch(1, 1)
				pass(1)
			}
			learnAbsent(t, src, ask, 1)
			end(c)
			expire()

			w := ask(1)
			end(c)
			written, _ := c.Peek(1)
			src.next(t).finish(findsNothing)
			w.wantAbsent(t)
			got, _ := c.Peek(1)
			equal(t, "the value after the load", got, written)
			expire()
			learnAbsent(t, src, ask, 1)
		})
	})
}
