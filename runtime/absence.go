package runtime

import "github.com/kgen/kgen"

// mostAbsences is the most keys of which a cache remembers that the origin lacks them.
const mostAbsences = 100_000

// absence is the origin's word that it lacks a key, which has no entry meanwhile.
type absence struct {
	deadline int64
	err      error // as the loader gave it
}

// absenceSet holds the absences of a shard, whose mutex guards it. They share
// one TTL, so the oldest is the first to expire, but for jitter.
type absenceSet[K any] struct {
	keyMap[K, absence]
}

// expire forgets the oldest absences, while they have expired or number over most.
func (s *absenceSet[K]) expire(now int64, most int) {
	for s.first != nil && (s.first.value.deadline <= now || s.len > most) {
		s.remove(s.first)
	}
}

// recallAbsence returns the error with which the key's absence was reported, or
// nil if it is not known to be absent.
func (o *op[K, V]) recallAbsence() error {
	n := o.absences.find(o.key, o.hash, o.core.keys.Equal)
	if n == nil {
		return nil
	}
	if n.value.deadline <= o.now() {
		o.absences.remove(n)
		return nil
	}
	o.core.Counters.add(notFoundHits, 1)
	return n.value.err
}

// rememberAbsence notes that the origin lacks the key, which the cache owns. The
// loader's error is nil if it merely omitted the key.
func (o *op[K, V]) rememberAbsence(err error) {
	ttl := o.core.Config.NotFoundTTL
	if ttl == 0 {
		return
	}
	if err == nil {
		err = kgen.ErrNotFound
	}
	deadline := later(o.now(), o.core.Clock.shorten(ttl))
	o.absences.add(&node[K, absence]{key: o.key, hash: o.hash, value: absence{deadline, err}})
	o.absences.expire(o.now(), mostAbsences/len(o.core.parts()))
	o.core.noteOthers(o.Part)
}
