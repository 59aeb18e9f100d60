package templates

import (
	"math"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/runtime"
)

const (
	adaptiveLocksOnHit       = false
	adaptiveWatchesDeadlines = false
)

// adaptivePolicy keeps the keys that come back soonest, and learns how much room
// to give to keys that are merely new. A hit sets one bit in its own entry; all
// else is done during eviction.
//
// New keys wait in a window. The others are in the main queue, a clock, whose
// victim a key leaving the window displaces only with evidence of being better:
//
//   - it was hit on two laps of the window; or
//   - it had been evicted before, and its use before that eviction is later than
//     the victim's last. This is the reuse-distance test of LIRS (Jiang and
//     Zhang), and keeps part of a loop that is too long to keep whole.
//
// Evicted keys leave ghosts, which supply that evidence and also size the window:
// a miss on a key that has only just left one queue moves room to that queue.
//
// Under a bound by cost, an entry has to be worth its room. A costly key that is
// not a ghost joins the window at the front, and the clock often spares a cheap one.
type adaptivePolicy struct {
	window, main runtime.Queue
	// target is the length that the window should have, before limits.
	target float64
	// windowLoss and mainLoss count the evictions from each queue, in ticks.
	// Their sum is the policy's time.
	windowLoss, mainLoss float64
	// lastNearMiss is what windowLoss was at the window's last near miss.
	lastNearMiss float64

	links   runtime.Links
	ghosts  runtime.Ghosts
	entries []entry
	table   *table
}

const (
	// adaptiveTicks is the time that it takes to evict as many entries as the shard holds.
	adaptiveTicks = 32
	// adaptiveGhosts is the number of ghosts for each entry.
	adaptiveGhosts = 1.5

	// The window's share of the entries stays within these.
	adaptiveLeastWindow, adaptiveMostWindow = 0.01, 0.9
	// A ghost is a near miss if its queue has since lost less than this many ticks.
	adaptiveNearMiss = 3
	// A near miss moves adaptiveStep entries' room to its queue. A loop gives no
	// near misses, yet needs the main queue. So the window also shrinks by
	// adaptiveLeak for each other ghost of its own that returns, and for each
	// entry that it loses once it has lost a whole capacity without a near miss.
	adaptiveStep, adaptiveLeak = 2, 0.1
	// A new policy has no size of window to defend, and takes longer steps: up to
	// adaptiveFirstStep entries, or adaptiveStepShare of them if that is less.
	adaptiveFirstStep, adaptiveStepShare = 50, 1.0 / 64

	// The eviction of a costly entry makes room for many. They wait for their test
	// in the window, which may overrun its limit by adaptiveOverrun of the entries.
	// Beyond adaptiveSlack of them, the main queue is taken to have room.
	adaptiveOverrun, adaptiveSlack = 0.3, 0.02
	// An entry is costly above the mean cost, plus adaptiveTolerance means times the
	// window's share. So near misses of costly keys soon have them treated as others.
	adaptiveTolerance = 32
	// The clock takes even the cheapest entry on one lap in adaptiveCheapLaps.
	adaptiveCheapLaps = 16

	// A victim that has been idle for adaptiveStale ticks loses to one newcomer in
	// adaptiveLuck. Otherwise keys that recur beyond the ghosts' memory would
	// never displace those that do not recur at all.
	adaptiveStale, adaptiveLuck = 8 * adaptiveTicks, 32
)

// adaptiveMark is the layout of an entry's mark. Its times wrap round, which
// makes an entry look young again for a moment every 256 capacities.
type adaptiveMark uint32

const (
	adaptiveTouched  adaptiveMark = 1 << iota // hit since the policy last looked
	adaptiveInWindow                          // not in the main queue
	adaptiveReturned                          // it was a ghost, and has an earlier use
	adaptiveCostly                            // it joined the window at the front, and has not moved
	adaptiveCredit                            // one of up to three laps that it survives without a hit

	adaptiveCredits = 3 * adaptiveCredit

	adaptiveTimeBits     = 13
	adaptiveEarlierShift = 32 - 2*adaptiveTimeBits // the use before its last eviction
	adaptiveUsedShift    = 32 - adaptiveTimeBits   // the last use that the policy saw

	// A ghost's note is the time of its last use, the loss of its queue when it
	// left, and whether that was the window.
	adaptiveNoteBits = (runtime.GhostNoteBits - 1) / 2
	adaptiveNoteMask = 1<<adaptiveNoteBits - 1
)

// age returns the ticks from the time at shift until now.
func (m adaptiveMark) age(shift int, now uint32) uint32 {
	return (now - uint32(m)>>shift) % (1 << adaptiveTimeBits)
}

// earnsLap reports whether an entry of the window was hit on its first lap.
func (m adaptiveMark) earnsLap() bool { return m&(adaptiveTouched|adaptiveCredit) == adaptiveTouched }

// stamped returns m with its hit turned into a use at the time now.
func (m adaptiveMark) stamped(now uint32) adaptiveMark {
	return m%(1<<adaptiveUsedShift)&^(adaptiveTouched|adaptiveCostly) | adaptiveMark(now)<<adaptiveUsedShift
}

func (p *adaptivePolicy) resize(t *table, _ *kgen.Config, _ *runtime.Clock) {
	p.entries, p.table = t.entries, t
	p.links.Resize(len(t.entries))
	p.ghosts.Reserve(int(adaptiveGhosts * float64(len(t.entries))))
}

// slotBytes counts links and ghosts.
func (*adaptivePolicy) slotBytes() int64 { return 8 + 4*adaptiveGhosts }

func (p *adaptivePolicy) move(from, to uint32) { p.links.Move(from, to, &p.window, &p.main) }

func (p *adaptivePolicy) add(slot, hash uint32) {
	now := p.now()
	mark := adaptiveInWindow.stamped(now)
	if note, ok := p.ghosts.Take(hash); ok {
		used := now - (now-note)&adaptiveNoteMask
		mark |= adaptiveReturned | adaptiveMark(used%(1<<adaptiveTimeBits))<<adaptiveEarlierShift
		p.adapt(note>>adaptiveNoteBits&adaptiveNoteMask, note>>(2*adaptiveNoteBits) != 0)
	}
	if mean := p.table.columns.MeanCost(); mean > 0 {
		p.addWeighed(slot, mark, float64(p.table.columns.Cost(slot))/float64(mean))
		return
	}
	p.setMark(slot, mark)
	p.links.PushBack(&p.window, slot)
	// The main queue has room unless it was an eviction that made room for this entry.
	for p.window.Len() > p.windowLimit() {
		p.promote(p.window.Front(), p.mark(p.window.Front()))
	}
}

// addWeighed adds an entry of so many mean costs. The evictions that make room for it follow.
func (p *adaptivePolicy) addWeighed(slot uint32, mark adaptiveMark, means float64) {
	n, limit := float64(p.len()+1), p.windowLimit()
	if p.windowLoss+p.mainLoss > 0 {
		limit += int(adaptiveOverrun * n)
	}
	for p.window.Len() >= limit {
		first := p.window.Front()
		if p.mark(first)&adaptiveCostly != 0 {
			first = p.links.Next(first) // this write may be about to evict it
		}
		p.promote(first, p.mark(first))
	}
	if mark&adaptiveReturned == 0 && means > 1+adaptiveTolerance*p.limitedTarget()/n {
		p.setMark(slot, mark|adaptiveCostly)
		p.links.PushFront(&p.window, slot)
	} else {
		p.setMark(slot, mark)
		p.links.PushBack(&p.window, slot)
	}
}

// adapt resizes the window on the return of a ghost that left at the given loss.
func (p *adaptivePolicy) adapt(loss uint32, fromWindow bool) {
	near := func(lossNow float64) bool {
		return (uint32(int64(lossNow))-loss)&adaptiveNoteMask < adaptiveNearMiss
	}
	switch {
	case fromWindow && near(p.windowLoss):
		p.target, p.lastNearMiss = p.limitedTarget()+p.step(), p.windowLoss
	case fromWindow:
		p.target = p.limitedTarget() - adaptiveLeak
	case near(p.mainLoss):
		p.target = p.limitedTarget() - p.step()
	}
}

// step returns the room that a near miss moves. It falls with the square of the
// capacities evicted so far, and is adaptiveStep from the fourth on.
func (p *adaptivePolicy) step() float64 {
	age := 1 + (p.windowLoss+p.mainLoss)/adaptiveTicks
	return max(min(adaptiveFirstStep/(age*age), adaptiveStepShare*float64(p.len())), adaptiveStep)
}

func (p *adaptivePolicy) hit(t *table, slot uint32) {
	if mark := &t.entries[slot].mark; mark.Load()&uint32(adaptiveTouched) == 0 {
		mark.Or(uint32(adaptiveTouched))
	}
}

func (p *adaptivePolicy) remove(slot uint32) {
	if p.mark(slot)&adaptiveInWindow != 0 {
		p.links.Remove(&p.window, slot)
	} else {
		p.links.Remove(&p.main, slot)
	}
}

func (p *adaptivePolicy) victim(incoming uint32) uint32 {
	now := p.now()
	if p.main.Len() == 0 {
		return p.window.Front()
	}
	if p.table.columns.MeanCost() > 0 && p.window.Len() > 0 {
		if front := p.window.Front(); p.mark(front)&(adaptiveCostly|adaptiveTouched) == adaptiveCostly {
			return front
		}
		p.refillMain(now)
	}
	if p.window.Len() < p.windowLimit() {
		return p.mainVictim(now)
	}

	slot := p.window.Front()
	runtime.Prefetch(&p.entries[slot])
	p.links.Prefetch(slot)
	p.ghosts.Prefetch(incoming)
	mark := p.mark(slot)
	if mark.earnsLap() {
		slot, mark = p.candidate(now)
	}

	lucky := runtime.Spread(math.Float64bits(p.windowLoss))%adaptiveLuck == 0
	if mark&(adaptiveTouched|adaptiveReturned) == 0 && !lucky {
		return slot
	}
	rival := p.mainVictim(now)
	idle := p.mark(rival).age(adaptiveUsedShift, now)
	if mark&adaptiveTouched != 0 {
		p.promote(slot, mark.stamped(now))
		return rival
	}
	if mark&adaptiveReturned != 0 && mark.age(adaptiveEarlierShift, now) < idle || lucky && idle > adaptiveStale {
		p.promote(slot, mark)
		return rival
	}
	return slot
}

// candidate turns the window to the entry that has to leave it next. One that was
// hit gets a second lap, so this ends within one.
func (p *adaptivePolicy) candidate(now uint32) (uint32, adaptiveMark) {
	for {
		slot := p.window.Front()
		mark := p.mark(slot)
		if !mark.earnsLap() {
			return slot, mark
		}
		p.setMark(slot, mark.stamped(now)|adaptiveCredit)
		p.links.MoveToBack(&p.window, slot)
	}
}

// refillMain lets keys that have come back leave an overrun window without a rival.
func (p *adaptivePolicy) refillMain(now uint32) {
	for limit := p.windowLimit() + 1 + int(adaptiveSlack*float64(p.len())); p.window.Len() > limit; {
		switch slot, mark := p.candidate(now); {
		case mark&adaptiveTouched != 0:
			p.promote(slot, mark.stamped(now))
		case mark&adaptiveReturned != 0:
			p.promote(slot, mark)
		default:
			return
		}
	}
}

// mainVictim turns the clock to an entry with neither a hit nor credit.
func (p *adaptivePolicy) mainVictim(now uint32) uint32 {
	mean := p.table.columns.MeanCost()
	// Four laps use up all credit. Only hits on other cores can call for more.
	for range 4 * p.main.Len() {
		slot := p.main.Front()
		switch mark := p.mark(slot); {
		case mark&adaptiveTouched != 0:
			if mark&adaptiveCredits != adaptiveCredits {
				mark += adaptiveCredit
			}
			p.setMark(slot, mark.stamped(now))
		case mark&adaptiveCredits != 0:
			p.setMark(slot, mark-adaptiveCredit)
		case mean == 0 || !p.spares(slot, mean):
			return slot
		}
		p.links.MoveToBack(&p.main, slot)
	}
	return p.main.Front()
}

// spares reports whether the clock passes over an entry for being cheap. One below
// the mean is taken with a chance of √(cost/mean): halfway between cost/mean, which
// favours the number of hits, and 1, which favours their cost. The answer stands
// until the main queue loses an entry, so a victim is not drawn anew for each rival.
func (p *adaptivePolicy) spares(slot uint32, mean int64) bool {
	draw := float64(runtime.Spread(math.Float64bits(p.mainLoss)+uint64(slot))%1024) / 1024
	return draw > 1.0/adaptiveCheapLaps && draw*draw*float64(mean) > float64(p.table.columns.Cost(slot))
}

func (p *adaptivePolicy) evict(slot, hash uint32) {
	p.ghosts.Prefetch(hash)
	mark, now := p.mark(slot), p.now()
	loss, inWindow := &p.mainLoss, uint32(0)
	if mark&adaptiveInWindow != 0 {
		loss, inWindow = &p.windowLoss, 1
		if p.windowLoss-p.lastNearMiss > adaptiveTicks {
			p.target = p.limitedTarget() - adaptiveLeak
		}
	}
	*loss += adaptiveTicks / float64(p.len())
	p.remove(slot)
	// Half of the note's range is left for the ghost's own lifetime.
	used := now - min(mark.age(adaptiveUsedShift, now), adaptiveNoteMask/2)
	left := uint32(int64(*loss))
	p.ghosts.Add(hash, used&adaptiveNoteMask|left&adaptiveNoteMask<<adaptiveNoteBits|inWindow<<(2*adaptiveNoteBits))
}

// promote moves an entry from the window to the main queue, where it has no credit.
func (p *adaptivePolicy) promote(slot uint32, mark adaptiveMark) {
	p.setMark(slot, mark&^(adaptiveInWindow|adaptiveCostly|adaptiveCredits))
	p.links.Remove(&p.window, slot)
	p.links.PushBack(&p.main, slot)
}

func (p *adaptivePolicy) len() int { return p.window.Len() + p.main.Len() }

func (p *adaptivePolicy) now() uint32 { return uint32(int64(p.windowLoss + p.mainLoss)) }

// windowLimit is at least 2: a cache bounded by cost evicts after it has added,
// and must then have another entry to judge than the one just written.
func (p *adaptivePolicy) windowLimit() int { return max(int(p.limitedTarget()), 2) }

func (p *adaptivePolicy) limitedTarget() float64 {
	n := float64(p.len())
	return min(max(p.target, adaptiveLeastWindow*n), adaptiveMostWindow*n)
}

func (p *adaptivePolicy) mark(slot uint32) adaptiveMark {
	return adaptiveMark(p.entries[slot].mark.Load())
}

// setMark may erase a hit made at the same moment, which is no great loss.
func (p *adaptivePolicy) setMark(slot uint32, mark adaptiveMark) {
	runtime.SetMark(&p.entries[slot].mark, uint32(mark))
}
