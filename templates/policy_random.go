package templates

import (
	"github.com/kgen/kgen"
	"github.com/kgen/kgen/runtime"
)

const (
	randomLocksOnHit       = false
	randomWatchesDeadlines = false
)

// randomPolicy evicts any entry, each as likely as another.
type randomPolicy struct {
	slots runtime.Sampler
}

func (p *randomPolicy) resize(t *table, _ *kgen.Config, _ *runtime.Clock) {
	p.slots.Resize(len(t.entries))
}

// slotBytes counts the sampler.
func (*randomPolicy) slotBytes() int64 { return 8 }

func (p *randomPolicy) move(from, to uint32) { p.slots.Move(from, to) }

func (p *randomPolicy) add(slot, _ uint32) { p.slots.Add(slot) }

func (p *randomPolicy) hit(*table, uint32) {}

func (p *randomPolicy) remove(slot uint32) { p.slots.Remove(slot) }

func (p *randomPolicy) victim(uint32) uint32 { return p.slots.Sample(1)[0] }

func (p *randomPolicy) evict(slot, _ uint32) { p.remove(slot) }
