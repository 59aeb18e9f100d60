package httpcache

import (
	"bytes"
	"errors"
	"io"
	"net/http"
)

// peekBody reports whether r has a body, which no key covers. It returns the
// request to go on with.
//
// The header of an HTTP/3 request does not show that no body follows, so it
// takes a read to find out.
func peekBody(r *http.Request) (_ *http.Request, hasBody bool) {
	if r.ContentLength >= 0 || r.ProtoMajor < 3 || len(r.Header["Expect"]) > 0 {
		return r, r.ContentLength != 0
	}
	if r.Body == nil || r.Body == http.NoBody {
		return r, false
	}
	first := make([]byte, 1)
	n, err := io.ReadFull(r.Body, first)
	if errors.Is(err, io.EOF) {
		return r, false
	}
	whole := r.WithContext(r.Context())
	whole.Body = struct {
		io.Reader
		io.Closer
	}{io.MultiReader(bytes.NewReader(first[:n]), r.Body), r.Body}
	return whole, true
}
