package rediscache

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/redis/rueidis"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/backend/phrase"
)

// ErrBadEntry reports that Redis holds something under the prefix that the store
// cannot read: another type of key, or a value that is foreign, damaged or too
// large. The error that wraps it names the key. Set and Delete replace and
// remove such a value like any other, and Config.ReloadBadEntries makes it a miss.
var ErrBadEntry = phrase.ErrBadEntry

// keyError names the Redis key that err is about.
func keyError(name string, err error) error {
	return fmt.Errorf("rediscache: key %.200q: %w", name, err)
}

func unavailable(err error) error {
	if errors.Is(err, kgen.ErrUnavailable) {
		return err
	}
	return fmt.Errorf("%w: %w", kgen.ErrUnavailable, err)
}

// temporaryCodes begin the error replies of a server that cannot serve for now.
var temporaryCodes = []string{
	"ASK", "BUSY", "CLUSTERDOWN", "LOADING", "MASTERDOWN", "MISCONF", "MOVED", "NOREPLICAS", "OOM", "READONLY", "TRYAGAIN",
}

// codeOf returns the first word of an error reply, or "" for any other error.
func codeOf(err error) string {
	text, _ := refusal(err, "")
	code, _, _ := strings.Cut(text, " ")
	return code
}

func isTemporary(err error) bool {
	_, crowded := refusal(err, "max number of clients") // rueidis takes off the code ERR
	return crowded || slices.Contains(temporaryCodes, codeOf(err))
}

// judge returns the error to show for one that a command has met, and acts on it.
// An error reply gets a phrase for logs and traces, which may not quote it.
func (c *client) judge(err error) error {
	code := codeOf(err)
	if code == "READONLY" || code == "NOAUTH" {
		// The address may lead to the new primary by now, and a new login may do.
		c.sentinels.doubt()
		c.connect("")
	}
	switch {
	case isTemporary(err), code == "NOAUTH":
		return unavailable(&phrase.Error{Phrase: "Redis answered " + code, Err: err})
	case code == "NOPERM":
		return &phrase.Error{Phrase: "Redis answered " + code, Err: err}
	}
	return err
}

// failure is judge, and counts an outage.
func (s *store[K, V]) failure(err error) error {
	err = s.client.judge(err)
	if errors.Is(err, kgen.ErrUnavailable) {
		s.counters.Unavailable.Add(1)
	}
	return err
}

// keyFailure is failure for a command about the key of this name.
func (s *store[K, V]) keyFailure(name string, err error) error { return keyError(name, s.failure(err)) }

// badEntry counts an entry that cannot be read, and returns its error.
func (s *store[K, V]) badEntry(name string, cause error) error {
	s.counters.BadEntries.Add(1)
	return keyError(name, &phrase.Error{Phrase: ErrBadEntry.Error(), Err: fmt.Errorf("%w: %w", ErrBadEntry, cause)})
}

// overlooks reports whether err is that of a bad entry, which the store takes for a miss.
func (s *store[K, V]) overlooks(err error) bool {
	return err != nil && s.cfg.ReloadBadEntries && errors.Is(err, ErrBadEntry)
}

func valueTooLarge(size, limit int) error {
	return fmt.Errorf("%w: the value has %d bytes, and Config.MaxValueSize is %d", kgen.ErrTooLarge, size, limit)
}

// withoutArguments drops the arguments that Redis echoes for a command that it
// does not know. Those of HELLO and AUTH hold the password.
func withoutArguments(err error) error {
	if message, _, found := strings.Cut(err.Error(), ", with args beginning with"); found {
		return errors.New(message)
	}
	return err
}

// refusal reports whether err is an error reply that begins with code, and
// returns the rest of it.
func refusal(err error, code string) (rest string, ok bool) {
	if reply, ok := rueidis.IsRedisErr(err); ok {
		return strings.CutPrefix(reply.Error(), code)
	}
	return "", false
}

// isMigrating reports whether a command with several keys was refused because
// their slot is on its way to another node.
func isMigrating(err error) bool { return err != nil && codeOf(err) == "TRYAGAIN" }
