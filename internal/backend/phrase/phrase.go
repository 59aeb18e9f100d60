// Package phrase lets a store say what went wrong in words that hold no key,
// for package observe to record in place of an error's own text.
package phrase

import "errors"

// ErrBadEntry is rediscache.ErrBadEntry, where package observe can reach it.
var ErrBadEntry = errors.New("unreadable entry")

// An Error is Err with a description that is safe to record.
type Error struct {
	Phrase string // from the program's code alone
	Err    error
}

func (e *Error) Error() string { return e.Err.Error() }

// Unwrap returns Err.
func (e *Error) Unwrap() error { return e.Err }
