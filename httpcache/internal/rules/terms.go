package rules

import (
	"net/http"
	"time"

	"github.com/kgen/kgen/httpcache/internal/field"
)

const (
	// A heuristic lifetime is this share of the time since Last-Modified, up to a limit.
	heuristicShare = 10
	heuristicLimit = 24 * time.Hour

	// How long a stale response is kept: for validation, or else for max-stale alone.
	keptToValidate = time.Hour
	keptStale      = time.Minute

	// keptError is how long a 5xx is kept at most. Its lifetime was most likely
	// meant for the page that the handler then failed to make.
	keptError = 5 * time.Second
)

// Terms say which requests a stored response may answer, and when.
type Terms struct {
	Vary        field.Vary
	Tags        []string    // by which it can be invalidated
	Audience    Credentials // the highest rank of request that may have it
	Validatable bool        // the handler gave it a validator

	Received time.Time
	Lifetime time.Duration // the age at which it becomes stale
	// Open says that the response leaves its lifetime to the cache. Lifetime is
	// then heuristic, until Assume changes it.
	Open bool

	initialAge               time.Duration
	neverStale               bool
	isError                  bool
	relayed                  bool // the handler gave an Age or a Date
	byExpires                bool
	whileRevalidate, ifError time.Duration
}

// readFreshness reports whether the response states a lifetime.
func (t *Terms) readFreshness(cc *field.CacheControl, expires []string, resp *Response, header http.Header) (stated bool) {
	// HTTP counts whole seconds, so a fraction of one is no sign of age.
	second, delay := resp.Received.Truncate(time.Second), resp.Received.Sub(resp.Requested).Truncate(time.Second)
	date, ok := field.Date(header["Date"])
	if !ok {
		date = second
	}
	t.relayed = len(resp.Own.Get("Age"))+len(resp.Own.Get("Date")) > 0
	if !t.relayed {
		delay = 0 // the response was being made then, and not on its way
	}
	t.initialAge = bounded(max(second.Sub(date), field.Age(header["Age"])+delay))

	stated = true
	switch {
	case cc.SMaxAge.Set:
		t.Lifetime = cc.SMaxAge.Value
	case cc.MaxAge.Set:
		t.Lifetime = cc.MaxAge.Value
	case len(expires) > 0:
		t.byExpires = true
		if end, ok := field.Date(expires); ok {
			t.Lifetime = bounded(end.Sub(date))
		}
	default:
		stated = false
	}
	if cc.NoCache {
		t.Lifetime = 0
	}
	t.Open = !stated && !cc.NoCache
	if modified, ok := field.Date(header["Last-Modified"]); ok && t.Open {
		t.Lifetime = min(bounded(date.Sub(modified))/heuristicShare, heuristicLimit)
	}

	t.neverStale = cc.NoCache || cc.MustRevalidate || cc.ProxyRevalidate || cc.SMaxAge.Set
	if !t.neverStale {
		t.whileRevalidate, t.ifError = cc.StaleWhileRevalidate.Value, cc.StaleIfError.Value
	}
	return stated
}

// limitError makes the terms those of a 5xx, which is never renewed or served stale.
func (t *Terms) limitError() {
	t.Lifetime = min(t.Lifetime, t.initialAge+keptError)
	t.isError, t.neverStale, t.Validatable = true, true, false
	t.whileRevalidate, t.ifError = 0, 0
}

// Completed notes that the body took so long after the header. Unless the response
// is relayed, that time is no part of its age.
func (t *Terms) Completed(after time.Duration) {
	if t.relayed {
		return
	}
	t.Received = t.Received.Add(after)
	if t.byExpires {
		t.Lifetime = bounded(t.Lifetime - after)
	}
}

// bounded keeps sums of a few durations from overflowing.
func bounded(d time.Duration) time.Duration { return min(max(d, 0), field.Forever) }

// Assume keeps an Open response fresh for ttl from its arrival, if ttl is positive.
func (t *Terms) Assume(ttl time.Duration) {
	if t.Open && ttl > 0 {
		t.Lifetime = bounded(t.initialAge + bounded(ttl))
	}
	if t.isError {
		t.limitError()
	}
}

// Age returns the age of RFC 9111, section 4.2.3.
func (t *Terms) Age(now time.Time) time.Duration { return t.initialAge + now.Sub(t.Received) }

// Left returns the time until the response is stale, which it is from 0 down.
func (t *Terms) Left(now time.Time) time.Duration { return t.Lifetime - t.Age(now) }

// Useful reports whether storing the response can save the handler any work.
func (t *Terms) Useful(now time.Time) bool { return t.Validatable || t.Servable(now) }

// Servable reports whether the response is fresh, or within one of its stale windows.
func (t *Terms) Servable(now time.Time) bool {
	return t.Left(now)+max(t.whileRevalidate, t.ifError) > 0
}

// Retention returns for how much longer the response is worth its memory.
func (t *Terms) Retention(now time.Time) time.Duration {
	if t.isError {
		return t.Left(now)
	}
	kept := keptStale
	if t.Validatable {
		kept = keptToValidate
	}
	untilStale := max(t.Lifetime-t.initialAge, 0)
	return untilStale + max(kept, t.whileRevalidate, t.ifError) - now.Sub(t.Received)
}

// Use is what a request may do with a stored response.
type Use uint8

// The uses of a stored response.
const (
	Validate        Use = iota // ask the handler first
	Serve                      // answer with it
	ServeAndRefresh            // answer with it, and ask the handler afterwards
)

// Use says what req may do with the response now.
func (t *Terms) Use(req *Request, now time.Time) Use {
	age := t.Age(now)
	left := t.Lifetime - age
	switch {
	case req.NoCache, req.MaxAge.Set && age >= req.MaxAge.Value, req.MinFresh.Set && left < req.MinFresh.Value:
		return Validate
	case left > 0:
		return Serve
	case t.neverStale:
		return Validate
	case req.MaxStale.Set && -left >= req.MaxStale.Value, req.MaxAge.Set && !req.MaxStale.Set:
		return Validate // the request has its own limit on staleness
	case -left < t.whileRevalidate:
		return ServeAndRefresh
	case req.MaxStale.Set:
		return Serve
	}
	return Validate
}

// CoversFailure reports whether the response may stand in for an error of the
// handler (RFC 5861, section 4).
func (t *Terms) CoversFailure(req *Request, now time.Time) bool {
	window := max(t.ifError, req.StaleIfError.Value)
	return window > 0 && !t.neverStale && !req.NoCache && -t.Left(now) < window
}
