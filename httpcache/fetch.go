package httpcache

import (
	"net/http"
	"strconv"
	"time"

	"github.com/kgen/kgen/httpcache/internal/capture"
	"github.com/kgen/kgen/httpcache/internal/field"
	"github.com/kgen/kgen/httpcache/internal/flight"
	"github.com/kgen/kgen/httpcache/internal/rules"
	"github.com/kgen/kgen/httpcache/internal/store"
)

// fetch is an exchange for which the handler runs. It runs once at most: routers
// keep state that a second run would trip over.
type fetch struct {
	exchange
	run     *flight.Run[flightKey]
	started store.LogicalTime
	old     *store.Response // what the handler's answer will confirm or replace, or nil
	report  report

	fill      fillKey       // 0 unless the request is a fill, or may lead to one
	filling   bool          // the handler is asked for more than a client wants
	unchanged *http.Request // r before the handler had it, if a refresh may have to fill

	answer    rules.Response // its Status is 0 until the handler gives one
	terms     rules.Terms    // on which the answer is being kept
	nonces    []string       // of the answer's content security policy
	untyped   bool           // the answer leaves its Content-Type to the server
	ifBody    rules.Refusal  // why the answer is not stored, unless it turns out blank
	confirmed bool           // the answer is a 304 for old
	aborted   bool           // nobody needs the answer's body
	fallback  *store.Response
	settled   bool // it is known what becomes of the answer
}

func (x *exchange) fetch(found lookup, run *flight.Run[flightKey]) {
	f := &fetch{exchange: *x, run: run, started: x.cache.store.Now(), old: found.response, report: report{forward: found.reason}}
	f.header, f.missed = x.header.Clone(), found.reason
	f.answer = rules.Response{
		OuterVary: x.w.Header()["Vary"], OuterCookie: len(x.w.Header()["Set-Cookie"]) > 0,
		Targeted: x.cache.cfg.CDNCacheControl, Requested: time.Now(),
	}
	x.counted = true // f takes that over
	defer f.count(false)
	defer f.refuse(rules.Incomplete) // after a panic
	f.planFill()

	w := capture.NewWriter(x.r.Context(), x.w, f, x.cache.cfg.maxBodySize())
	w.OnDropCopy, w.OnBody = f.dropped, f.bodyBegins
	defer w.Detach()
	f.call(w)

	switch {
	case f.fallback != nil:
		f.settle(flight.Covered, rules.KeepsStored)
		f.hit(f.fallback, time.Now(), f.report)
	case f.confirmed:
		renewed, connection := f.renew()
		connection.Apply(f.w.Header())
		f.hit(renewed, time.Now(), f.report)
	case f.aborted:
		f.report.miss(f.answer.Own.ApplyAndReserve(f.w.Header(), reportLines))
		notModified(f.w)
	default:
		f.finish(w)
	}
}

// call runs the handler. A panic goes on up, unless the client has another answer coming.
func (f *fetch) call(w *capture.Writer) {
	if f.refresh != nil && f.refresh.cache.Closed() {
		return
	}
	returned := false
	defer func() {
		if !returned && !w.Sent() && (f.aborted || f.findFallback()) {
			logPanic(f.r, recover())
		}
	}()
	r := f.r
	if r.ProtoMajor >= 3 {
		r = r.WithContext(withServer(r.Context()))
	}
	switch {
	case f.old != nil && !f.isHead:
		r = r.Clone(r.Context())
		rules.AskIfModified(r.Header, f.old.Fields)
	case f.filling:
		r = r.Clone(r.Context())
		rules.AskForWhole(r.Header)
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
	switch {
	case f.isHead:
		f.applyHead()
		return capture.Pass
	case f.isOwnRefresh() && f.refresh.refusedBy(status),
		(status == http.StatusNotModified || status == http.StatusPartialContent) && f.startFill(header):
		f.settle(flight.Abandoned, rules.Status)
		return capture.Pass
	}

	refusal := f.readAnswer(header)
	if refusal == rules.NotRefused {
		return capture.Keep
	}
	if f.mayBeBlank() && !f.filling {
		f.ifBody, f.report.detail = refusal, refusal.String()
		return capture.Pass
	}
	f.refuse(refusal)
	f.aborted = f.filling && status == http.StatusOK && (f.isOwnRefresh() || rules.NotModified(f.header, header))
	if f.aborted {
		return capture.Abort
	}
	return capture.Pass
}

// readAnswer returns why the answer's header rules out storing it, if it does.
func (f *fetch) readAnswer(header http.Header) (refusal rules.Refusal) {
	_, typed := header["Content-Type"]
	f.untyped = !typed && len(f.answer.Own.Get("Content-Encoding")) == 0
	f.nonces = rules.Nonces(header)
	f.terms, refusal = rules.Storable(&f.request, &f.answer, header)
	length, _ := strconv.ParseInt(header.Get("Content-Length"), 10, 64)
	switch {
	case refusal != rules.NotRefused:
		return refusal
	case length > f.cache.cfg.maxBodySize():
		return rules.TooLarge
	case !f.terms.Useful(f.terms.Received) && !f.mayBecomeFresh(f.terms):
		return rules.Stale
	}
	return rules.NotRefused
}

// mayBecomeFresh reports whether a response is fresh, or may be once it has been given a lifetime.
func (f *fetch) mayBecomeFresh(terms rules.Terms) bool {
	terms.Assume(f.cache.cfg.DefaultTTL)
	return terms.Left(terms.Received) > 0 || terms.Open && f.settings.policy != nil
}

// Sending is called when the answer goes to the client as the handler wrote it.
func (f *fetch) Sending(header http.Header, kept bool) {
	if kept {
		f.run.Flushed()
	}
	f.report.miss(field.Setter{Header: header})
}

// bodyBegins is called before any of the answer's body is written or flushed.
func (f *fetch) bodyBegins() {
	if f.ifBody != rules.NotRefused {
		f.refuse(f.ifBody)
	}
}

// dropped is called when the copy of the answer cannot be whole.
func (f *fetch) dropped(flaw capture.Flaw) {
	f.refuse([...]rules.Refusal{capture.Broken: rules.Incomplete, capture.TooLong: rules.TooLarge, capture.Streamed: rules.Stream}[flaw])
	if f.filling && f.isOwnRefresh() {
		f.refresh.stop()
	}
}

// finish stores the answer if it can. One that is still held back is then served
// like any stored response, with its ETag, conditions and ranges.
func (f *fetch) finish(w *capture.Writer) {
	if f.answer.Status == 0 || f.ifBody != rules.NotRefused {
		f.refuse(rules.Empty) // a body would have settled it
	}
	if body, whole := w.Finish(); whole {
		// The bound is for a client that reads slowly, and so holds the handler up.
		f.terms.Completed(min(time.Since(f.terms.Received), f.cache.cfg.MaxWait))
		fields := f.answer.Own
		if f.untyped && len(body) > 0 {
			// The server would do this, but not for the policy, nor from the whole body for a range.
			fields = fields.With(field.Edit{Name: "Content-Type", Lines: []string{http.DetectContentType(body)}})
		}
		response, connection := f.newResponse(f.answer.Status, fields, body, f.terms)
		switch {
		case rules.HoldsNonce(f.nonces, fields, body):
			f.refuse(rules.Nonce)
		case len(body) == 0 && f.mayBeBlank():
			f.refuse(rules.Empty)
		case !f.mayGetLateCookie():
			f.keep(response, nil)
		case w.Sent():
			f.keepUnlessLateCookie(response)
		default:
			f.w = afterHeader{f.w, func() { f.keepUnlessLateCookie(response) }}
		}
		if (f.report.stored || !f.settled || f.filling && response.Status == http.StatusOK) && !w.Sent() {
			connection.Apply(f.w.Header())
			f.respond(response, f.report.miss)
			return
		}
	}
	w.Release()
}

// mayBeBlank reports whether the answer has the header of a bare 200, where there was a page
// that may still be served. Gin sends one, and no body, for a handler that gives up.
func (f *fetch) mayBeBlank() bool {
	return f.answer.Status == http.StatusOK && f.untyped && len(f.answer.Own.Get("Content-Length")) == 0 &&
		f.old != nil && len(f.old.Body) > 0 && f.old.Servable(time.Now())
}
