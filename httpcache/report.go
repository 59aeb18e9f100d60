package httpcache

import (
	"strconv"
	"time"

	"github.com/kgen/kgen/httpcache/internal/field"
	"github.com/kgen/kgen/httpcache/internal/store"
)

// reason is why a request went to the handler.
type reason uint8

const (
	forBypass reason = iota + 1
	forMethod
	forURIMiss
	forVaryMiss
	forRequest
	forStale
	forCredentials // the stored response is not for requests with these
	reasons
)

// String returns the word of RFC 9211, which has none for credentials.
func (r reason) String() string {
	return [reasons]string{"", "bypass", "method", "uri-miss", "vary-miss", "request", "stale", "credentials"}[r]
}

// report tells the client how the cache handled its request. The zero value is a plain hit.
type report struct {
	forward       reason
	forwardStatus int // the handler's, if it was asked about a stored response
	stored        bool
	collapsed     bool
	detail        string
}

// reportLines is the most lines that a report adds to a header.
const reportLines = 5

func (p report) miss(h field.Setter) {
	h.Set("X-Cache", "MISS")
	// These would be those of a cache behind this one.
	delete(h.Header, "X-Cache-Date")
	delete(h.Header, "X-Cache-Age")
	h.Add("Cache-Status", string(p.appendStatus(nil)))
}

// hit cuts the three values that change with time from one string.
func (p report) hit(h field.Setter, r *store.Response, now time.Time) {
	age := r.Age(now).Truncate(time.Second)
	b := appendSeconds(make([]byte, 0, 128), min(age, field.Forever))
	endOfAge := len(b)
	b = appendSeconds(b, now.Sub(r.Received))
	endOfResidence := len(b)
	b = appendSeconds(append(p.appendStatus(b), "; ttl="...), r.Lifetime-age)
	values := string(b)

	h.Set("X-Cache", "HIT")
	h.Set("X-Cache-Date", r.Date)
	h.Set("Age", values[:endOfAge])
	h.Set("X-Cache-Age", values[endOfAge:endOfResidence])
	h.Add("Cache-Status", values[endOfResidence:])
}

func (p report) appendStatus(b []byte) []byte {
	b = append(b, "kgen"...)
	if p == (report{}) {
		return append(b, "; hit"...)
	}
	if p.forward == forCredentials {
		p.forward = forRequest
	}
	if p.forward != 0 {
		b = append(append(b, "; fwd="...), p.forward.String()...)
	}
	if p.forwardStatus != 0 {
		b = strconv.AppendInt(append(b, "; fwd-status="...), int64(p.forwardStatus), 10)
	}
	if p.stored {
		b = append(b, "; stored"...)
	}
	if p.collapsed {
		b = append(b, "; collapsed"...)
	}
	if p.detail != "" {
		b = append(append(b, "; detail="...), p.detail...)
	}
	return b
}

func appendSeconds(b []byte, d time.Duration) []byte {
	return strconv.AppendInt(b, int64(d/time.Second), 10)
}
