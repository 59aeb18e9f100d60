package httpcache

import (
	"net/http"
	"sync/atomic"

	"github.com/cespare/xxhash/v2"

	"github.com/kgen/kgen/httpcache/internal/field"
)

const maxRecentVia = 256

// recentVias spare a hit behind a proxy the allocation of its [store.Key.Via].
type recentVias [256]atomic.Pointer[string]

// of returns the scheme of r, and what proxies say of its scheme and host. The
// cache need not trust them: a client that lies gets responses of its own.
func (v *recentVias) of(r *http.Request) string {
	own := scheme(r)
	b := append(append(make([]byte, 0, maxRecentVia), own...), ':') // which no scheme holds
	b = field.AppendForwarded(b, r.Header)
	switch {
	case len(b) == len(own)+1:
		return own
	case len(b) > maxRecentVia:
		return string(b)
	}
	slot := &v[xxhash.Sum64(b)%uint64(len(v))]
	if recent := slot.Load(); recent != nil && *recent == string(b) {
		return *recent
	}
	via := string(b)
	slot.Store(&via)
	return via
}
