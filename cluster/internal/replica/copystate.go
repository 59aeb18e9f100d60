package replica

import (
	"github.com/kgen/kgen/cluster/internal/hlc"
	"github.com/kgen/kgen/cluster/internal/protocol"
)

// A partition's copy state rises only by Admit, and falls only by Assign and Release:
//
//	Partial, Whole → Voting    Admit: an owner has merged enough other copies
//	Voting → Whole             Assign: it is no longer an owner, or must merge again
//	Voting, Whole → Partial    Assign: others may have counted on what it lacks
//	Whole → Partial            Release: the owners have their copies

// Assignment is what a view of the cluster makes of one partition.
type Assignment struct {
	// View numbers the view. Work that began under another comes to nothing.
	View uint64
	// Epoch identifies the owners. Votes and lists are given only under it.
	Epoch uint64
	Owner bool
}

func (p *partition) mayVote(epoch uint64) protocol.Kind {
	switch {
	case epoch != p.Epoch || !p.Owner:
		return protocol.Disagree
	case p.copyState != protocol.Voting:
		return protocol.NotReady
	}
	return protocol.OK
}

func (p *partition) unready() bool { return p.Owner && p.copyState != protocol.Voting }

// Assign moves a partition to a new view, in which its copy state is at most limit.
func (s *Store) Assign(number int, a Assignment, limit protocol.CopyState) {
	p := s.lock(number)
	defer p.mu.Unlock()
	switch {
	case !a.Owner:
		limit = min(limit, protocol.Whole)
	case !p.Owner:
		limit = protocol.Partial
	}
	if a.Epoch != p.Epoch {
		p.highestBefore = p.highest
	}
	was := p.unready()
	p.Assignment, p.copyState = a, min(p.copyState, limit)
	if is := p.unready(); is && !was {
		s.unready.Add(1)
	} else if was && !is {
		s.unready.Add(-1)
	}
}

// Admit gives an owner its vote. Now is above all that its sources hold. If they
// do not cover every acknowledged write, the copy is reset: it vouches for
// nothing that is older than now.
func (s *Store) Admit(number int, view uint64, now hlc.Time, reset bool) bool {
	p := s.lock(number)
	defer s.unlock(p)
	if p.View != view || !p.unready() {
		return false
	}
	if reset {
		s.mergeBounds(p, protocol.Page{UnknownBefore: now})
	}
	p.copyState, p.fence = protocol.Voting, now // which covers the sources' fences
	s.unready.Add(-1)
	return true
}

// Release discards the copy of a partition that the node does not own.
func (s *Store) Release(number int, view uint64) {
	p := s.lock(number)
	defer s.unlock(p)
	if p.View != view || p.Owner {
		return
	}
	for r := range p.records.all() {
		s.remove(p, r)
	}
	for key := range p.loading {
		s.endLoads(p, key, never)
	}
	p.copyState, p.watermark, p.unknownBefore = protocol.Partial, 0, 0
}

// Unready returns the number of partitions that are owned, but have no vote.
func (s *Store) Unready() int { return int(s.unready.Load()) }

// Summary describes a partition.
type Summary struct {
	CopyState protocol.CopyState
	// Unready is set for an owner without a vote, and Surplus for a copy that
	// awaits its release.
	Unready, Surplus bool
	// Digest is the same for two copies that hold the same versions.
	Digest uint64
	// Floor is the higher of the watermark and unknownBefore.
	Floor hlc.Time
}

// Summarize describes a partition.
func (s *Store) Summarize(number int) Summary {
	p := s.lock(number)
	defer p.mu.Unlock()
	floor := max(p.watermark, p.unknownBefore)
	held := p.copyState >= protocol.Whole || p.records.len() > 0 || floor != 0
	return Summary{p.copyState, p.unready(), held && !p.Owner, p.digest, floor}
}
