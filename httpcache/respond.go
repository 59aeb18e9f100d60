package httpcache

import (
	"bytes"
	"net/http"
	"reflect"
	"strings"
	"time"

	"github.com/kgen/kgen/httpcache/internal/field"
	"github.com/kgen/kgen/httpcache/internal/rules"
	"github.com/kgen/kgen/httpcache/internal/store"
)

// maxRanges is the most ranges that a request may ask for. With more it gets the whole body.
const maxRanges = 16

// hit answers with a stored response.
func (x *exchange) hit(r *store.Response, now time.Time, how report) {
	x.count(true)
	x.respond(r, func(h field.Setter) { how.hit(h, r, now) })
}

// giveUp answers a request that has no stored response, and may not wait for the handler.
func (x *exchange) giveUp(how report) {
	x.count(false)
	how.miss(field.Setter{Header: x.w.Header()})
	x.w.WriteHeader(http.StatusGatewayTimeout)
}

// respond sends r, or as much of it as the request asks for. The client's header
// gets copies of the stored lines, since outer middleware may change them.
func (x *exchange) respond(r *store.Response, mark func(field.Setter)) {
	header := x.w.Header()
	// An outer compressor that has announced itself will change the length.
	asStored := len(header["Content-Encoding"]) == 0
	h := r.Fields.ApplyAndReserve(header, reportLines+2)
	if r.ETag != "" && len(header["Etag"]) == 0 {
		h.Set("Etag", x.ownETag(r, asStored))
	}
	if asStored && r.Status != http.StatusNoContent {
		h.Set("Content-Length", r.Length)
	}
	mark(h)

	switch ok := r.Status == http.StatusOK; {
	case ok && rules.NotModified(x.header, header):
		notModified(x.w)
	case x.isHead || len(r.Body) == 0:
		x.w.WriteHeader(r.Status)
	case ok && asStored && x.wantsRanges():
		x.sendRanges(r.Body)
	default:
		x.w.WriteHeader(r.Status)
		_, _ = x.w.Write(r.Body) // nobody is left to tell
	}
}

func notModified(w http.ResponseWriter) {
	for _, name := range [...]string{"Content-Length", "Content-Type", "Content-Encoding", "Content-Language"} {
		delete(w.Header(), name)
	}
	w.WriteHeader(http.StatusNotModified)
}

// ownETag returns the cache's own, which is strong only if the client is sure to get
// the stored bytes. Most compressors show nothing of themselves until they have the body.
func (x *exchange) ownETag(r *store.Response, asStored bool) string {
	accepted := x.header["Accept-Encoding"]
	plainOnly := len(accepted) == 0 || len(accepted) == 1 && accepted[0] == "identity"
	if asStored && (plainOnly || isServers(x.w) || len(r.Fields.Get("Content-Encoding")) > 0) {
		return strings.TrimPrefix(r.ETag, "W/")
	}
	return r.ETag
}

// isServers reports whether w is the writer of an [http.Server], with no middleware around it.
func isServers(w http.ResponseWriter) bool {
	_, hasConnection := w.(interface{ CloseNotify() <-chan bool })
	t := reflect.TypeOf(w)
	return hasConnection && t.Kind() == reflect.Pointer && strings.HasPrefix(t.Elem().PkgPath(), "net/http")
}

func (x *exchange) wantsRanges() bool {
	ranges, _ := field.Single(x.header["Range"])
	return strings.HasPrefix(ranges, "bytes=") && strings.Count(ranges, ",") < maxRanges &&
		x.w.Header().Get("Accept-Ranges") != "none"
}

func (x *exchange) sendRanges(body []byte) {
	header := x.w.Header()
	delete(header, "Content-Length")
	// A date serves If-Range only if no second change can have had the same
	// (RFC 9110, section 8.8.2.2).
	modified, _ := field.Date(header["Last-Modified"])
	if date, _ := field.Date(header["Date"]); !date.After(modified) {
		modified = time.Time{}
	}
	ranges := &http.Request{Method: http.MethodGet, Header: http.Header{"Range": x.header["Range"], "If-Range": x.header["If-Range"]}}
	http.ServeContent(x.w, ranges, "", modified, bytes.NewReader(body))
}
