// Package capture stands between a handler and its client, and keeps a copy of
// the response without changing how it streams.
package capture

import (
	"bufio"
	"context"
	"errors"
	"iter"
	"maps"
	"net"
	"net/http"

	"github.com/kgen/kgen/httpcache/internal/field"
)

// Plan is what a [Writer] does with a response.
type Plan uint8

// The plans. Keep turns into Pass as soon as the copy cannot be whole.
const (
	// Pass sends the response on as it is written.
	Pass Plan = iota
	// Keep copies the response. It holds it back too, until the handler flushes.
	Keep
	// Discard sends nothing, so that the client can be given another response.
	Discard
	// Abort is Discard for a body that may be long. Writes fail, so that the handler stops.
	Abort
)

var errAborted = errors.New("httpcache: the rest of the response is not needed")

// Director tells a [Writer] what to do.
type Director interface {
	// Decide is called when the handler has given its final status. It must not
	// change or retain header.
	Decide(status int, header http.Header, own field.Edits) Plan
	// Sending is called just before the handler's header goes to the client,
	// and may add to it. Kept says whether a copy is being made.
	Sending(header http.Header, kept bool)
}

// Writer is the [http.ResponseWriter] that a handler is given. The handler works
// on a copy of the client's header, so that what it sets can be told from what
// outer middleware sets, before or afterwards.
type Writer struct {
	client   http.ResponseWriter
	ctx      context.Context
	director Director
	// OnDropCopy, if set, is called when Keep turns into Pass.
	OnDropCopy func(Flaw)
	// OnBody, if set, is called once, before the handler's first byte or flush.
	OnBody func()

	outer  http.Header // the client's header as it was
	header http.Header // the handler's
	hinted bool        // a 1xx has been sent

	status   int // 0 until the handler gives a final one
	plan     Plan
	sent     bool // the client's header is no longer ours to change
	own      field.Edits
	body     []byte
	limit    int64 // the longest body to keep
	declared int64 // Content-Length, or undeclared
}

// NewWriter returns a Writer that keeps no body longer than limit, nor any after
// ctx is done.
func NewWriter(ctx context.Context, client http.ResponseWriter, director Director, limit int64) *Writer {
	outer := client.Header().Clone()
	header := make(http.Header)
	maps.Copy(header, outer)
	return &Writer{client: client, ctx: ctx, director: director, outer: outer, header: header, limit: limit}
}

// Header implements [http.ResponseWriter].
func (w *Writer) Header() http.Header {
	if w.hinted && len(w.header) == 0 {
		// ReverseProxy clears the header after a 1xx, meaning only its own fields.
		maps.Copy(w.header, w.outer)
	}
	return w.header
}

// WriteHeader implements [http.ResponseWriter].
func (w *Writer) WriteHeader(status int) {
	if w.plan == Keep && status >= http.StatusBadRequest && status != w.status {
		// The error comes too late for the client, but it shows that the body broke
		// off: a template failed, or inner middleware recovered from a panic.
		_ = w.dropCopy(Broken) // the handler's next write will fail too
	}
	switch {
	case w.sent:
		w.client.WriteHeader(status)
	case w.status != 0:
	case status < http.StatusOK && status != http.StatusSwitchingProtocols:
		w.hint(status)
	default:
		w.begin(status)
	}
}

func (w *Writer) hint(status int) {
	h := w.client.Header()
	saved := maps.Clone(h)
	maps.Copy(h, w.header)
	w.client.WriteHeader(status)
	clear(h)
	maps.Copy(h, saved)
	w.hinted = true
}

func (w *Writer) begin(status int) {
	w.status, w.own = status, w.edits()
	w.plan = w.director.Decide(status, w.header, w.own)
	switch w.plan {
	case Pass:
		_ = w.send() // there is no body yet to fail
	case Keep:
		w.reserve()
	case Discard, Abort:
	}
}

// edits returns the handler's part of the header, under canonical names.
func (w *Writer) edits() field.Edits {
	for name, lines := range w.Header() {
		if canonical := http.CanonicalHeaderKey(name); canonical != name && w.outer[name] == nil {
			w.header[canonical] = append(w.header[canonical], lines...)
			delete(w.header, name)
		}
	}
	return field.Diff(w.outer, w.header)
}

// send gives the client the header, and as much of the body as is held back.
func (w *Writer) send() error {
	if w.sent {
		return nil
	}
	w.sent = true
	h := w.client.Header()
	w.own.Apply(h)
	w.director.Sending(h, w.plan == Keep)
	if w.status != 0 {
		w.client.WriteHeader(w.status)
	}
	if len(w.body) == 0 {
		return nil
	}
	_, err := w.client.Write(w.body)
	return err
}

// Write implements [http.ResponseWriter].
func (w *Writer) Write(p []byte) (int, error) {
	if w.status == 0 && !w.sent {
		w.begin(http.StatusOK)
	}
	if len(p) > 0 {
		w.notifyBody()
	}
	if w.plan == Discard {
		return len(p), nil
	}
	if w.plan == Abort {
		return 0, errAborted
	}
	if w.plan == Keep && int64(len(w.body))+int64(len(p)) > w.limit {
		flaw := TooLong
		if w.declared != undeclared {
			flaw = Broken
		}
		if err := w.dropCopy(flaw); err != nil {
			return 0, err
		}
	}
	if w.plan == Keep {
		w.body = append(w.body, p...)
		if !w.sent {
			return len(p), nil
		}
	}
	n, err := w.client.Write(p)
	return n, w.check(err)
}

// FlushError is what [http.ResponseController] calls to flush. The copy goes on.
func (w *Writer) FlushError() error {
	if w.status == 0 && !w.sent {
		w.begin(http.StatusOK)
	}
	w.notifyBody()
	if w.plan == Discard {
		return nil
	}
	if w.plan == Abort {
		return errAborted
	}
	if err := w.send(); err != nil {
		return w.check(err)
	}
	return w.check(http.NewResponseController(w.client).Flush())
}

func (w *Writer) notifyBody() {
	if onBody := w.OnBody; onBody != nil {
		w.OnBody = nil
		onBody()
	}
}

// check gives up the copy if err says that the client is lost, since the handler
// may then stop early.
func (w *Writer) check(err error) error {
	if err != nil && w.plan == Keep && !errors.Is(err, http.ErrNotSupported) {
		_ = w.dropCopy(Broken) // the header is out, so nothing is written
	}
	return err
}

// Flush implements [http.Flusher].
func (w *Writer) Flush() { _ = w.FlushError() }

// Hijack implements [http.Hijacker].
func (w *Writer) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	if w.plan == Keep {
		if err := w.dropCopy(Streamed); err != nil {
			return nil, nil, err
		}
	}
	conn, buffer, err := http.NewResponseController(w.client).Hijack()
	if err == nil {
		w.plan, w.sent = Pass, true
		w.notifyDropCopy(Streamed)
	}
	return conn, buffer, err
}

// CloseNotify implements [http.CloseNotifier], without which Gin cannot stream.
func (w *Writer) CloseNotify() <-chan bool {
	gone := make(chan bool, 1)
	context.AfterFunc(w.ctx, func() { gone <- true })
	return gone
}

// Unwrap lets [http.ResponseController] reach deadlines and full duplex.
func (w *Writer) Unwrap() http.ResponseWriter { return w.client }

// Directors yields the Director of each Writer that w is or wraps, as far as
// Unwrap methods show them.
func Directors(w http.ResponseWriter) iter.Seq[Director] {
	return func(yield func(Director) bool) {
		for w := w; ; {
			if capturing, ok := w.(*Writer); ok && !yield(capturing.director) {
				return
			}
			wrapper, ok := w.(interface{ Unwrap() http.ResponseWriter })
			if !ok {
				return
			}
			w = wrapper.Unwrap()
		}
	}
}
