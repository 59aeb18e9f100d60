//go:build race

package suite

const poolsKeep = false
