// Package generic is kgen's default cache with type parameters. It needs no
// generating, so it suits a library whose key and value are type parameters of
// its own, and a first try of kgen.
//
// It is derived from the templates of generated caches, and has their methods and
// their guarantees. It differs from them in this:
//
//   - It is somewhat slower; docs/benchmarks.md says how much.
//   - It has the default policy and the default hash, and no []byte keys.
//   - Keys and values of any size lie in the cache's own table, whose spare slots
//     are as large. For a type of more than a few hundred bytes, store a pointer.
//   - Nothing refuses a type that holds a lock, which the cache would copy.
package generic
