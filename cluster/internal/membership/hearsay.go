package membership

import (
	"maps"
	"slices"
	"time"
)

// A node that wakes from a pause tells of the members as they were before it.
// Memberlist believes that of any member which it has forgotten. So the roster
// remembers former members, passes them on to newcomers, and where two accounts
// of a member differ, it asks that member.

const (
	// gossipToTheDead is for how many heartbeats memberlist remembers a failed member.
	gossipToTheDead = 30
	// formerMemory is for how long a node looks for a lost member, and tells of a former one.
	formerMemory = 24 * time.Hour
	// maxFormerTold is how many members without a place a node tells of.
	maxFormerTold = 256
)

// listed notes that memberlist takes m for alive. It reports whether that is in
// doubt until m itself has been reached.
func (r *roster) listed(m Member, now time.Time) (doubted bool) {
	rec := r.records[m.name()]
	if rec == nil || !rec.Failed || now.Before(rec.remembered) {
		r.up(m, now)
		return false
	}
	rec.Leaving = rec.Leaving || m.Leaving
	r.doubted[m.Incarnation()] = rec
	return true
}

// reached notes that a run has itself answered, or sent something.
func (r *roster) reached(incarnation uint64, now time.Time) {
	delete(r.reported, incarnation)
	if rec := r.doubted[incarnation]; rec != nil {
		r.up(rec.Member, now)
	}
}

// unreachable notes that a run could not be dialled. If another node has seen it
// lose its place, that settles it, without the wait for memberlist's probes.
func (r *roster) unreachable(incarnation uint64, now time.Time) {
	rec := r.reported[incarnation]
	delete(r.reported, incarnation)
	if rec != nil && !rec.Failed {
		r.fail(rec, now, 0)
		r.doubted[incarnation] = rec
	}
}

// A place is a member and how long it would keep its place if it stayed silent.
//
// Nodes exchange places because memberlist tells a newcomer only of the nodes
// that it takes for alive, while all must agree on who has a place.
type place struct {
	Member Member
	Left   time.Duration
}

// places returns the members that have a place, those that have lost one which
// another node may still give them, and the latest of the other former ones.
func (r *roster) places(now time.Time) (places []place) {
	latestFirst := func(a, b *record) int { return b.until.Compare(a.until) }
	former := 0
	for _, rec := range slices.SortedFunc(maps.Values(r.records), latestFirst) {
		left := r.cfg.Grace
		if rec.Failed {
			left = rec.until.Sub(now)
		} else if rec.Leaving {
			left = 0
		}
		switch {
		case left > -r.cfg.Grace || now.Before(rec.disputed):
		case left > -formerMemory && former < maxFormerTold:
			former++
		default:
			continue
		}
		places = append(places, place{rec.Member, left})
	}
	return places
}

// merge takes in another node's places, after memberlist has taken in its living.
// It returns the members that are alive here, and have lost their places there.
func (r *roster) merge(places []place, now time.Time) (reported []target) {
	for _, p := range places {
		rec := r.records[p.Member.name()]
		if rec == nil {
			r.inherit(p, now)
			continue
		}
		rec.Leaving = rec.Leaving || p.Member.Leaving
		switch {
		case rec.Failed && rec.Leaving:
			rec.until = earlier(rec.until, now)
		case rec.Failed:
			rec.until = earlier(rec.until, now.Add(p.Left))
		case p.Member.Failed && p.Left <= 0 && rec.Addr != r.cfg.Self.Addr:
			r.reported[rec.Incarnation()] = rec
			reported = append(reported, rec.target())
		}
		if !rec.placed(now) && p.Left > 0 {
			rec.disputed = now.Add(p.Left)
		}
	}
	return reported
}

// inherit adds a member of which only another node knew.
func (r *roster) inherit(p place, now time.Time) {
	var rec *record
	if p.Left > 0 {
		rec = r.add(p.Member, now)
	} else {
		rec = &record{Member: p.Member}
		r.records[rec.name()] = rec
	}
	r.fail(rec, now, p.Left)
	ago := max(r.cfg.Grace-p.Left, 0)
	rec.failedAt = rec.failedAt.Add(-ago)
	if p.Left <= 0 {
		rec.since, rec.until = now.Add(-ago), now.Add(p.Left)
	}
}
