package httpcache

import (
	"net/http"
	"time"

	"github.com/kgen/kgen/httpcache/internal/capture"
	"github.com/kgen/kgen/httpcache/internal/field"
	"github.com/kgen/kgen/httpcache/internal/flight"
	"github.com/kgen/kgen/httpcache/internal/rules"
	"github.com/kgen/kgen/httpcache/internal/store"
)

// streamWaitShare cuts the wait for a response that has been flushed to this part
// of MaxWait. It may be a proxied page that ends at once, or a stream that never does.
const streamWaitShare = 5

// fetch is an exchange for which the handler runs. It runs once at most: routers
// keep state that a second run would trip over.
type fetch struct {
	exchange
	flight  *flight.Flight[flightKey]
	started store.LogicalTime
	old     *store.Response // what the handler's answer will confirm or replace, or nil
	report  report

	answer    rules.Response // its Status is 0 until the handler gives one
	terms     rules.Terms    // on which the answer is being kept
	untyped   bool           // the answer leaves its Content-Type to the server
	confirmed bool           // the answer is a 304 for old
	fallback  *store.Response
	streaming *time.Timer
}

func (x *exchange) fetch(found lookup, led *flight.Flight[flightKey]) {
	defer led.Finish(flight.Abandoned)
	f := &fetch{
		exchange: *x, flight: led, started: x.cache.store.Now(), old: found.response,
		report: report{forward: found.reason}, answer: rules.Response{OuterVary: x.w.Header()["Vary"], Requested: time.Now()},
	}
	f.header = x.header.Clone()
	x.counted = true // f takes that over
	defer f.count(false)

	w := capture.NewWriter(x.r.Context(), x.w, f, min(x.cache.cfg.MaxBodySize, x.cache.cfg.MaxBytes))
	w.OnDropCopy = f.unshared
	defer w.Detach()
	f.call(w)

	switch {
	case f.fallback != nil:
		f.flight.Finish(flight.Failed)
		f.hit(f.fallback, time.Now(), f.report)
	case f.confirmed:
		renewed, connection := f.renew()
		connection.Apply(f.w.Header())
		f.hit(renewed, time.Now(), f.report)
	default:
		f.finish(w)
	}
}

// call runs the handler. A panic goes on up, unless a stored response may stand in.
func (f *fetch) call(w *capture.Writer) {
	returned := false
	defer func() {
		if f.streaming != nil {
			f.streaming.Stop()
		}
		if !returned && !w.Sent() && f.findFallback() {
			logPanic(f.r, recover())
		}
	}()
	r := f.r
	if f.old != nil && !f.isHead {
		r = r.Clone(r.Context())
		rules.AskIfModified(r.Header, f.old.Fields)
	}
	f.next.ServeHTTP(w, r)
	returned = true
}

// findFallback looks in the store again, since old may have been invalidated.
func (f *fetch) findFallback() bool {
	if found := f.find(); f.coversFailure(found) {
		f.fallback = found.response
	}
	return f.fallback != nil
}

// Decide is called with the handler's header, and before its body.
func (f *fetch) Decide(status int, header http.Header, own field.Edits) capture.Plan {
	f.answer.Status, f.answer.Own, f.answer.Received = status, own, time.Now()
	if f.old != nil {
		f.report.forwardStatus = status
	}
	f.confirmed = !f.isHead && status == http.StatusNotModified && f.old != nil && f.old.Validatable
	if f.confirmed || rules.Failure(status) && f.findFallback() {
		return capture.Discard
	}
	f.count(false)
	if f.isHead {
		f.applyHead()
		return capture.Pass
	}

	_, typed := header["Content-Type"]
	f.untyped = !typed && len(own.Get("Content-Encoding")) == 0
	var storable bool
	f.terms, storable = rules.Storable(&f.request, &f.answer, header)
	if storable && f.mayBeWorthStoring() {
		return capture.Keep
	}
	f.unshared()
	return capture.Pass
}

// mayBeWorthStoring reports whether the answer may turn out worth storing.
func (f *fetch) mayBeWorthStoring() bool {
	terms := f.terms
	terms.Assume(f.cache.cfg.DefaultTTL)
	return terms.Useful(terms.Received) || terms.Open && f.settings.policy != nil
}

// Sending is called when the answer goes to the client as the handler wrote it.
func (f *fetch) Sending(header http.Header, kept bool) {
	if kept {
		f.streaming = time.AfterFunc(f.cache.cfg.MaxWait/streamWaitShare, func() { f.flight.Finish(flight.Unshared) })
	}
	f.report.miss(field.Setter{Header: header})
}

// finish stores the answer if it can. One that is still held back is then served
// like any stored response, with its ETag, conditions and ranges.
func (f *fetch) finish(w *capture.Writer) {
	if body, whole := w.Finish(); whole {
		fields := f.answer.Own
		if f.untyped && len(body) > 0 {
			// The server would do this, but not for the policy, nor from the whole body for a range.
			fields = fields.With(field.Edit{Name: "Content-Type", Lines: []string{http.DetectContentType(body)}})
		}
		response, connection := f.newResponse(f.answer.Status, fields, body, f.terms)
		f.report.stored = f.keep(response, nil)
		if f.report.stored && !w.Sent() {
			connection.Apply(f.w.Header())
			f.respond(response, f.report.miss)
			return
		}
	}
	f.unshared()
	w.Release()
}

// unshared tells the waiters that the answer is not for them, as soon as that is
// clear, and removes the response that it supersedes.
func (f *fetch) unshared() {
	switch status := f.answer.Status; {
	case f.r.Context().Err() != nil, f.isHead:
		f.flight.Finish(flight.Abandoned)
	case status >= http.StatusInternalServerError:
		f.flight.Finish(flight.Failed)
	default:
		f.removeOld()
		f.flight.Finish(flight.Unshared)
	}
}

func (f *fetch) removeOld() {
	if f.old != nil {
		f.cache.store.Remove(f.key, f.old)
	}
}
