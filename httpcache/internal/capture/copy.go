package capture

import (
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/kgen/kgen/httpcache/internal/field"
)

const (
	undeclared = -1
	// A finished body is moved if its spare capacity is more than this part of its length.
	spareShare = 8
)

// Flaw is why a copy cannot be whole.
type Flaw uint8

// The flaws.
const (
	Broken   Flaw = iota // the body is cut short, or the client is lost
	TooLong              // the body is longer than the limit
	Streamed             // there are trailers, or the connection is hijacked
)

// reserve makes room for the body, or drops the copy if the header allows no whole one.
func (w *Writer) reserve() {
	w.declared = undeclared
	if lines := w.header["Content-Length"]; len(lines) > 0 {
		line, _ := field.Single(lines)
		length, err := strconv.ParseUint(line, 10, 63)
		switch {
		case err != nil:
			_ = w.dropCopy(Broken) // there is no body yet to fail
			return
		case int64(length) > w.limit:
			_ = w.dropCopy(TooLong)
			return
		}
		w.declared, w.limit = int64(length), int64(length)
		w.body = slices.Grow(w.body, int(length))
	}
	if w.status == http.StatusNoContent {
		w.limit = 0
	}
	if len(w.own.Get("Trailer")) > 0 {
		_ = w.dropCopy(Streamed)
	}
}

// dropCopy turns Keep into Pass.
func (w *Writer) dropCopy(flaw Flaw) error {
	w.plan = Pass
	w.notifyDropCopy(flaw)
	err := w.send()
	w.body = nil
	return err
}

func (w *Writer) notifyDropCopy(flaw Flaw) {
	if w.OnDropCopy != nil {
		w.OnDropCopy(flaw)
	}
}

// Finish is called when the handler has returned. It returns the body, if a whole
// copy was kept. A response that is held back stays so, for Release to send.
//
// A handler that wrote nothing has given no response: Echo, for one, writes its
// errors only after all middleware has returned.
func (w *Writer) Finish() (body []byte, whole bool) {
	if w.status == 0 && !w.sent {
		w.own = w.edits()
		_ = w.send() // there is no body to fail
	}
	trailers := w.trailers()
	cut := w.declared != undeclared && w.declared != int64(len(w.body))
	switch {
	case w.plan != Keep:
	case cut || w.ctx.Err() != nil:
		_ = w.dropCopy(Broken) // nobody is left to tell
	case len(trailers) > 0:
		_ = w.dropCopy(Streamed)
	}
	if w.sent {
		for _, name := range trailers {
			w.client.Header()[name] = w.header[name]
		}
	}
	if cap(w.body)-len(w.body) > len(w.body)/spareShare {
		w.body = slices.Clone(w.body)
	}
	return w.body, w.plan == Keep
}

// trailers returns the keys of the handler's header that hold trailers.
func (w *Writer) trailers() (names []string) {
	for name := range field.Members(w.own.Get("Trailer")) {
		names = append(names, http.CanonicalHeaderKey(name))
	}
	for name := range w.header {
		if strings.HasPrefix(name, http.TrailerPrefix) {
			names = append(names, name)
		}
	}
	return names
}

// Sent reports whether the client has been given the start of the response.
func (w *Writer) Sent() bool { return w.sent }

// Release sends a response that is held back, as the handler wrote it.
func (w *Writer) Release() {
	w.plan = Pass
	_ = w.send() // nobody is left to tell
}

// Detach makes w a plain way to the client, for middleware that still writes to
// it after the handler has returned or panicked. What is held back is dropped.
func (w *Writer) Detach() {
	w.plan, w.sent, w.hinted, w.header, w.body = Pass, true, false, w.client.Header(), nil
}
