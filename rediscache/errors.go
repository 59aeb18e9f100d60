package rediscache

import (
	"fmt"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/backend/phrase"
)

// ErrBadEntry reports that Redis holds something under the prefix that the store
// cannot read: another type of key, or a value that is foreign, damaged or too
// large. The error that wraps it names the key. Set and Delete replace and
// remove such a value like any other.
var ErrBadEntry = phrase.ErrBadEntry

// keyError names the Redis key that err is about.
func keyError(name string, err error) error {
	return fmt.Errorf("rediscache: key %.200q: %w", name, phrased(err))
}

// refusals begin the error replies that tell an operator what is wrong with a server.
var refusals = []string{
	"BUSY", "CLUSTERDOWN", "LOADING", "MASTERDOWN", "MISCONF", "NOAUTH", "NOPERM", "NOREPLICAS", "OOM", "READONLY", "WRONGPASS",
}

// phrased describes err for logs and traces, which may not quote it.
func phrased(err error) error {
	for _, code := range refusals {
		if _, ok := refusal(err, code+" "); ok {
			return &phrase.Error{Phrase: "Redis answered " + code, Err: err}
		}
	}
	return err
}

func badEntry(name string, cause error) error {
	return keyError(name, &phrase.Error{Phrase: ErrBadEntry.Error(), Err: fmt.Errorf("%w: %w", ErrBadEntry, cause)})
}

func valueTooLarge(size, limit int) error {
	return fmt.Errorf("%w: the value has %d bytes, and Config.MaxValueSize is %d", kgen.ErrTooLarge, size, limit)
}
