package cluster

import (
	"errors"
	"hash/maphash"
	"slices"

	"github.com/kgen/kgen/cluster/internal/placement"
	"github.com/kgen/kgen/cluster/internal/protocol"
)

// The Merkle tree over the partitions that two nodes share has a root, so many
// branches, and so many partitions on each.
const (
	branches        = 64
	leavesPerBranch = placement.Partitions / branches
)

type tree struct {
	root     uint64
	branches [branches]uint64
	leaves   [branches][leavesPerBranch]leaf
}

// A leaf stands for one node's copy of a partition. Only its digest counts for
// the branches.
type leaf struct{ digest, floor uint64 }

// hash identifies the leaf as that of a node.
func (l leaf) hash(incarnation uint64) uint64 {
	return maphash.Comparable(leafSeed, [...]uint64{incarnation, l.digest, l.floor})
}

var leafSeed = maphash.MakeSeed()

// tree returns the tree of the partitions that this node owns together with m.
// Every level is a sum of the entries' hashes.
func (n *Node) tree(v *view, m *member) *tree {
	t := new(tree)
	for p := range placement.Partitions {
		if v.owns(v.self, p) && v.owns(m, p) {
			s := n.store.Summarize(p)
			t.leaves[p/leavesPerBranch][p%leavesPerBranch] = leaf{s.Digest, uint64(s.Floor)}
			t.branches[p/leavesPerBranch] += s.Digest
			t.root += s.Digest
		}
	}
	return t
}

// compare returns the partitions in which this node and m differ, each with a hash
// of both copies.
func (t transfer) compare(m *member) (map[int]uint64, error) {
	mine := t.tree(t.view, m)
	request := protocol.Message{Kind: protocol.Digest, Epoch: t.epoch, Numbers: []uint64{mine.root}}
	reply, err := t.request(m, request)
	if err != nil {
		return nil, err
	}
	for b, digest := range reply.Numbers[:min(len(reply.Numbers), branches)] {
		if digest != mine.branches[b] {
			request.Numbers = append(request.Numbers, uint64(b))
		}
	}
	asked := request.Numbers[1:]
	if len(asked) == 0 {
		return nil, nil
	}
	reply, err = t.request(m, request)
	if err != nil {
		return nil, err
	}
	differing := map[int]uint64{}
	for i := range min(len(reply.Numbers)/2, len(asked)*leavesPerBranch) {
		b, l := int(asked[i/leavesPerBranch]), i%leavesPerBranch
		if ours, theirs := mine.leaves[b][l], (leaf{reply.Numbers[2*i], reply.Numbers[2*i+1]}); ours.digest != theirs.digest {
			differing[b*leavesPerBranch+l] = ours.hash(t.incarnation) + theirs.hash(m.incarnation)
		}
	}
	return differing, nil
}

func (n *Node) serveDigest(from uint64, request *protocol.Message) protocol.Message {
	v := n.view.Load()
	m := v.byIncarnation[from]
	if m == nil || v.epoch != request.Epoch {
		return protocol.Message{Kind: protocol.Disagree}
	}
	numbers := request.Numbers
	if len(numbers) == 0 || len(numbers) > 1+branches || slices.ContainsFunc(numbers[1:], func(b uint64) bool { return b >= branches }) {
		return protocol.Refusal(errors.New("the Merkle tree has no such branches"))
	}
	t := n.tree(v, m)
	reply := protocol.Message{Kind: protocol.OK, Entries: n.store.Marks()}
	if len(numbers) == 1 && numbers[0] != t.root {
		reply.Numbers = t.branches[:]
	}
	for _, b := range numbers[1:] {
		for _, l := range t.leaves[b] {
			reply.Numbers = append(reply.Numbers, l.digest, l.floor)
		}
	}
	return reply
}
