// Package hint carries what kgen's stores and middleware tell each other beside
// the arguments and results of a call. Hints travel in contexts and errors, so
// they pass through middleware that knows nothing of them, and a store that
// ignores them is still correct.
package hint

import (
	"context"
	"errors"
	"sync/atomic"
	"time"
)

// Purpose is why a read is made.
type Purpose uint8

// The purposes. Statistics count only the first.
const (
	Ordinary Purpose = iota
	Probe            // kgen itself wants to know a TTL, or whether the back end answers
	Health           // a GetWithTTL that is to fail if a write would, and to change no entry
)

type purposeKey struct{}

// WithPurpose returns a context for reads with that purpose.
func WithPurpose(ctx context.Context, p Purpose) context.Context {
	return context.WithValue(ctx, purposeKey{}, p)
}

// PurposeOf returns the purpose of a read with ctx.
func PurposeOf(ctx context.Context) Purpose {
	p, _ := ctx.Value(purposeKey{}).(Purpose)
	return p
}

// A Fact is something about a call that its results do not show.
type Fact uint32

// The facts.
const (
	Bypassed Fact = 1 << iota // kgen.Fallback has answered in place of the back end
	Near                      // a near cache has answered, which says nothing of the back end
)

// A Report is the context of a call whose caller wants to hear facts about it.
type Report struct {
	context.Context
	facts atomic.Uint32
}

type reportKey struct{}

// Value implements [context.Context].
func (r *Report) Value(key any) any {
	if key == (reportKey{}) {
		return r
	}
	return r.Context.Value(key)
}

// Facts returns all that has been told.
func (r *Report) Facts() Fact { return Fact(r.facts.Load()) }

// Tell adds facts to the innermost Report of ctx, if it has one.
func Tell(ctx context.Context, facts Fact) {
	if facts == 0 {
		return
	}
	if r, ok := ctx.Value(reportKey{}).(*Report); ok {
		r.facts.Or(uint32(facts))
	}
}

// A loaderError came from a loader, whatever else it may look like.
type loaderError struct{ error }

func (e *loaderError) Unwrap() error { return e.error }

// MarkLoader marks a loader's error, if any, on its way into a store. So it can
// be told from the store's own when it comes out, in whichever caller.
func MarkLoader(err error) error {
	if err == nil {
		return nil
	}
	return &loaderError{err}
}

// FromLoader reports whether err has the mark of [MarkLoader].
func FromLoader(err error) bool {
	_, ok := errors.AsType[*loaderError](err)
	return ok
}

// Unmark undoes one [MarkLoader], unless the store has wrapped the error since.
func Unmark(err error) error {
	if marked, ok := err.(*loaderError); ok { //nolint:errorlint // only the outermost error can be taken off
		return marked.error
	}
	return err
}

// Traits are what middleware may want to know of the store that it wraps.
type Traits struct {
	LoadTimeout time.Duration // the time that it allows a load, or 0
	Bypasses    bool          // it may tell Bypassed
}

// TraitsOf returns what the Traits method of store does, if it has one. Unlike
// the other hints, traits pass only through middleware that has that method too.
func TraitsOf(store any) Traits {
	if s, ok := store.(interface{ Traits() Traits }); ok {
		return s.Traits()
	}
	return Traits{}
}
