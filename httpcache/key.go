package httpcache

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
)

// KeyGenerator names the response to a GET or HEAD. Requests share a response only
// if they have the same key, identity, scheme and Host, agree in what proxies forward
// of those two, and match under its Vary.
//
// An empty identity means shared. Any other must come from trusted
// authentication: whoever can claim it is given that user's responses, the
// private ones included.
type KeyGenerator func(r *http.Request) (key, identity string)

// DefaultKeyGenerator gives the request's URL, such as "https://example.com/a?b=c".
func DefaultKeyGenerator(r *http.Request) (key, identity string) {
	mark := ""
	if r.URL.RawQuery != "" || r.URL.ForceQuery {
		mark = "?"
	}
	return scheme(r) + "://" + r.Host + r.URL.EscapedPath() + mark + r.URL.RawQuery, ""
}

// PathBasedKeyGenerator gives the path alone, such as "/a".
func PathBasedKeyGenerator(r *http.Request) (key, identity string) { return r.URL.EscapedPath(), "" }

// KeyWithoutQuery returns a generator that gives the URL up to its query.
func KeyWithoutQuery() KeyGenerator {
	return func(r *http.Request) (key, identity string) {
		return scheme(r) + "://" + r.Host + r.URL.EscapedPath(), ""
	}
}

// KeyWithUserID returns a generator that gives the URL, and a request header as
// the identity. Authentication in front of the cache must set that header, and
// delete it from every request that it has not authenticated.
func KeyWithUserID(header string) KeyGenerator {
	header = http.CanonicalHeaderKey(header)
	return func(r *http.Request) (key, identity string) {
		key, _ = DefaultKeyGenerator(r)
		return key, strings.Join(r.Header[header], "\n") // which no line can hold
	}
}

// KeyWithVaryHeaders returns a generator that gives the URL and, each on a line of
// its own, some request headers. Their values make keys, not variants, so
// Config.MaxVariants does not bound them.
func KeyWithVaryHeaders(names []string) KeyGenerator {
	canonical := make([]string, len(names))
	for i, name := range names {
		canonical[i] = http.CanonicalHeaderKey(name)
	}
	return func(r *http.Request) (key, identity string) {
		key, _ = DefaultKeyGenerator(r)
		b := []byte(key)
		for _, name := range canonical {
			b = fmt.Appendf(b, "\n%s: %q", name, r.Header[name])
		}
		return string(b), ""
	}
}

// scheme returns that of the connection. A client or outer middleware can claim
// another in the URL, and a handler may believe either, so then it has both.
func scheme(r *http.Request) string {
	actual := "http"
	if r.TLS != nil {
		actual = "https"
	}
	if r.URL.Scheme == "" || r.URL.Scheme == actual {
		return actual
	}
	return actual + "+" + url.QueryEscape(r.URL.Scheme)
}

// rewrittenPath returns the path that the client asked for if outer middleware has
// changed it, and otherwise "".
func rewrittenPath(r *http.Request) string {
	path, _, _ := strings.Cut(r.RequestURI, "?")
	if path == r.URL.Path || path == "" {
		return ""
	}
	if path[0] != '/' {
		_, hostAndPath, _ := strings.Cut(path, "://")
		path = strings.TrimLeftFunc(hostAndPath, func(c rune) bool { return c != '/' })
	}
	if path, err := url.PathUnescape(path); err == nil && path != r.URL.Path {
		return path
	}
	return ""
}
