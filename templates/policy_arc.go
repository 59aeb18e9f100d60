package templates

import (
	"github.com/kgen/kgen"
	"github.com/kgen/kgen/runtime"
)

const (
	arcLocksOnHit       = true
	arcWatchesDeadlines = false
)

// The lists of arcPolicy, each least recent first. The paper calls them T1 and T2,
// and their ghosts B1 and B2.
const (
	arcRecent   = iota // used once
	arcFrequent        // used more often
)

// arcPolicy is the Adaptive Replacement Cache (Megiddo and Modha, FAST 2003).
// A key that returns soon after its eviction wins room for the list that it left.
// The paper's capacity c is the number of entries.
type arcPolicy struct {
	awaited bool    // victim has adapted the target to the key that add will bring
	target  float64 // length of the recent list; the paper's p
	lists   runtime.Segments
	ghosts  runtime.History
}

func (p *arcPolicy) resize(t *table, _ *kgen.Config, _ *runtime.Clock) {
	p.lists.Resize(len(t.entries))
	p.ghosts.Resize(len(t.entries) + 1) // one more between evict and add
}

// slotBytes counts the lists and the ghosts.
func (*arcPolicy) slotBytes() int64 { return 9 + 21 }

func (p *arcPolicy) move(from, to uint32) { p.lists.Move(from, to) }

func (p *arcPolicy) add(slot, hash uint32) {
	if !p.awaited {
		p.adapt(hash)
	}
	p.awaited = false
	if p.ghosts.Forget(hash) {
		p.lists.PushBack(arcFrequent, slot)
	} else {
		p.lists.PushBack(arcRecent, slot)
	}
	p.fit()
}

func (p *arcPolicy) hit(_ *table, slot uint32) { p.lists.MoveToBack(arcFrequent, slot) }

func (p *arcPolicy) remove(slot uint32) {
	p.lists.Remove(slot)
	if !p.awaited {
		p.fit()
	}
}

func (p *arcPolicy) victim(incoming uint32) uint32 {
	p.awaited = incoming != 0
	wasFrequent := p.awaited && p.adapt(incoming)
	recent := float64(p.lists.Len(arcRecent))
	if recent > p.target || recent > 0 && recent == p.target && wasFrequent || p.lists.Len(arcFrequent) == 0 {
		return p.lists.Front(arcRecent)
	}
	return p.lists.Front(arcFrequent)
}

func (p *arcPolicy) evict(slot, hash uint32) {
	p.ghosts.Add(p.lists.Of(slot), hash)
	p.remove(slot)
}

// adapt moves the target if hash is a ghost, and reports whether it is one of the
// frequent list.
func (p *arcPolicy) adapt(hash uint32) (wasFrequent bool) {
	list, ok := p.ghosts.Find(hash)
	if !ok {
		return false
	}
	recent, frequent := float64(p.ghosts.Len(arcRecent)), float64(p.ghosts.Len(arcFrequent))
	if list == arcRecent {
		p.target += max(frequent/recent, 1)
		return false
	}
	p.target = max(p.target-max(recent/frequent, 1), 0)
	return true
}

// fit restores the paper's bounds: p ≤ c, T1 + B1 ≤ c, and B1 + B2 ≤ c.
func (p *arcPolicy) fit() {
	capacity := p.lists.Total()
	p.target = min(p.target, float64(capacity))
	p.ghosts.Trim(arcRecent, capacity-p.lists.Len(arcRecent))
	p.ghosts.Trim(arcFrequent, capacity-p.ghosts.Len(arcRecent))
}
