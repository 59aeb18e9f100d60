// Package kgen is a concurrent in-memory cache that is generated for your own key
// and value types. This package holds what all such caches share: configuration,
// options, statistics, errors and interfaces.
//
// A cache comes from a directive in the package that needs it:
//
//	//go:generate go tool kgen
//
//	//kgen:cache Users key=UserID value=*User policy=lru
//
// Running go generate then writes the type Users, with the constructors
// NewUsers and NewUsersWithDefaults and the methods of [Cache]. The packages
// under generated/ hold ready-made caches for common types, and
// generated/generic one for any comparable key, which needs no generating.
//
// [Config] bounds a cache in entries or bytes, and sets its expiry and loading.
// [Store] is one interface for such a cache, Redis and a cluster, and [Fallback]
// keeps a service going while a store's back end is away.
//
// The manual starts at docs/tutorial.md.
package kgen
