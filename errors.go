package kgen

import (
	"errors"

	"github.com/kgen/kgen/internal/backend/abort"
)

// Errors that a cache or a store returns. Test for them with [errors.Is].
var (
	// ErrClosed is the answer to a write or a load after Close.
	ErrClosed = errors.New("kgen: cache is closed")

	// ErrTooLarge refuses an entry that alone exceeds MaxCost or MaxBytes, or a key
	// or value beyond a store's limit. The error that wraps it gives the numbers.
	ErrTooLarge = errors.New("kgen: entry is too large")

	// ErrInvalidKey refuses a key that could never be found again: one that
	// holds a NaN, or an interface value of a type that is not comparable.
	ErrInvalidKey = errors.New("kgen: key is not equal to itself: it holds a NaN, or a slice, map or function in an interface")

	// ErrNotFound is what a loader returns, as it is or wrapped, for a key that
	// its origin lacks. Config.NotFoundTTL caches that answer, and a refresh that
	// gets it removes the entry.
	ErrNotFound = errors.New("kgen: not found")

	// ErrUnavailable is wrapped by the error of a call that could not reach its
	// store's back end, or that the back end cannot serve for now. If the call was
	// a write, it may take effect all the same. See [Fallback].
	ErrUnavailable = errors.New("kgen: the back end is unavailable")

	// ErrLoadAborted reaches the callers of a load that panicked or called
	// runtime.Goexit. The error that wraps it holds the panic and its stack.
	ErrLoadAborted = abort.Err
)
