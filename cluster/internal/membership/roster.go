package membership

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"
	"strconv"
	"time"

	"github.com/cespare/xxhash/v2"
)

// Member is one run of a node's process.
type Member struct {
	// ID is the node's, and decides what it owns.
	ID string
	// Boot is when the process started, in nanoseconds by its own clock.
	Boot   int64
	Addr   netip.AddrPort
	Weight float64

	// Leaving is set once the member has begun to hand its data over.
	Leaving bool
	// Failed is set while the member does not answer, but keeps its place.
	Failed bool
	// Restarted is set if the member took the place of an earlier run, whose
	// data is therefore lost.
	Restarted bool
}

// name is what memberlist knows the member by. To memberlist a restart is thus
// the join of a new node, however quick it was and wherever the node now listens.
func (m Member) name() string { return m.ID + "/" + strconv.FormatInt(m.Boot, 10) }

// Incarnation returns the number that tells this run from all others.
func (m Member) Incarnation() uint64 { return xxhash.Sum64String(m.name()) }

// Snapshot is the membership at one moment.
type Snapshot struct {
	// Members are those that have a place, one for each ID and in that order.
	Members []Member
	// Joined is set once the node has met another, or knows that it is the first.
	Joined bool
	// OlderMembers counts the new members that may have started before this one, and
	// so may hold data of which it knows nothing.
	OlderMembers int
	// Rejoins counts the ends of long separations, whichever side noticed them.
	Rejoins int
	// Exclusions holds, by incarnation, those that are not zero.
	Exclusions map[uint64]Exclusions
	// Returned holds, by incarnation, the members that have just come back from an
	// exclusion, and when their failure was noticed, by the node's own clock.
	Returned map[uint64]time.Time
}

// Exclusions counts how often one of two nodes went on without the other, and so may
// have taken writes in its place. The excluded one need not notice, as when its
// process is paused, so it has to be told.
type Exclusions struct {
	// Theirs are the member's, as this node has counted them.
	Theirs uint64
	// Ours are this node's, as far as the member has told of them.
	Ours uint64
}

// maxFormer is how many members without a place are remembered.
const maxFormer = 1024

type record struct {
	Member
	// If Failed: when that was noticed, and when the member loses its place.
	since, until time.Time
	// failedAt is since by the node's own clock, and returned is when the member
	// last came back from an exclusion.
	failedAt, returned time.Time
	// remembered is until when memberlist can tell old news of the member from new.
	remembered time.Time
	// disputed is until when another node gives the member the place it has lost here.
	disputed   time.Time
	exclusions Exclusions
	unmerged   bool // see [Membership.Unmerged]
}

func (r *record) placed(now time.Time) bool { return !r.Failed || now.Before(r.until) }

// A roster adds to memberlist's alive and dead what placement needs: a grace
// period for the dead, and one run for each ID. It is not safe for concurrent use.
type roster struct {
	cfg                   Config
	records               map[string]*record // by name
	joined                bool
	olderMembers, rejoins int
	// By incarnation: the failed that memberlist takes for alive, and the living
	// that have lost their places at another node.
	doubted, reported map[uint64]*record
}

func newRoster(cfg Config) *roster {
	return &roster{
		cfg:      cfg,
		records:  map[string]*record{cfg.Self.name(): {Member: cfg.Self}},
		doubted:  map[uint64]*record{},
		reported: map[uint64]*record{},
	}
}

// up notes that m is alive. A run never takes back that it is leaving.
func (r *roster) up(m Member, now time.Time) {
	rec := r.records[m.name()]
	switch {
	case rec == nil:
		rec = r.add(m, now)
	case rec.Failed && rec.Leaving && !m.Leaving:
		return
	case rec.Failed && (!rec.placed(now) || now.Sub(rec.since) > r.cfg.LongSeparation):
		r.rejoins++
		rec.exclusions.Theirs++
		rec.returned = now
	case rec.unmerged:
		r.rejoins++
	}
	delete(r.doubted, m.Incarnation())
	rec.Leaving, rec.Failed, rec.unmerged = rec.Leaving || m.Leaving, false, false
	for _, other := range r.otherRuns(rec) {
		if other.Failed {
			other.until = earlier(other.until, now)
		}
	}
}

func (r *roster) add(m Member, now time.Time) *record {
	rec := &record{Member: m}
	for _, other := range r.otherRuns(rec) {
		if other.placed(now) && !other.Leaving {
			rec.Restarted, other.Restarted = true, true // either may prove to be the later
		}
	}
	if !rec.Restarted && time.Duration(m.Boot-r.cfg.Self.Boot) < r.cfg.MaxClockSkew {
		r.olderMembers++
		if r.joined {
			rec.exclusions.Theirs++
		}
	}
	r.records[m.name()] = rec
	return rec
}

// noteExclusions notes that a member has counted so many exclusions of this node.
// That waits until the member is alive, since only then can its copies be merged.
func (r *roster) noteExclusions(incarnation, exclusions uint64) {
	if rec := r.find(incarnation); rec != nil && !rec.Failed && exclusions > rec.exclusions.Ours {
		rec.exclusions.Ours = exclusions
		r.rejoins++
	}
}

func (r *roster) unmerged(incarnation uint64) {
	if rec := r.find(incarnation); rec != nil && rec.Failed {
		rec.unmerged = true
	} else if rec != nil {
		r.rejoins++ // it is back already
	}
}

func (r *roster) find(incarnation uint64) *record {
	for _, rec := range r.records {
		if rec.Incarnation() == incarnation {
			return rec
		}
	}
	return nil
}

// down notes that memberlist has given m up. It keeps its place for the grace
// period, unless it has left or another run has taken over. It reports whether
// that is a new failure.
func (r *roster) down(m Member, now time.Time) (failure bool) {
	delete(r.doubted, m.Incarnation())
	delete(r.reported, m.Incarnation())
	rec := r.records[m.name()]
	if rec == nil || rec.Failed {
		return false
	}
	rec.remembered = now.Add((gossipToTheDead - 1) * r.cfg.Heartbeat)
	rec.Leaving = rec.Leaving || m.Leaving
	r.fail(rec, now, r.cfg.Grace)
	if rec.Leaving {
		for _, other := range r.otherRuns(rec) {
			if other.Boot < rec.Boot && other.placed(now) { // it is dead, though that may not have been noticed
				r.fail(other, now, 0)
			}
		}
	}
	return !rec.Leaving
}

func (r *roster) fail(rec *record, now time.Time, grace time.Duration) {
	if rec.Leaving || slices.ContainsFunc(r.otherRuns(rec), func(other *record) bool { return !other.Failed }) {
		grace = 0
	}
	rec.Failed, rec.since, rec.until, rec.failedAt = true, now, now.Add(grace), r.cfg.Clock()

	former := slices.DeleteFunc(slices.Collect(maps.Values(r.records)), func(rec *record) bool { return rec.placed(now) })
	if len(former) > maxFormer {
		oldest := slices.MinFunc(former, func(a, b *record) int { return a.until.Compare(b.until) })
		delete(r.records, oldest.name())
		delete(r.doubted, oldest.Incarnation())
	}
}

func (r *roster) otherRuns(rec *record) (runs []*record) {
	for _, other := range r.records {
		if other.ID == rec.ID && other != rec {
			runs = append(runs, other)
		}
	}
	return runs
}

// snapshot also returns when a grace period next ends, or the zero time.
func (r *roster) snapshot(now time.Time) (s Snapshot, next time.Time) {
	s = Snapshot{Joined: r.joined, OlderMembers: r.olderMembers, Rejoins: r.rejoins}
	s.Exclusions, s.Returned = map[uint64]Exclusions{}, map[uint64]time.Time{}
	var alive, failed []Member
	for _, rec := range r.records {
		if rec.exclusions != (Exclusions{}) {
			s.Exclusions[rec.Incarnation()] = rec.exclusions
		}
		if !rec.Failed && now.Sub(rec.returned) < gossipToTheDead*r.cfg.Heartbeat {
			s.Returned[rec.Incarnation()] = rec.failedAt
		}
		if !rec.Failed {
			alive = append(alive, rec.Member)
		} else if rec.placed(now) {
			failed = append(failed, rec.Member)
			next = earlier(cmp.Or(next, rec.until), rec.until)
		}
	}
	// A failed run has no place beside a living one, so the latest is the one.
	s.Members = append(alive, failed...)
	slices.SortFunc(s.Members, func(a, b Member) int { return cmp.Or(cmp.Compare(a.ID, b.ID), cmp.Compare(b.Boot, a.Boot)) })
	s.Members = slices.CompactFunc(s.Members, func(a, b Member) bool { return a.ID == b.ID })
	return s, next
}

// addresses returns those of the living, and the members that went silent without leaving.
func (r *roster) addresses(now time.Time) (alive map[netip.AddrPort]bool, lost []target) {
	alive = map[netip.AddrPort]bool{}
	for _, rec := range r.records {
		if !rec.Failed {
			alive[rec.Addr] = true
		} else if !rec.Leaving && now.Sub(rec.since) < formerMemory {
			lost = append(lost, rec.target())
		}
	}
	return alive, slices.DeleteFunc(lost, func(t target) bool { return alive[t.addr] })
}

func earlier(a, b time.Time) time.Time {
	if b.Before(a) {
		return b
	}
	return a
}
