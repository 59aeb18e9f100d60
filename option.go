package kgen

import "strconv"

// An Option gives a cache one of the settings that depend on its key and value
// types. The other settings are in [Config]. A nil Option does nothing.
type Option[K, V any] func(*options[K, V])

// options collects what a cache is given. Package runtime reads the fields.
type options[K, V any] struct {
	OnRemove []func(K, V, Cause)
	Weigher  func(K, V) int64
}

// OnRemove has the cache call f exactly once for every stored value that
// leaves it. The call is made outside all locks, before the method that caused
// it returns, so f may use the cache. The option may be given more than once.
func OnRemove[K, V any](f func(key K, value V, why Cause)) Option[K, V] {
	return func(o *options[K, V]) { o.OnRemove = append(o.OnRemove, f) }
}

// Weigher has f give each entry the cost that counts towards Config.MaxCost.
// Under Config.MaxBytes it returns the bytes that key and value point to, and the
// cache adds their place in its tables. It runs once for each write, and must not
// call the cache. A negative cost fails the write.
func Weigher[K, V any](f func(key K, value V) int64) Option[K, V] {
	return func(o *options[K, V]) { o.Weigher = f }
}

// Cause says why a value left a cache.
type Cause uint8

// The causes that [OnRemove] reports. A value that a call finds past its deadline
// leaves as Expired, whichever call that is.
const (
	Evicted  Cause = iota + 1 // the policy made room
	Expired                   // its deadline passed
	Replaced                  // its key was written again
	Deleted                   // its key was deleted
	Cleared                   // the cache was cleared or closed
)

// String returns the cause's name in lower case.
func (c Cause) String() string {
	switch c {
	case Evicted:
		return "evicted"
	case Expired:
		return "expired"
	case Replaced:
		return "replaced"
	case Deleted:
		return "deleted"
	case Cleared:
		return "cleared"
	}
	return "Cause(" + strconv.Itoa(int(c)) + ")"
}
