//go:build !amd64 || purego

package runtime

// prefetchForWrite does nothing where no gain from it has been measured.
func prefetchForWrite(uintptr) {}
