//go:build !purego

package runtime

// prefetchForWrite starts to fetch a cache line, with the right to write it.
func prefetchForWrite(address uintptr)
