package runtime

import "sync/atomic"

// SetMark reports whether an entry's mark was another, and writes it only then,
// so that cores that hit the same entry can share its cache line.
func SetMark(mark *atomic.Uint32, to uint32) (changed bool) {
	if mark.Load() == to {
		return false
	}
	storeRelease32(mark, to)
	return true
}

// RaiseMark adds one to a mark that is below most. Of two calls at the same
// moment, one may be lost.
func RaiseMark(mark *atomic.Uint32, most uint32) {
	if n := mark.Load(); n < most {
		storeRelease32(mark, n+1)
	}
}
