// Package protocol defines the messages between nodes, and their frames.
// The format is set out in docs/cluster.md, and testdata holds a sample of it.
package protocol

import (
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/cluster/internal/hlc"
)

// Version is the version of the protocol, which opens every connection.
const Version = 1

// The limits on what a message holds.
const (
	MaxName  = 128      // bytes in a cache's name
	MaxKey   = 64 << 10 // bytes in an encoded key
	MaxValue = 16 << 20 // bytes in an encoded value
	// MaxFrame leaves room for the largest entry at the end of a full batch.
	MaxFrame = MaxValue + 4<<20
	// MaxItems bounds each list, and the entries of all pages together.
	MaxItems = 1 << 14
	// BatchBytes is the size at which a sender ends a batch of entries.
	BatchBytes = 256 << 10
	// BatchLimit is the size at which a Batch ends, and its reply.
	BatchLimit = 2 << 20
)

// Kind says what a request asks for, or how a reply answers.
type Kind uint8

// The kinds of request. Each names the fields that it uses.
const (
	// Gossip carries a packet of memberlist's in Entry.Value.
	Gossip Kind = iota + 1
	// Get asks for an owner's vote on Entry.Key, under the partition's Epoch.
	Get
	// Peek is a Get that the eviction policy does not see.
	Peek
	// Fence is a Peek after which writes at or below Entry.Version are Superseded.
	// The owner keeps a record of the load, and a copy of its lease, for Entry.TTL.
	Fence
	// Put has an owner store Entry, under the partition's Epoch.
	Put
	// Repair tells an owner that the node Numbers[0] holds Entry.Key at Entry.Version.
	Repair
	// Acquire asks for the lease on loading Entry.Key, whose reader has seen
	// Entry.Version. The reply is Taken, or OK with the lease's version
	// and, as its TTL, the age from which the load can be overdue.
	Acquire
	// Renew gives the lease with Entry's key and version Entry.TTL to run, and
	// the record of its load likewise.
	Renew
	// Clear invalidates the versions up to Entry.Version in the cache whose prefix is
	// Entry.Key. It is a vote under the whole view's Epoch: Superseded if the
	// voter's clock may be behind a write to its partitions.
	Clear
	// Digest walks the Merkle tree, under the whole view's Epoch. Numbers holds
	// the sender's root, and then the branches whose leaves it wants. The reply
	// has a digest and a floor for each of those leaves, or else the branches
	// if the root differs.
	Digest
	// Status asks for the CopyState of the partitions in Pages.
	Status
	// List is Status with the keys that begin with Entry.Value, and their
	// versions. The first page starts after Entry.Key. The reply may end early.
	// Its Numbers are the members that are known to have restarted, and its
	// Entries, like those of Digest, the marks that Clear has left. A wanted page's
	// Watermark, unless it is 0, asks for the copy's only if that took a later version
	// under an earlier epoch.
	List
	// Fetch asks for the keys of Entries in full. The reply may end early.
	Fetch

	// A node may be older than the kinds below. It answers Refused, and is served without them.

	// Batch is a request of the kind Numbers[0] for each of Entries, under the epochs
	// that follow in Numbers. The reply has their replies' kinds in Numbers and their
	// entries in Entries, and may end early.
	Batch
	// Overdue is a Renew that ends the lease, and renews only the record. The reply is
	// Superseded if too many loads of the key have started since.
	Overdue
)

// The kinds of reply.
const (
	OK         Kind = iota + 64
	Superseded      // a vote for a write, which may not be the latest
	TooLarge        // a vote for a write, whose value exceeds the node's bound
	Taken           // another node holds the lease
	NotReady        // no vote: the node is still gathering its data
	Disagree        // no vote: the node sees other owners
	Refused         // the reason is in Entry.Value
)

// Message is a request or a reply. Fields that its kind does not use are zero.
type Message struct {
	Kind Kind
	// Urgent says that a caller is waiting for the partition to be ready.
	Urgent bool
	// Clock is the sender's, and at least every time in the message.
	Clock hlc.Time
	// Epoch identifies a set of nodes, down to their incarnations.
	Epoch uint64
	// Exclusions is how often the sender of a request has gone on without its
	// receiver. That answers Disagree until it has taken the number into account.
	Exclusions uint64

	Entry   Entry
	Entries []Entry
	Pages   []Page
	Numbers []uint64
}

// Refusal returns the reply that gives err as its reason.
func Refusal(err error) Message {
	return Message{Kind: Refused, Entry: Entry{Value: []byte(err.Error())}}
}

// State says what a replica has for a key.
type State uint8

// The states of an [Entry].
const (
	// Absent is nothing. The entry's Version.Time is the highest that the
	// replica may have held for the key and dropped.
	Absent State = iota
	Live
	Tombstone
)

// Entry is a replica's record of a key.
type Entry struct {
	// Key is a cache's [Prefix] and an encoded key.
	Key     string
	State   State
	Version hlc.Version
	// TTL is the time left, which is 0 once it has run out, or kgen.NoExpiration.
	TTL   time.Duration
	Value []byte
}

// Size returns about how many bytes e takes in a frame.
func (e Entry) Size() int {
	const overhead = 40
	return len(e.Key) + len(e.Value) + overhead
}

// Aged returns e as it is after the given time.
func (e Entry) Aged(elapsed time.Duration) Entry {
	if e.TTL != kgen.NoExpiration {
		e.TTL = max(e.TTL-elapsed, 0)
	}
	return e
}

// Prefix returns what the keys of the named cache begin with. No prefix begins
// with another.
func Prefix(name string) string { return string([]byte{byte(len(name))}) + name }

// Split takes an entry's key apart into its prefix and the rest.
func Split(key string) (prefix, rest string) {
	if key == "" {
		return "", ""
	}
	n := min(1+int(key[0]), len(key))
	return key[:n], key[n:]
}

// CopyState says how far a node's copy of a partition can be relied on.
type CopyState uint8

// The states of a copy, from least to most.
const (
	// Unknown answers a request under another epoch.
	Unknown CopyState = iota
	// Partial is a copy that may lack writes which its node has acknowledged.
	Partial
	// Whole is the copy of a former voter, which others may count on.
	Whole
	// Voting is the whole copy of an owner that takes part in quorums.
	Voting
)

// Page lists a partition, as it was at one moment.
type Page struct {
	Partition int
	Epoch     uint64
	CopyState CopyState
	// Watermark is the highest version that the replica has dropped.
	Watermark hlc.Time
	// UnknownBefore is the time up to which the replica knows nothing.
	UnknownBefore hlc.Time
	// More says that keys follow the last of Entries.
	More bool
	// Entries are in the order of their keys, and have neither TTL nor value.
	Entries []Entry
}
