package templates

import "github.com/kgen/kgen/runtime"

// This file declares all that a directive decides. The generator leaves it out:
// it substitutes the types, folds the constants, and emits the rest to suit.

// Key stands for the directive's key type.
type Key = uint64

// Value stands for the directive's value type.
type Value = uint64

// policy stands for the directive's policy.
type policy = adaptivePolicy

// customType stands for the type that policy=custom: names.
type customType = placeholderPolicy

const (
	// locksOnHit and watchesDeadlines are the policy's constants of those names.
	locksOnHit       = adaptiveLocksOnHit
	watchesDeadlines = adaptiveWatchesDeadlines

	// storesHash is false for a key that is quicker to hash again than its hash
	// is to keep, and whose hash cannot change: an integer under the default hash.
	storesHash = false
)

// keyCell holds a key so that it can be read during a write.
type keyCell struct{ cell runtime.IntegerCell }

func (c *keyCell) load() Key     { return runtime.LoadInteger[Key](&c.cell) }
func (c *keyCell) store(key Key) { runtime.StoreInteger(&c.cell, key) }

// clear lets go of whatever the key points to.
func (c *keyCell) clear() {}

// valueCell holds a value so that it can be read during a write.
type valueCell struct{ cell runtime.IntegerCell }

func (c *valueCell) load() Value       { return runtime.LoadInteger[Value](&c.cell) }
func (c *valueCell) store(value Value) { runtime.StoreInteger(&c.cell, value) }

// clear lets go of whatever the value points to.
func (c *valueCell) clear() {}

// needLayouts mentions the variables that the cells use, if they use any.
func needLayouts() {}

// hashKey returns the hash of key.
func hashKey(seed *runtime.Seed, key Key) uint64 { return seed.Sum(seed.Word(0, key)) }

// equalKeys reports whether a and b are the same key.
func equalKeys(a, b Key) bool { return a == b }

// validKey reports whether key is equal to itself, and so can be found again.
func validKey(Key) bool { return true }

// cloneKey returns a key that shares no bytes that can change with its argument.
func cloneKey(key Key) Key { return key }

// heapBytes returns the heap that an entry keeps alive beyond its own slot in the slab.
func heapBytes(Key, Value) int64 { return 0 }

// boxedBytes returns the part of heapBytes that holds a key or value too large for its slot.
func boxedBytes() int64 { return 0 }

// checkMeasurable returns an error that names the field which heapBytes cannot measure, or nil.
func checkMeasurable() error { return nil }

// placeholderPolicy lets the adapter for custom policies compile.
type placeholderPolicy struct{ newest int }

func (p *placeholderPolicy) Insert(id int, _ Key) { p.newest = id }
func (p *placeholderPolicy) Access(int)           {}
func (p *placeholderPolicy) Remove(int)           {}
func (p *placeholderPolicy) Victim() int          { return p.newest }
