package store

import (
	"net/http"
	"strings"
	"sync/atomic"

	"github.com/kgen/kgen/httpcache/internal/field"
	"github.com/kgen/kgen/httpcache/internal/rules"
)

// Key names the responses that differ only as their Vary says. Its parts are
// never joined, so no part can pass for another.
type Key struct {
	Host string
	// Rewritten is the path that the client asked for, if outer middleware has
	// changed it. It parts the handlers that one cache serves under StripPrefix.
	Rewritten string
	// Name and Identity are what the key generator gave.
	Name, Identity string
}

// clone returns a key that pins no request in memory.
func (k Key) clone() Key {
	return Key{strings.Clone(k.Host), strings.Clone(k.Rewritten), strings.Clone(k.Name), strings.Clone(k.Identity)}
}

// Response is a whole response to a GET. Once stored, only Refreshing changes.
type Response struct {
	Status int
	Fields field.Edits
	Body   []byte
	// ETag is the cache's own, if the handler gave none. The handler is never asked about it.
	ETag string
	// Length is that of Body, and Date is Received, as a header has them.
	Length, Date string

	rules.Terms
	// Selection is what Vary selects from the request that it answered.
	Selection string

	Path    string      // of that request
	Started LogicalTime // taken before the handler ran
	// Generation tells which key generator named it. Equal keys of two may mean different things.
	Generation int

	// Refreshing is set while a refresh runs for it.
	Refreshing atomic.Bool
}

func (r *Response) answers(request http.Header) bool { return r.Vary.Selects(request, r.Selection) }

// resource is the value of a cache entry. It never changes: a write stores a new one.
type resource struct {
	key      Key
	id       uint64      // orders the resources that share a label
	variants []*Response // the newest first
}

// What the heap holds besides the bytes of strings and bodies, on a 64-bit machine.
const (
	resourceOverhead = 320 // the resource, its slot in the cache, and what a policy keeps
	responseOverhead = 320
	labelOverhead    = 80 // a place in the index, whose nodes may be half empty
	fieldOverhead    = 48
	stringOverhead   = 24 // a string header, and rounding
)

func (r *resource) cost() int64 {
	cost := resourceOverhead + stringCost(r.key.Host, r.key.Rewritten, r.key.Name, r.key.Identity)
	if r.key.Rewritten != "" {
		cost += labelOverhead
	}
	for _, variant := range r.variants {
		cost += variant.cost()
	}
	return cost
}

func (r *Response) cost() int64 {
	cost := int64(responseOverhead + cap(r.Body) + labelOverhead*(1+len(r.Tags)) + fieldOverhead*cap(r.Fields))
	for _, edit := range r.Fields {
		cost += int64(len(edit.Name)) + stringCost(edit.Lines...)
	}
	return cost + stringCost(r.ETag, r.Length, r.Date, r.Selection, r.Path) + stringCost(r.Vary...) + stringCost(r.Tags...)
}

func stringCost(all ...string) (cost int64) {
	for _, s := range all {
		if s != "" {
			cost += int64(stringOverhead + len(s))
		}
	}
	return cost
}
