// Package rules decides which responses may be stored, for whom and for how long.
// It follows RFC 9111 and RFC 5861, and is stricter about credentials.
// Its functions have no state, and are told the time.
package rules

import (
	"net/http"
	"slices"
	"strings"

	"github.com/kgen/kgen/httpcache/internal/field"
)

// Credentials ranks what a request shows of its user, by how much a response
// must say before it is shared with or from such a request.
type Credentials uint8

const (
	// None is the rank of an anonymous request, and of one whose responses are
	// kept apart under an identity.
	None Credentials = iota
	// Ambient credentials are those that a client sends whatever it asks for: a
	// cookie or a certificate. The response must state its own freshness.
	Ambient
	// Authorization also needs public, s-maxage or must-revalidate.
	Authorization
)

// Request is what the rules need to know of a request.
type Request struct {
	field.CacheControl
	Credentials Credentials
	identified  bool
}

// ReadRequest reads r, for whose user the cache may have an identity.
func ReadRequest(r *http.Request, identified bool) Request {
	req := Request{identified: identified}
	if lines := r.Header["Cache-Control"]; len(lines) > 0 {
		req.CacheControl = field.ParseCacheControl(lines)
	} else {
		for member := range field.Members(r.Header["Pragma"]) {
			req.NoCache = req.NoCache || strings.EqualFold(member, "no-cache")
		}
	}
	switch {
	case identified:
	case len(r.Header["Authorization"]) > 0:
		req.Credentials = Authorization
	case len(r.Header["Cookie"]) > 0, r.TLS != nil && len(r.TLS.PeerCertificates) > 0:
		req.Credentials = Ambient
	}
	return req
}

// Reloads reports whether the request refuses every response that the handler
// has not validated for it.
func (r *Request) Reloads() bool { return r.NoCache || r.MaxAge.Set && r.MaxAge.Value == 0 }

// safe reports whether a method is known to change nothing.
func safe(method string) bool {
	switch method {
	case http.MethodGet, http.MethodHead, http.MethodOptions, http.MethodTrace, "QUERY", "PROPFIND", "REPORT", "SEARCH":
		return true
	}
	return false
}

// overrides are the fields by which a request asks to be taken for another method.
var overrides = [...]string{"X-Http-Method-Override", "X-Http-Method", "X-Method-Override"}

// Changes reports whether r is unsafe, by its own method or by one that it asks to be taken for.
func Changes(r *http.Request) bool {
	for _, name := range overrides {
		for _, method := range r.Header[name] {
			if !safe(strings.ToUpper(method)) {
				return true
			}
		}
	}
	return !safe(r.Method)
}

// Reads reports whether r is a GET or HEAD that does not ask to be taken for anything else.
func Reads(r *http.Request) bool {
	for _, name := range overrides {
		if len(r.Header[name]) > 0 {
			return false
		}
	}
	return r.Method == http.MethodGet || r.Method == http.MethodHead
}

// ForHandler reports whether only the handler can answer a GET or HEAD: it has a
// target that is no path, an upgrade, a field for this hop alone, or a
// precondition that a cache must not evaluate (RFC 9111, section 4.3.2).
func ForHandler(r *http.Request) bool {
	return r.URL.Opaque != "" || hidesFields(r.Header["Connection"]) ||
		len(r.Header["Upgrade"])+len(r.Header["If-Match"])+len(r.Header["If-Unmodified-Since"]) > 0
}

// usualOptions are those of Connection. Some proxies say upgrade in every request.
var usualOptions = []string{"keep-alive", "close", "te", "upgrade"}

// hidesFields reports whether a request's Connection names more than the usual
// options. A proxy drops the fields so named, and the origin's answer for a request
// without them would be stored for all requests with them.
func hidesFields(connection []string) bool {
	for name := range field.Members(connection) {
		if !slices.ContainsFunc(usualOptions, func(option string) bool { return strings.EqualFold(name, option) }) {
			return true
		}
	}
	return false
}
