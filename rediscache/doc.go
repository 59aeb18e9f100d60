// Package rediscache is a [kgen.Store] on Redis 7.0 or later, or Valkey: one
// server, one that Sentinels watch, or a cluster. It can keep a near cache in this process.
//
// An entry is a Redis string under the store's prefix followed by its key.
// Strings and byte slices are stored as they are, so other clients can read and
// write them. Bounds and eviction are the server's, set by maxmemory.
//
// The guarantees, limits and measured figures are in docs/redis.md.
package rediscache
