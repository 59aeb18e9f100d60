package httpcache

import (
	"net/http"
	"slices"

	"github.com/kgen/kgen/httpcache/internal/field"
)

// A refresh comes from the dummy address of RFC 7600. It parses, and no access
// check takes it for loopback or a private network.
const (
	noIP      = "192.0.0.8"
	noAddress = noIP + ":0"
)

var (
	credentialFields = []string{"Authorization", "Proxy-Authorization", "Cookie"}
	addressFields    = []string{
		"X-Forwarded-For", "X-Real-Ip", "X-Client-Ip", "True-Client-Ip", "Cf-Connecting-Ip",
		"Fastly-Client-Ip", "Fly-Client-Ip", "X-Envoy-External-Address",
	}
)

// anonymous returns a copy of the request without the client's address, and without
// the credentials that select neither its key nor a variant.
func (x *exchange) anonymous(vary field.Vary) *http.Request {
	addressless := x.r.Clone(x.r.Context())
	addressless.Header, addressless.RemoteAddr = x.header.Clone(), noAddress
	replace := func(name string, lines ...string) {
		if len(addressless.Header[name]) > 0 && !slices.Contains(vary, name) {
			addressless.Header[name] = lines
		}
	}
	for _, name := range addressFields {
		replace(name, noIP)
	}
	replace("Forwarded", field.ForwardedFor(x.header["Forwarded"], noIP)...)
	if x.key.Identity != "" {
		return addressless
	}

	r := addressless.Clone(x.r.Context())
	for _, name := range credentialFields {
		if !slices.Contains(vary, name) {
			delete(r.Header, name)
		}
	}
	if r.TLS != nil {
		r.TLS = new(*r.TLS)
		r.TLS.PeerCertificates, r.TLS.VerifiedChains = nil, nil
	}
	if !x.hasSameKey(r) {
		return addressless
	}
	return r
}

// hasSameKey reports whether r, which has no credentials, has the request's key.
func (x *exchange) hasSameKey(r *http.Request) (same bool) {
	defer func() { _ = recover() }() // a generator may take the credentials for granted
	name, identity := x.settings.keys(r)
	return name == x.key.Name && identity == ""
}

func hasCertificate(r *http.Request) bool { return r.TLS != nil && len(r.TLS.PeerCertificates) > 0 }
