//go:build amd64 && !race && !purego

package runtime

// plainCopies says that cells are written, and structs also read, with ordinary
// assignments, and that a release store is one too. An atomic store is an XCHG
// here, and takes as long as tens of them.
//
// A read may then race with a write. It does no harm, and the [Seq] detects it:
//
//   - Words. The memory model lets a racing read of a large value act as reads
//     of its words in any order, each of which sees a word that was written. So no
//     pointer is torn; the collector asks the same of every copy, memmove's too.
//     The mixture is not looked at unless the version is confirmed.
//   - The compiler. It moves no access to shared memory across an atomic
//     operation, and does not load a local variable from there again. So a copy
//     stays between the reader's two loads of the version, or between the
//     writer's claim and the load with which its release begins.
//   - The processor. Go promises no order for a plain load before an atomic one,
//     and arm64 keeps none, but amd64 reorders neither loads with loads nor stores
//     with stores. The words of one long copy may land in any order, but after the
//     claim and before the release. So a reader that saw any word of a write sees
//     its claim in the second load, and one that saw its release sees every word.
//   - The collector. The assignments are typed, so they have their write barriers,
//     which shade the pointer that is overwritten and the one that replaces it.
//     Whichever of them a reader copies is thus kept, as after an atomic store.
//     Writers exclude each other, so no barrier works from a stale word.
//   - Preemption. A large copy passes through vector registers, which the collector
//     does not scan. If a reader is stopped there and the entry is overwritten, its
//     copy may point to freed memory. The version then refutes the copy, so it is
//     enough that no call, where the stack could be scanned precisely, comes between
//     the two. The loads of cells and the checks of a [Seq] are inlined, as
//     TestNoCallPrecedesACopysCheck shows. Build with purego where inlining is off.
//
// The race detector would report these races, so its builds copy atomically, and
// still check all the rest of the protocol.
const plainCopies = true
