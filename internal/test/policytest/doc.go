// Package policytest holds the tests of each policy's eviction order. They run the
// simulator's generated caches, with one shard, beside naive models.
package policytest

//go:generate go tool kgen
