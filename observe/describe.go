package observe

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strconv"
	"strings"
	"syscall"
	"unicode/utf8"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/backend/hint"
	"github.com/kgen/kgen/internal/backend/phrase"
)

const (
	maxKeys       = 16
	maxKeyBytes   = 256
	maxErrorBytes = 4096
)

func keyTexts[K any](keys []K) []string {
	var texts []string
	for _, key := range keys[:min(len(keys), maxKeys)] {
		format := "%v"
		if _, ok := any(key).([]byte); ok {
			format = "%s"
		}
		texts = append(texts, recordable(fmt.Sprintf(format, key), maxKeyBytes))
	}
	return texts
}

// recordable cuts text after limit bytes, and escapes those that are not UTF-8:
// one such byte makes an OTLP exporter drop its whole batch.
func recordable(text string, limit int) string {
	var b strings.Builder
	for i := 0; i < len(text); {
		r, size := utf8.DecodeRuneInString(text[i:])
		switch {
		case i+size > limit:
			return b.String() + "…"
		case r == utf8.RuneError && size == 1:
			b.WriteString(`\x` + strconv.FormatUint(uint64(text[i]), 16))
		default:
			b.WriteRune(r)
		}
		i += size
	}
	return b.String()
}

// panicked is the result of a call that did not return.
var panicked = Result{Outcome: Failed, ErrorType: "panic", ErrorText: "the call panicked, or called runtime.Goexit"}

// failure returns the result of a call that returned err.
func failure(err error, quote bool) Result {
	result := Result{Outcome: Failed}
	result.ErrorType, result.ErrorText = classify(err)
	switch {
	case result.ErrorType == "canceled":
		result.Outcome = Canceled
	case errors.Is(err, kgen.ErrNotFound):
		return Result{Outcome: Miss}
	case result.ErrorType == "load_aborted", hint.FromLoader(err): // it says nothing of this store
	case errors.Is(err, kgen.ErrUnavailable):
		result.ErrorType = "unavailable"
	case errors.Is(err, phrase.ErrBadEntry):
		result.ErrorType = "bad_entry"
	}
	if quote {
		result.ErrorText = recordable(err.Error(), maxErrorBytes)
	} else if own, ok := errors.AsType[*phrase.Error](err); ok {
		result.ErrorText = own.Phrase
	}
	return result
}

// knownErrors have texts that are fixed, and so hold no key. The first match counts.
var knownErrors = []struct {
	err      error
	typeName string
}{
	{kgen.ErrLoadAborted, "load_aborted"},
	{kgen.ErrClosed, "closed"},
	{kgen.ErrTooLarge, "too_large"},
	{kgen.ErrInvalidKey, "invalid_key"},
	{context.Canceled, "canceled"},
	{context.DeadlineExceeded, "timeout"},
	{os.ErrDeadlineExceeded, "timeout"},
	{net.ErrClosed, "network"},
	{io.EOF, "other"},
	{io.ErrUnexpectedEOF, "other"},
}

// classify describes err in words that come from the program's code alone.
// Striking the key from the error's own text would not do: a back end quotes it
// encoded or cut short, a loader quotes what it derived from it, and an error of
// Entries quotes a key that the call was never given.
func classify(err error) (typeName, text string) {
	for _, known := range knownErrors {
		if errors.Is(err, known.err) {
			return known.typeName, known.err.Error()
		}
	}
	typeName = "other"
	if _, ok := errors.AsType[*net.OpError](err); ok {
		typeName = "network"
	}
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		return typeName, errno.Error()
	}
	if errors.Is(err, kgen.ErrUnavailable) {
		return typeName, kgen.ErrUnavailable.Error()
	}
	for cause := err; cause != nil; cause = errors.Unwrap(cause) {
		err = cause
	}
	return typeName, fmt.Sprintf("%T (its text is recorded only with RecordKeys)", err)
}
