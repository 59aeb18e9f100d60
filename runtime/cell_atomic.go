//go:build !amd64 || race || purego

package runtime

// plainCopies is false where every word of a cell is loaded and stored atomically.
const plainCopies = false
