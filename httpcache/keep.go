package httpcache

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/kgen/kgen/httpcache/internal/field"
	"github.com/kgen/kgen/httpcache/internal/flight"
	"github.com/kgen/kgen/httpcache/internal/rules"
	"github.com/kgen/kgen/httpcache/internal/store"
)

// newResponse returns a response as it would be stored, and the fields that are
// for this client's connection alone.
func (f *fetch) newResponse(status int, fields field.Edits, body []byte, terms rules.Terms) (*store.Response, field.Edits) {
	fields, connection := fields.Split()
	r := &store.Response{
		Status: status, Fields: fields, Body: body,
		Length: strconv.Itoa(len(body)), Date: terms.Received.UTC().Format(http.TimeFormat),
		Terms: terms, Selection: terms.Vary.Select(f.header),
		Path: strings.Clone(f.path), Started: f.started, Generation: f.settings.generation,
	}
	if len(fields.Get("Date")) == 0 {
		r.Fields = fields.With(field.Edit{Name: "Date", Lines: []string{r.Date}})
	}
	if status == http.StatusOK && len(fields.Get("Etag")) == 0 {
		r.ETag = fmt.Sprintf(`W/"%x-%016x"`, len(body), xxhash.Sum64(body))
	}
	return r, connection
}

// refusals are those of the store.
var refusals = [...]rules.Refusal{
	store.Outdated: rules.Invalidated, store.TooLarge: rules.TooLarge, store.Declined: rules.Declined, store.Inferior: rules.KeepsStored,
}

// keep stores r if the policy agrees, and settles the fetch. If r has its body
// from a stored response, renews is that one.
func (f *fetch) keep(r, renews *store.Response) {
	if refusal := f.put(r, renews); refusal != rules.NotRefused {
		f.refuse(refusal)
		return
	}
	f.report.stored = true
	f.cache.counters.stored.Add(1)
	if r.Left(time.Now()) > 0 {
		f.settle(flight.Shared, rules.NotRefused)
	} else {
		f.settle(flight.Unshared, rules.NotRefused)
	}
	if f.settings.onSet != nil {
		f.settings.onSet(f.key.Name, max(r.Left(r.Received), 0))
	}
}

func (f *fetch) put(r, renews *store.Response) rules.Refusal {
	ttl, wanted := f.cache.cfg.DefaultTTL, true
	if policy := f.settings.policy; policy != nil {
		header := make(http.Header, len(r.Fields))
		r.Fields.Apply(header)
		ttl, wanted = policy(f.r, r.Status, header, int64(len(r.Body)))
	}
	r.Assume(ttl)

	switch {
	case f.settings.generation != f.cache.settings.Load().generation:
		// The key was made before SetKeyGenerator, and the start time may be from after.
		return rules.Invalidated
	case !wanted:
		return rules.Policy
	case !r.Useful(r.Received):
		return rules.Stale
	}
	return refusals[f.cache.store.Put(f.key, r, f.header, renews)]
}

// renew returns old with the fields of the answer, which has no body, and stores
// it if those still allow that.
func (f *fetch) renew() (*store.Response, field.Edits) {
	updated := f.answer
	updated.Status, updated.Own = f.old.Status, rules.Update(f.old.Fields, f.answer.Own)
	header := f.w.Header().Clone()
	updated.Own.Apply(header)
	terms, refusal := rules.Storable(&f.request, &updated, header)
	// The body is the old one, so it still depends on all that it did.
	terms.Vary, terms.Tags = terms.Vary.With(f.old.Vary...), field.Union(terms.Tags, f.old.Tags)

	r, connection := f.newResponse(updated.Status, updated.Own, f.old.Body, terms)
	switch {
	case refusal != rules.NotRefused:
		f.refuse(refusal)
	case rules.Contradicts(f.answer.Own, f.old.Fields):
		f.refuse(rules.Status)
	default:
		f.keep(r, f.old)
	}
	return r, connection
}

// applyHead renews or removes old, by the answer to a HEAD (RFC 9111, section 4.3.5).
func (f *fetch) applyHead() {
	status := f.answer.Status
	if f.old == nil || status == http.StatusNotModified || failure(status) {
		return
	}
	if status == http.StatusOK && f.old.Status == status && rules.Confirms(f.answer.Own, f.old.Fields, len(f.old.Body)) {
		f.renew()
	}
	f.removeOld()
}
