// Package probe finds out what [kgen.Cache] has no method to tell.
package probe

import (
	"errors"
	"time"

	"github.com/kgen/kgen"
)

// Closed reports whether cache has been closed.
func Closed[K, V any](cache kgen.Cache[K, V]) bool {
	// Of the calls that fail after Close, this one alone changes and counts nothing.
	var key K
	_, _, err := cache.Compute(key, func(old V, _ bool) (V, time.Duration, kgen.Action) { return old, 0, kgen.Keep })
	return errors.Is(err, kgen.ErrClosed)
}
