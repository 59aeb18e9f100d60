//go:build !race

package suite

// poolsKeep says that a sync.Pool keeps what it is given, until a collection.
const poolsKeep = true
