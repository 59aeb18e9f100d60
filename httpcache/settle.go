package httpcache

import (
	"net/http"

	"github.com/kgen/kgen/httpcache/internal/flight"
	"github.com/kgen/kgen/httpcache/internal/rules"
)

// failure reports whether status says that the handler could not give the page
// just now, and so nothing of the page itself.
func failure(status int) bool {
	return status >= http.StatusInternalServerError || status == http.StatusTooManyRequests
}

// refuse settles that the answer is not stored, as soon as that is clear, and
// removes the response that it supersedes.
func (f *fetch) refuse(why rules.Refusal) {
	switch {
	case f.settled:
	case f.isHead:
		f.settle(flight.Abandoned, rules.NotRefused)
	case f.r.Context().Err() != nil:
		f.settle(flight.Abandoned, rules.Incomplete)
	case why == rules.Invalidated:
		f.settle(flight.Outdated, why)
	case why == rules.Declined:
		f.settle(flight.Abandoned, why) // one of the next few is stored
	case why == rules.Empty, why == rules.Incomplete, failure(f.answer.Status):
		f.report.detail = why.String()
		f.settle(flight.Failed, why)
	case f.isOwnRefresh() && f.refresh.lacksCredentials() && len(f.answer.Own.Get("Set-Cookie")) > 0:
		// Session middleware greets a new visitor so. The client's own answer may have no cookie.
		f.refresh.stranger.Store(true)
		f.settle(flight.Abandoned, why)
	default:
		f.report.detail = why.String()
		f.removeOld()
		f.settle(flight.Unshared, why)
	}
}

// settle tells the waiters and the statistics what has become of the answer, once.
func (f *fetch) settle(outcome flight.Outcome, why rules.Refusal) {
	if f.settled {
		return
	}
	f.settled = true
	if why != rules.NotRefused {
		f.cache.counters.notStored[why].Add(1)
	}
	if outcome == flight.Shared || outcome == flight.Unshared {
		if f.filling {
			f.endFill(outcome == flight.Shared)
		}
		if f.isOwnRefresh() {
			f.refresh.answered.Store(true)
		}
	}
	f.run.Finish(outcome)
}

func (f *fetch) removeOld() {
	if f.old != nil {
		f.cache.store.Remove(f.key, f.old)
	}
}
