// Package migrating checks docs/migrating.md. For each library that the page names,
// its tests run a small program beside its port to kgen, and then show on both
// sides the differences that the page warns of.
package migrating
