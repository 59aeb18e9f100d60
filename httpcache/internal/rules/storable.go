package rules

import (
	"net/http"
	"slices"
	"time"

	"github.com/kgen/kgen/httpcache/internal/field"
)

// Response is what the rules need to know of a response.
type Response struct {
	Status int
	Own    field.Edits // the fields that the handler set
	// OuterVary is the Vary of outer middleware, which holds even if the handler replaced it.
	OuterVary []string
	// OuterCookie says that outer middleware has set a cookie.
	OuterCookie bool
	// Targeted says that a CDN-Cache-Control takes the place of Cache-Control and Expires.
	Targeted bool

	Requested, Received time.Time
}

// Storable returns the terms on which resp may be stored, or why there are none.
// Besides the handler's fields, header has those of outer middleware. They are
// never stored, but what they say of caching holds.
func Storable(req *Request, resp *Response, header http.Header) (Terms, Refusal) {
	cc, expires := directives(resp, header)
	vary, selectable := selectingFields(resp, header)
	terms := Terms{
		Vary:        vary,
		Tags:        field.Tags(header["Cache-Tag"]),
		Validatable: len(resp.Own.Get("Etag"))+len(resp.Own.Get("Last-Modified")) > 0,
		Received:    resp.Received,
	}
	stated := terms.readFreshness(&cc, expires, resp, header)
	terms.Audience = audience(&cc, &terms)
	if resp.Status >= http.StatusInternalServerError {
		terms.limitError()
	}

	switch {
	case cc.NoStore:
		return terms, NoStore
	case cc.Private && !req.identified:
		return terms, Private
	case len(resp.Own.Get("Set-Cookie")) > 0:
		return terms, SetsCookie
	case !selectable:
		return terms, VariesByAll
	case isEventStream(header):
		return terms, Stream
	case !storableStatus(resp.Status, cc.MustUnderstand), !stated && !cc.Public && !cc.Private && !cacheableByDefault(resp.Status):
		return terms, Status
	case !stated && resp.mayHoldOuterCookie():
		return terms, OuterCookie
	case req.Credentials <= terms.Audience:
		return terms, NotRefused
	case req.Credentials == Authorization:
		return terms, RequestAuthorization
	}
	return terms, RequestCookie
}

func directives(resp *Response, header http.Header) (cc field.CacheControl, expires []string) {
	if resp.Targeted {
		if cc, ok := field.ParseTargeted(header["Cdn-Cache-Control"]); ok {
			return cc, nil
		}
	}
	return field.ParseCacheControl(header["Cache-Control"]), header["Expires"]
}

// mayHoldOuterCookie reports whether outer middleware has set a cookie and said that
// the page depends on it, as when a form repeats a CSRF token. Vary does not keep such
// pages apart: every new visitor comes without the cookie.
func (resp *Response) mayHoldOuterCookie() bool {
	return resp.OuterCookie && resp.OuterVariesByCookie()
}

// OuterVariesByCookie reports whether outer middleware has said that the page depends on cookies.
func (resp *Response) OuterVariesByCookie() bool {
	vary, _ := field.ParseVary(resp.OuterVary)
	return slices.Contains(vary, "Cookie")
}

// audience returns the highest rank of request that may share a response.
//
// With credentials, a response that is stale at once needs public: a validator
// such as Last-Modified is often the same for the pages of two users.
func audience(cc *field.CacheControl, terms *Terms) Credentials {
	switch {
	case terms.Open, terms.Lifetime == 0 && !cc.Public:
		return None
	case cc.Public || cc.SMaxAge.Set || cc.MustRevalidate:
		return Authorization
	}
	return Ambient
}

// selectingFields returns the request fields on which resp depends.
func selectingFields(resp *Response, header http.Header) (field.Vary, bool) {
	all, allOK := field.ParseVary(slices.Concat(resp.OuterVary, header["Vary"]))
	own, ownOK := field.ParseVary(resp.Own.Get("Vary"))
	if len(resp.Own.Get("Content-Encoding")) > 0 {
		// An encoded body depends on it, whether or not the handler says so.
		own = own.With("Accept-Encoding")
	}
	// An outer compressor varies what it makes of the body, not the body.
	all = slices.DeleteFunc(all, func(name string) bool { return name == "Accept-Encoding" })
	return all.With(own...), allOK && ownOK
}

func storableStatus(status int, mustUnderstand bool) bool {
	switch status {
	case http.StatusPartialContent, http.StatusNotModified, http.StatusPreconditionFailed,
		http.StatusRequestedRangeNotSatisfiable, http.StatusExpectationFailed:
		return false // these answer fields of one request
	case http.StatusPreconditionRequired, http.StatusTooManyRequests,
		http.StatusRequestHeaderFieldsTooLarge, http.StatusNetworkAuthenticationRequired:
		return false // RFC 6585
	}
	return status >= http.StatusOK && (!mustUnderstand || http.StatusText(status) != "")
}

// cacheableByDefault follows RFC 9110, section 15.1.
func cacheableByDefault(status int) bool {
	switch status {
	case http.StatusOK, http.StatusNonAuthoritativeInfo, http.StatusNoContent,
		http.StatusMultipleChoices, http.StatusMovedPermanently, http.StatusPermanentRedirect,
		http.StatusNotFound, http.StatusMethodNotAllowed, http.StatusGone, http.StatusRequestURITooLong,
		http.StatusNotImplemented:
		return true
	}
	return false
}

// isEventStream reports whether the body is a stream of events, and not a page.
func isEventStream(h http.Header) bool {
	mediaType := field.MediaType(h.Get("Content-Type"))
	return mediaType == "text/event-stream" || mediaType == "multipart/x-mixed-replace"
}

// Failure reports whether status is an error in the sense of stale-if-error.
func Failure(status int) bool {
	switch status {
	case http.StatusInternalServerError, http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		return true
	}
	return false
}
