package httpcache

import (
	"net/http"

	"github.com/kgen/kgen/httpcache/internal/rules"
	"github.com/kgen/kgen/httpcache/internal/store"
)

// getsOuterCookie reports whether outer middleware has set a cookie and said that the page
// depends on it. It may do so for some clients only, who then need pages of their own.
func (x *exchange) getsOuterCookie() bool {
	header := x.w.Header()
	outer := rules.Response{OuterVary: header["Vary"]}
	return len(header["Set-Cookie"]) > 0 && outer.OuterVariesByCookie()
}

// mayGetLateCookie reports whether the answer must not be stored if outer middleware
// sets a cookie as the header goes out. A session library does that when the handler
// has put something in the session, such as the CSRF token that the page repeats.
func (f *fetch) mayGetLateCookie() bool {
	return f.terms.Open && f.answer.OuterVariesByCookie() && !isServers(f.w)
}

// keepUnlessLateCookie is called once the header has gone out.
func (f *fetch) keepUnlessLateCookie(r *store.Response) {
	if len(f.w.Header()["Set-Cookie"]) > 0 {
		f.refuse(rules.OuterCookie)
	} else {
		f.keep(r, nil)
	}
}

// afterHeader calls a function between the header and the body, which a slow client may hold up.
type afterHeader struct {
	http.ResponseWriter
	then func()
}

func (w afterHeader) WriteHeader(status int) {
	w.ResponseWriter.WriteHeader(status)
	w.then()
}
