// Package observe reports the calls of a [kgen.Store]. [Log] writes them to
// log/slog, [Latency] times them, and [Watch] hands them to an [Observer] of your
// own. The packages below this one add OpenTelemetry and Prometheus.
//
// Values are never recorded. Keys are recorded only with [Config.RecordKeys], and
// so are the texts of errors, which may quote a key in any form.
package observe

import (
	"context"
	"strconv"
	"time"
)

// Config holds the settings of a middleware. The zero value is valid.
type Config struct {
	// Name tells this cache from the program's others.
	Name string
	// RecordKeys adds keys to what is recorded, and the full texts of errors.
	RecordKeys bool
}

// An Observer is told of each call, on the goroutine that makes it.
// Its methods must be safe for concurrent use, and should be quick.
// The interface will never gain a method.
type Observer interface {
	// Begin returns the context with which the call goes on: ctx, or a child of it.
	Begin(ctx context.Context, call Call) context.Context
	// End follows each Begin, even after a panic, with the context that it returned.
	End(ctx context.Context, call Call, result Result)
}

// A Call is one call of a store's method, or of a loader.
type Call struct {
	// Cache is [Config.Name].
	Cache string
	// Op is the method, or the loader.
	Op Op
	// KeyCount is the number of keys that the call was given.
	KeyCount int
	// Keys holds the first 16 of them as valid UTF-8, each cut after 256 bytes.
	// It is nil without [Config.RecordKeys].
	Keys []string
}

// Result is how a call ended.
type Result struct {
	// Outcome sums it up.
	Outcome Outcome
	// Duration is the time that the call took.
	Duration time.Duration
	// ErrorType is empty unless the outcome is Canceled or Failed. Then it is one
	// of canceled, timeout, closed, too_large, invalid_key, load_aborted, network,
	// panic, other, unavailable and bad_entry. A loader's error is never one of the last two.
	ErrorType string
	// ErrorText describes the error without quoting it. With [Config.RecordKeys]
	// it is the error's own text, as valid UTF-8, cut after 4096 bytes.
	ErrorText string
}

// Op is what was called.
type Op uint8

// The operations. Each but Load is the method of [kgen.BulkStore] with that name.
// A later release may add others.
const (
	Get Op = iota
	GetWithTTL
	GetMany
	Set
	GetOrSet
	GetOrLoad
	Load // the loader that was given to GetOrLoad or GetOrLoadMany
	Delete
	Clear
	Entries // a whole iteration, with the loop's body
	Close
	SetMany
	GetOrLoadMany
)

var opNames = [...]string{
	"Get", "GetWithTTL", "GetMany", "Set", "GetOrSet", "GetOrLoad", "Load", "Delete", "Clear", "Entries", "Close",
	"SetMany", "GetOrLoadMany",
}

// String returns the name of the constant.
func (op Op) String() string {
	if int(op) < len(opNames) {
		return opNames[op]
	}
	return "Op(" + strconv.Itoa(int(op)) + ")"
}

// Outcome sums up a call's result in a word.
type Outcome string

// The outcomes. Only Get, GetWithTTL and GetOrSet hit or miss: from outside, a
// GetOrLoad that hit looks like one that waited for another caller's load.
// But a load, or a GetOrLoad, that ends with [kgen.ErrNotFound] is a miss.
const (
	OK       Outcome = "ok"
	Hit      Outcome = "hit"
	Miss     Outcome = "miss"
	Canceled Outcome = "canceled" // the caller left, which is no fault of the cache
	Failed   Outcome = "error"
	Bypassed Outcome = "bypassed" // kgen.Fallback answered without the back end
)
