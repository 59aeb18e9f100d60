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

// reserve makes room for the body, and reports whether the header allows a whole
// copy. One with trailers is not whole.
func (w *Writer) reserve() bool {
	w.declared = undeclared
	if lines := w.header["Content-Length"]; len(lines) > 0 {
		line, _ := field.Single(lines)
		length, err := strconv.ParseUint(line, 10, 63)
		if err != nil || int64(length) > w.limit {
			return false
		}
		w.declared, w.limit = int64(length), int64(length)
		w.body = slices.Grow(w.body, int(length))
	}
	if w.status == http.StatusNoContent {
		w.limit = 0
	}
	return len(w.own.Get("Trailer")) == 0
}

// dropCopy turns Keep into Pass.
func (w *Writer) dropCopy() error {
	w.plan = Pass
	w.notifyDropCopy()
	err := w.send()
	w.body = nil
	return err
}

func (w *Writer) notifyDropCopy() {
	if w.OnDropCopy != nil {
		w.OnDropCopy()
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
	if w.plan == Keep && (cut || len(trailers) > 0 || w.ctx.Err() != nil) {
		_ = w.dropCopy() // nobody is left to tell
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
