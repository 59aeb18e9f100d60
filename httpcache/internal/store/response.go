package store

import (
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"github.com/kgen/kgen/httpcache/internal/field"
	"github.com/kgen/kgen/httpcache/internal/rules"
)

// Key names the responses that differ only as their Vary says. Its parts are
// never joined, so no part can pass for another.
type Key struct {
	Host string
	// ForwardedHost is the one that a proxy names, if any.
	ForwardedHost string
	// Via is the scheme, and all that proxies say of the scheme and the host.
	Via string
	// Rewritten is the path that the client asked for, if outer middleware has
	// changed it. It parts the handlers that one cache serves under StripPrefix.
	Rewritten string
	// Name and Identity are what the key generator gave.
	Name, Identity string
}

// clone returns a key that pins no request in memory.
func (k Key) clone() Key {
	return Key{
		strings.Clone(k.Host), strings.Clone(k.ForwardedHost), strings.Clone(k.Via),
		strings.Clone(k.Rewritten), strings.Clone(k.Name), strings.Clone(k.Identity),
	}
}

// Response is a whole response to a GET. Once stored, only its atomic fields change.
type Response struct {
	Status int
	Fields field.Edits
	Body   []byte
	// ETag is the weak form of the cache's own, if the handler gave none. The handler is never asked about it.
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

	Refresh RefreshState
	lastUse atomic.Int64 // in Unix seconds, or 0
}

// RefreshState is what the refreshes of one response have in common.
type RefreshState struct {
	// NotBefore is the Unix time, in nanoseconds, at which the next may start.
	// It is the end of time while one runs.
	NotBefore atomic.Int64
	Failures  atomic.Int32
	// NeedsClient is set once one has been refused without the client's credentials
	// and address. It passes on to the response that takes this one's place.
	NeedsClient atomic.Bool
}

// Answers reports whether a request matches r under its Vary.
func (r *Response) Answers(request http.Header) bool { return r.Vary.Selects(request, r.Selection) }

func (r *Response) isError() bool { return r.Status >= http.StatusInternalServerError }

// Touch notes that a request has asked for r. It writes once a second at most.
func (r *Response) Touch(now time.Time) {
	if second := now.Unix(); r.lastUse.Load() != second {
		r.lastUse.Store(second)
	}
}

// inUseFor is how long after its last use a variant outranks those that are merely newer.
const inUseFor = 5 * time.Minute

// rank is lowest for the variant that gives way first.
func (r *Response) rank() int64 {
	return max(r.Received.Unix(), r.lastUse.Load()+int64(inUseFor/time.Second))
}

// inherit takes over what is known of the requests for old, whose place r takes.
func (r *Response) inherit(old *Response) {
	r.lastUse.Store(max(r.lastUse.Load(), old.lastUse.Load()))
	if old.Refresh.NeedsClient.Load() {
		r.Refresh.NeedsClient.Store(true)
	}
}

// resource is the value of a cache entry. It never changes: a write stores a new one.
type resource struct {
	key      Key
	id       uint64      // orders the resources that share a label
	variants []*Response // those with the longest Vary first, and otherwise the newest
}

// What the heap holds besides the bytes of strings and bodies, on a 64-bit machine.
const (
	resourceOverhead = 384 // the resource, its slot in the cache, and what a policy keeps
	responseOverhead = 352
	labelOverhead    = 80 // a place in the index, whose nodes may be half empty
	fieldOverhead    = 48
	stringOverhead   = 24 // a string header, and rounding
)

func (r *resource) cost() int64 {
	cost := resourceOverhead + stringCost(r.key.Host, r.key.ForwardedHost, r.key.Via, r.key.Rewritten, r.key.Name, r.key.Identity)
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
