package httpcache

import (
	"time"

	"github.com/kgen/kgen/httpcache/internal/capture"
	"github.com/kgen/kgen/httpcache/internal/flight"
	"github.com/kgen/kgen/httpcache/internal/rules"
	"github.com/kgen/kgen/httpcache/internal/store"
)

// maxFlights is how many flights a request waits for, one after
// another. The first may show only what the response varies by.
const maxFlights = 3

// flightKey is equal for requests that are likely to get the same response.
// Nothing but speed depends on it.
type flightKey struct {
	store.Key
	selection   string
	credentials rules.Credentials
	selective   bool // the handler may answer with a 304 or a 206
}

func (x *exchange) flightKey(found lookup) flightKey {
	return flightKey{
		Key: x.key, selection: found.vary.Select(x.header), credentials: x.request.Credentials,
		selective: found.response == nil && rules.Selective(x.header),
	}
}

// miss answers a request for which the store has nothing to use as it is.
func (x *exchange) miss(found lookup) {
	if x.nested() {
		x.next.ServeHTTP(x.w, x.r)
		return
	}
	x.missed = found.reason
	defer x.count(false)
	if x.request.OnlyIfCached {
		x.giveUp(report{detail: "only-if-cached"})
		return
	}
	// A HEAD stores nothing for others, and a reload takes nothing from them.
	if !x.isHead && !x.request.Reloads() && x.collapse(&found) {
		return
	}
	x.fetch(found, x.cache.flights.Solo(x.flightKey(found)))
}

// nested reports whether the request has already missed this key in this cache,
// further out. It would then wait for itself.
func (x *exchange) nested() bool {
	for director := range capture.Directors(x.w) {
		if outer, ok := director.(*fetch); ok && outer.cache == x.cache && outer.key == x.key {
			return true
		}
	}
	return false
}

// collapse answers the request within a flight. It returns false, with found up to
// date, if the request must run the handler on its own.
func (x *exchange) collapse(found *lookup) (answered bool) {
	deadline := time.Now().Add(x.cache.cfg.MaxWait)
	how := report{forward: found.reason, collapsed: true}

	for range maxFlights {
		run, outcome := x.cache.flights.Join(x.r.Context(), x.flightKey(*found), deadline, x.joinable())
		if run != nil {
			x.lead(run, how)
			return true
		}
		if x.r.Context().Err() != nil {
			x.giveUp(report{forward: found.reason, detail: "cancelled"})
			return true
		}
		*found = x.find()
		switch {
		case x.reuse(*found, how):
			return true
		case outcome == flight.Covered && x.coversFailure(*found):
			x.hit(found.response, found.now, how)
			return true
		case outcome == flight.Unshared:
			return false
		}
	}
	return false
}

// joinable returns whether a flight that starts now is still worth waiting for,
// as it is until its path is invalidated.
func (x *exchange) joinable() func() bool {
	s, path, rewritten := x.cache.store, x.path, x.key.Rewritten
	started := s.Now()
	return func() bool {
		return !s.InvalidatedSince(started, path) && (rewritten == "" || !s.InvalidatedSince(started, rewritten))
	}
}

// lead looks in the store once more, since a whole flight fits between the two
// steps of another request: it finds nothing; the flight stores and ends; it joins.
func (x *exchange) lead(run *flight.Run[flightKey], how report) {
	found := x.find()
	if x.use(found) == rules.Validate {
		x.fetch(found, run)
		return
	}
	run.Finish(flight.Shared)
	x.reuse(found, how)
}
