// Package cluster is a replicated cache that the instances of a service hold
// between them. Each embeds a [Node]; there is no server to run.
//
// # The promise
//
// Any read may miss. With read and write quorums that overlap, unchanged owners
// and bounded clock skew, no read returns anything older than an acknowledged
// write or delete. Otherwise replicas converge once the network heals. There is
// no durability, and there are no locks.
//
// [Consistency] says which quorums overlap; the defaults do.
//
// A write that returns an error may still take effect. The page docs/cluster.md
// says why the promise holds, where it ends, and when to choose Redis instead.
// docs/deployment.md is a guide for Kubernetes and Docker Compose.
//
// # Terms
//
// Who holds what:
//
//   - Member: a node that has a place in the cluster. One that has failed keeps
//     its place for the FailureGrace.
//   - Incarnation: the number that tells one run of a node's process from all others.
//   - Partition: one of the 4096 sets of keys, by hash, in which data is placed.
//   - Owner: one of the ReplicationFactor members that hold a partition. The first
//     is its primary.
//   - View: the members and owners as one node sees them at one moment.
//   - Epoch: the sum of the incarnations of a partition's owners or, for a whole
//     view, of all members that are not leaving. Equal epochs mean the same
//     runs of the same nodes.
//   - Vote: an owner's answer that counts towards a quorum. It is given only under
//     the epoch of the request.
//   - Exclusion: a time in which one node went on without another, and so may have
//     taken writes in its place. The excluded node merges before it votes again.
//
// What an owner knows:
//
//   - Version: a time of the hybrid logical clock, and the incarnation that took it.
//     Of two writes, that with the higher version wins.
//   - Tombstone: the record of a delete, with its version.
//   - Watermark: the highest version that a copy of a partition has evicted,
//     expired or swept.
//   - Clear mark: the version of a cache's latest Clear.
//   - Reset: the start of a copy for which too few sources were left. It knows
//     nothing up to that time, its unknownBefore. [Stats.Voided] counts resets.
//   - Bound: the version of a key's entry or tombstone or, without one, the highest
//     of the watermark, the clear mark and unknownBefore. An owner stores only
//     what is above it.
//   - Copy state: how far a copy can be relied on. A partial one may lack writes
//     that its node has acknowledged, a whole one lacks none, and a voting one is
//     whole and takes part in quorums.
//   - Lease: the right to load a key, which one node has at a time.
//   - Fence: the version of a lease, as a partition's owners have been told it. A
//     write at or below it must take a new version, and so wins over the load.
//
// How keys are loaded:
//
//   - Load record: an owner's note that a key is being loaded. It gives the key a
//     watermark of its own, which only that key's writes raise.
//   - Overdue: a load whose starter has left, and that has run for a second or more.
//     It gives up its lease, and goes on beside the next.
//
// How data moves:
//
//   - Bootstrap: an owner's merging of other copies of a partition, until it may vote.
//   - Hint: a write that is kept for an owner which could not be reached.
//   - Read repair: the fetching of a key that a read has found newer on another owner.
//   - Anti-entropy: the periodic comparison of the owners' Merkle trees, and the
//     repair of what differs.
package cluster
