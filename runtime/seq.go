package runtime

import (
	goruntime "runtime"
	"sync/atomic"
)

// Seq is an entry's sequence number. A reader notes its [Version], copies the
// entry, and trusts the copy only if the version is unchanged. A writer claims
// the entry, changes it, and releases it with a new version.
//
//	from     by       to       who
//	vacant   Claim    claimed  the holder of the shard's mutex
//	live     Claim    claimed  the same
//	live     TryClaim claimed  anyone, to overwrite the value or slide the deadline
//	live     Pin      pinned   the holder of the mutex, or of a retired table
//	pinned   Claim    claimed  the holder of the mutex
//	claimed  Release  live or pinned
//	claimed  unclaim  live
//	claimed  Vacate   vacant
//
// A pinned entry is live, and can be read, but changes only under the mutex.
// Entries are pinned when there is bookkeeping that an overwrite must update,
// and for good when their table is replaced.
//
// The count of writes has 29 bits. A reader is fooled only if it stalls between
// its two loads for an exact multiple of 2²⁹ writes to that one entry.
type Seq struct {
	word atomic.Uint32
}

// Version is a value of a [Seq] that was not claimed.
type Version uint32

const (
	claimed Version = 1 << iota
	live
	pinned
	oneWrite

	flags = oneWrite - 1
)

// Live reports whether the entry holds a key.
func (v Version) Live() bool { return v&live != 0 }

// Pinned reports whether the entry changes only under the shard's mutex.
func (v Version) Pinned() bool { return v&pinned != 0 }

// Version returns the entry's version, once no write is in progress.
func (s *Seq) Version() Version {
	if v := Version(s.word.Load()); v&claimed == 0 {
		return v
	}
	return s.await()
}

// await waits out a claim. None is held across user code or a wait, so it is
// long only if its goroutine has been descheduled.
func (s *Seq) await() Version {
	const spinsPerYield = 256
	for spins := 1; ; spins++ {
		if v := Version(s.word.Load()); v&claimed == 0 {
			return v
		}
		if spins%spinsPerYield == 0 {
			goruntime.Gosched()
		}
	}
}

// Glance is Version without the wait. It may be used only with Confirms.
func (s *Seq) Glance() Version { return Version(s.word.Load()) }

// Confirms reports whether the entry has been live and unchanged since Glance
// returned v.
func (s *Seq) Confirms(v Version) bool { return s.Is(v) && v&(claimed|live) == live }

// Is reports whether the entry is still at version v.
func (s *Seq) Is(v Version) bool { return Version(s.word.Load()) == v }

// TryClaim claims the entry if it is still at version v.
func (s *Seq) TryClaim(v Version) bool {
	return s.word.CompareAndSwap(uint32(v), uint32(v|claimed))
}

// Claim claims the entry, and returns the version that it had.
func (s *Seq) Claim() Version {
	for {
		if v := s.Version(); s.TryClaim(v) {
			return v
		}
	}
}

// Release ends the claim made at version v, and leaves the entry live.
// This is the store that makes a write visible. The writer need not wait for it:
// until it lands, everybody sees the claim and waits.
func (s *Seq) Release(v Version, pin bool) {
	v = v&^flags + oneWrite | live
	if pin {
		v |= pinned
	}
	storeRelease32(&s.word, uint32(v))
}

// unclaim ends the claim made at version v, which has changed only the deadline.
// The value is the same, so the version is too.
func (s *Seq) unclaim(v Version) { storeRelease32(&s.word, uint32(v)) }

// Vacate ends the claim made at version v, and leaves the entry vacant.
func (s *Seq) Vacate(v Version) { storeRelease32(&s.word, uint32(v&^flags+oneWrite)) }

// Pin pins the entry if it is live, and returns the version that it had.
func (s *Seq) Pin() Version {
	for {
		v := s.Version()
		if !v.Live() || v.Pinned() || s.word.CompareAndSwap(uint32(v), uint32(v|pinned)) {
			return v
		}
	}
}
