package httpcache

import (
	"hash/maphash"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/generated/uint64bytes"
	"github.com/kgen/kgen/httpcache/internal/rules"
)

// A fill fetches the whole of a response of which clients ask only for ranges, or
// whether it has changed.
//
// The first such request goes to the handler as it is, since the response may be
// private or huge. If the 304 or 206 shows that the whole could be stored, a refresh
// fetches it. Where none can, or until it has, the next such request asks for the whole.

// fillState is what is known of the whole response.
type fillState byte

const (
	fillUnknown fillState = iota
	fillUnsized           // it may be stored, unless it is too large
	fillSmall             // it may be stored, and is not too large
	fillFutile            // it was fetched, and could not be stored
)

const (
	maxFills = 1024
	fillTTL  = 5 * time.Minute
)

// fillKey is a hash. A collision only costs a fill, or gives a client more than it asked for.
type fillKey uint64

type fills struct {
	seed   maphash.Seed
	states *uint64bytes.Cache
}

func newFills() (fills, error) {
	states, err := uint64bytes.New(kgen.Config{MaxSize: maxFills, DefaultTTL: fillTTL})
	return fills{maphash.MakeSeed(), states}, err
}

func (x *exchange) fillKey() fillKey {
	return fillKey(maphash.Comparable(x.cache.fills.seed, flightKey{Key: x.key, credentials: x.request.Credentials}))
}

func (f fills) get(key fillKey) fillState {
	if state, ok := f.states.Get(uint64(key)); ok {
		return fillState(state[0])
	}
	return fillUnknown
}

func (f fills) set(key fillKey, state fillState) {
	_ = f.states.Set(uint64(key), []byte{byte(state)}, kgen.DefaultExpiration) // never closed, never too large
}

// planFill decides whether the fetch is a fill.
func (f *fetch) planFill() {
	switch {
	case f.isOwnRefresh() && f.refresh.stale == nil:
		f.filling, f.fill = true, f.refresh.fill
	case f.old == nil && !f.isHead && rules.Selective(f.header):
		f.fill = f.fillKey()
		state := f.cache.fills.get(f.fill)
		f.filling = state == fillSmall || state == fillUnsized && len(f.header["Range"]) == 0
		if state == fillUnknown && f.refresh == nil {
			f.unchanged = f.r.WithContext(f.r.Context())
			f.unchanged.URL, f.unchanged.Header = new(*f.r.URL), f.header
		}
	}
}

// startFill reports whether the answer, a 304 or a 206, calls for a fill that was not yet due.
func (f *fetch) startFill(header http.Header) bool {
	state := fillUnsized
	if f.answer.Status == http.StatusPartialContent {
		_, total, _ := strings.Cut(header.Get("Content-Range"), "/")
		if size, err := strconv.ParseInt(total, 10, 64); err != nil || size > f.cache.cfg.maxBodySize() {
			return false
		}
		state = fillSmall
	}
	whole := f.answer
	whole.Status = http.StatusOK
	terms, refusal := rules.Storable(&f.request, &whole, header)
	known := f.cache.fills.get(f.fill)
	if f.fill == 0 || known >= state || refusal != rules.NotRefused || !f.mayBecomeFresh(terms) {
		return false
	}
	f.cache.fills.set(f.fill, state)

	if known == fillUnknown && f.unchanged != nil {
		x := f.exchange
		x.r = f.unchanged
		if entry, ok := x.entry(); ok {
			job, r := &refresh{cache: f.cache, key: f.key, fill: f.fill, credentials: f.request.Credentials}, x.anonymous(terms.Vary)
			if f.cache.reserveRefresh() {
				go job.run(entry, r)
			}
		}
	}
	return true
}

// endFill notes whether the whole response could be shared.
func (f *fetch) endFill(shared bool) {
	if shared {
		f.cache.fills.states.Delete(uint64(f.fill))
	} else {
		f.cache.fills.set(f.fill, fillFutile)
	}
}
