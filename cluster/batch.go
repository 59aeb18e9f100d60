package cluster

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/cluster/internal/protocol"
)

// The most keys, and about the most bytes, that a call has under way at once.
const (
	keysPerBatch  = 4096
	bytesPerBatch = 8 << 20
)

// A batch is a call on many keys. Each has a poll of its own, as in a call on one
// key, but their requests travel together.
type batch struct {
	entries []protocol.Entry
	// begin returns the poll for entries[i], and end takes its votes. If that
	// returns false, the entry is polled again.
	begin func(a attempt, i int) *poll
	end   func(i int, p *poll, votes []answer) bool
}

// run polls every entry. The Timeout starts anew whenever some have been settled
// and the owners of the rest have answered, so it does not bound a batch's size.
func (n *Node) run(ctx context.Context, b batch) error {
	var pending []int
	for next, size := 0, 0; next < len(b.entries) || len(pending) > 0; size = 0 {
		if len(pending) == 0 {
			for ; next < len(b.entries) && len(pending) < keysPerBatch && size < bytesPerBatch; next++ {
				pending, size = append(pending, next), size+b.entries[next].Size()
			}
		}
		err := n.retry(ctx, func(a attempt) error {
			left, failure, err := n.runOnce(ctx, a, b, pending)
			progress := len(left) < len(pending)
			pending = left
			if err == nil && failure != nil && (!progress || !failure.transient) {
				return failure
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// runOnce returns the entries that are left. Of their failures it gives one that is
// not transient, if there is any.
func (n *Node) runOnce(ctx context.Context, a attempt, b batch, pending []int) (left []int, failure *quorumError, _ error) {
	polls, out := make([]*poll, len(pending)), outbox{}
	for at, i := range pending {
		polls[at] = b.begin(a, i)
		polls[at].prepare(out)
	}
	shipments, sent := n.flush(out), time.Now()
	defer func() {
		for _, p := range polls {
			p.end()
		}
		for _, s := range shipments {
			s.abandon()
		}
	}()
	for at, p := range polls {
		votes, err := p.collect(ctx, a, time.Since(sent))
		short, isShort := errors.AsType[*quorumError](err)
		switch {
		case err == nil && b.end(pending[at], p, votes):
			continue
		case err != nil && !isShort:
			return nil, nil, err
		case isShort && (failure == nil || failure.transient):
			failure = short
		}
		left = append(left, pending[at])
	}
	return left, failure, nil
}

// readMany is read for each of entries, under one kind of request.
func (n *Node) readMany(ctx context.Context, kind protocol.Kind, entries []protocol.Entry) ([]protocol.Entry, error) {
	found := make([]protocol.Entry, len(entries))
	return found, n.run(ctx, batch{
		entries: entries,
		begin:   func(a attempt, i int) *poll { return n.pollRead(a, protocol.Message{Kind: kind, Entry: entries[i]}) },
		end: func(i int, p *poll, votes []answer) bool {
			found[i] = n.endRead(p, votes)
			return true
		},
	})
}

// putMany returns once enough owners have a bound for each entry's key that is at least
// its version. The keys differ. An entry that is too large does not stop the others.
func (n *Node) putMany(ctx context.Context, entries []protocol.Entry, mayRestamp bool) error {
	var tooLarge error
	start, restamped := time.Now(), make([]bool, len(entries))
	err := n.run(ctx, batch{
		entries: entries,
		begin:   func(a attempt, i int) *poll { return n.pollPut(a, entries[i], start) },
		end: func(i int, _ *poll, votes []answer) bool {
			superseded, err := endPut(votes)
			if superseded && mayRestamp && !restamped[i] {
				entries[i].Version, restamped[i] = n.newVersion(), true
				n.counters.restamps.Add(1)
				return false
			}
			if errors.Is(err, kgen.ErrTooLarge) {
				tooLarge = keyError(entries[i].Key, err)
			} else {
				n.counters.quorumWrites.Add(1)
			}
			return true
		},
	})
	return cmp.Or(err, tooLarge)
}

// writeMany is write for each of entries, whose keys differ.
func (n *Node) writeMany(ctx context.Context, entries []protocol.Entry) error {
	for i := range entries {
		entries[i].Version = n.newVersion()
	}
	return n.putMany(ctx, entries, true)
}
