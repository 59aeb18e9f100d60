package httpcache

import (
	"net/http"

	"github.com/kgen/kgen/httpcache/internal/capture"
	"github.com/kgen/kgen/httpcache/internal/field"
	"github.com/kgen/kgen/httpcache/internal/rules"
)

// passThrough is a request that goes to the handler without a look in the store.
type passThrough struct {
	cache  *Cache
	reason reason
	// changes is empty for a safe request, and once the handler has refused an unsafe one.
	changes target
}

func (c *Cache) pass(w http.ResponseWriter, r *http.Request, next http.Handler, why reason) {
	c.counters.bypasses[why].Add(1)
	p := &passThrough{cache: c, reason: why}
	if rules.Changes(r) {
		p.changes = targetOf(r)
	}
	cw := capture.NewWriter(r.Context(), w, p, 0)
	defer cw.Detach()
	// A handler may answer first and make its change afterwards, or make it and panic.
	defer p.changes.invalidate(p.cache)
	next.ServeHTTP(cw, r)
	cw.Finish()
}

// Decide invalidates before the client can learn that its request has succeeded.
func (p *passThrough) Decide(status int, header http.Header, _ field.Edits) capture.Plan {
	if status >= http.StatusBadRequest {
		p.changes = target{}
	} else if len(p.changes.paths) > 0 {
		p.changes.addLocations(header)
		p.changes.invalidate(p.cache)
	}
	return capture.Pass
}

// Sending marks the response as a miss.
func (p *passThrough) Sending(header http.Header, _ bool) {
	report{forward: p.reason}.miss(field.Setter{Header: header})
}
