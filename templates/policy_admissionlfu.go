package templates

import (
	"cmp"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/runtime"
)

const (
	admissionlfuLocksOnHit       = false
	admissionlfuWatchesDeadlines = false
)

// An entry's mark is the time of its last use, above a count of its uses. The time
// is the table's epoch: the millisecond of the last insertion or eviction, in as
// many bits as are left.
const (
	admissionlfuCountBits = 4
	admissionlfuMostCount = 1<<admissionlfuCountBits - 1
)

// admissionlfuSampleSize is the default of Config.AdmissionSampleSize.
const admissionlfuSampleSize = 5

// admissionlfuPolicy evicts the least used of a random sample, and of several the
// longest idle. A new entry waits in a window until the next one comes. Then it is
// the candidate, which is evicted instead unless [runtime.Admission] admits it.
type admissionlfuPolicy struct {
	window, candidate admissionlfuNewcomer
	awaited           bool // victim has read the clock for the entry that add will bring
	admitted          runtime.Sampler
	admission         runtime.Admission
	sampleSize        int
	table             *table
	clock             *runtime.Clock
}

type admissionlfuNewcomer struct {
	slot uint32 // NoSlot if there is none
	hash uint32
}

func (p *admissionlfuPolicy) resize(t *table, cfg *kgen.Config, clock *runtime.Clock) {
	if p.table == nil {
		p.window.slot, p.candidate.slot = runtime.NoSlot, runtime.NoSlot
		p.sampleSize, p.clock = cmp.Or(cfg.AdmissionSampleSize, admissionlfuSampleSize), clock
		p.admission.Init(cfg, clock.Now())
	} else {
		t.epoch.Store(p.table.epoch.Load())
	}
	p.table = t
	p.admitted.Resize(len(t.entries))
	p.admission.Resize(len(t.entries))
}

// slotBytes counts the sampler, the sketch and the doorkeeper.
func (*admissionlfuPolicy) slotBytes() int64 { return 8 + 6 }

func (p *admissionlfuPolicy) move(from, to uint32) {
	if n := p.newcomer(from); n != nil {
		n.slot = to
	} else {
		p.admitted.Move(from, to)
	}
}

func (p *admissionlfuPolicy) add(slot, hash uint32) {
	if !p.awaited {
		p.readClock()
		p.vacateWindow()
	}
	p.awaited, p.window = false, admissionlfuNewcomer{slot, hash}
	p.table.entries[slot].mark.Store(p.table.epoch.Load() | 1)
}

func (p *admissionlfuPolicy) hit(t *table, slot uint32) {
	e := &t.entries[slot]
	runtime.SetMark(&e.mark, t.epoch.Load()|min(e.mark.Load()&admissionlfuMostCount+1, admissionlfuMostCount))
}

func (p *admissionlfuPolicy) remove(slot uint32) {
	if n := p.newcomer(slot); n != nil {
		n.slot = runtime.NoSlot
	} else {
		p.admitted.Remove(slot)
	}
}

func (p *admissionlfuPolicy) victim(incoming uint32) uint32 {
	p.readClock()
	p.awaited = incoming != 0
	if p.awaited {
		p.vacateWindow()
	}
	if p.admitted.Len() == 0 {
		if p.candidate.slot != runtime.NoSlot {
			return p.candidate.slot
		}
		return p.window.slot
	}

	victim, count, idle := p.sample()
	if p.candidate.slot != runtime.NoSlot && !p.admission.Admit(p.candidate.hash, count, idle) {
		return p.candidate.slot
	}
	p.admit()
	return victim
}

func (p *admissionlfuPolicy) evict(slot, _ uint32) {
	p.admission.Evicted()
	p.remove(slot)
}

// newcomer returns the window or the candidate, if slot is either.
func (p *admissionlfuPolicy) newcomer(slot uint32) *admissionlfuNewcomer {
	switch slot {
	case p.window.slot:
		return &p.window
	case p.candidate.slot:
		return &p.candidate
	}
	return nil
}

// vacateWindow makes its entry the candidate. If the last candidate is still
// there, the cache has had room for it.
func (p *admissionlfuPolicy) vacateWindow() {
	if p.window.slot != runtime.NoSlot {
		p.admit()
		p.candidate, p.window.slot = p.window, runtime.NoSlot
	}
}

// admit accepts the candidate, if there is one.
func (p *admissionlfuPolicy) admit() {
	if p.candidate.slot != runtime.NoSlot {
		p.admitted.Add(p.candidate.slot)
		p.candidate.slot = runtime.NoSlot
	}
}

// sample chooses a victim among the entries that were admitted.
func (p *admissionlfuPolicy) sample() (victim uint32, count int, idle time.Duration) {
	epoch := p.table.epoch.Load()
	count = admissionlfuMostCount + 1
	for _, slot := range p.admitted.Sample(p.sampleSize) {
		mark := p.table.entries[slot].mark.Load()
		n := int(mark & admissionlfuMostCount)
		since := time.Duration((epoch-mark&^admissionlfuMostCount)>>admissionlfuCountBits) * time.Millisecond
		if n < count || n == count && since > idle {
			victim, count, idle = slot, n, since
		}
	}
	return victim, count, idle
}

// readClock brings the epoch up to date, and ages the counts if that is due.
func (p *admissionlfuPolicy) readClock() {
	now := p.clock.Now()
	if epoch := uint32(now/int64(time.Millisecond)) << admissionlfuCountBits; p.table.epoch.Load() != epoch {
		p.table.epoch.Store(epoch)
	}
	if !p.admission.Advance(now) {
		return
	}
	for i := range p.table.entries {
		e := &p.table.entries[i]
		mark := e.mark.Load()
		runtime.SetMark(&e.mark, mark&^admissionlfuMostCount|mark&admissionlfuMostCount/2)
	}
}
