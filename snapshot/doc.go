// Package snapshot saves the entries of a cache and loads them again, for a
// warm start after a restart.
//
// A snapshot is a checksummed stream of msgpack, written and read in constant
// memory while the cache is in use. TTLs keep running while it lies on disk.
//
// Keys and values come back as they were, or [Save] fails and says why. Structs
// need exported fields, or methods that marshal them; a field tagged
// msgpack:"-" is left out. An interface may hold booleans, numbers, strings,
// times and durations, and slices and string-keyed maps of those. For other
// types, such as protobuf messages, give [Codecs].
//
// Types may be renamed and fields reordered between Save and [Load]. Any other
// change of structure is [ErrTypes], after which the cache starts cold.
//
// The format, which every later release will read, and the limits are in
// docs/snapshots.md.
package snapshot
