package cluster

import (
	"context"
	"fmt"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/cluster/internal/hlc"
	"github.com/kgen/kgen/cluster/internal/protocol"
)

func (n *Node) newVersion() hlc.Version {
	return hlc.Version{Time: n.clock.Now(), Origin: n.incarnation}
}

// storable reports whether a live entry has time left, and fits in a frame.
func storable(e protocol.Entry) bool { return e.TTL != 0 && len(e.Value) <= protocol.MaxValue }

// write stores e under a new version, above that of every write that was
// acknowledged before the call.
//
// Clocks alone do not ensure that, but write quorums overlap: if an earlier write
// has a higher version, one of the votes is Superseded, and its reply moves this
// node's clock past that version. One new stamp is enough, since whatever
// supersedes it as well was written during the call, and may win.
func (n *Node) write(ctx context.Context, e protocol.Entry) error {
	e.Version = n.newVersion()
	mayRestamp := true
	return n.retry(ctx, func(a attempt) error {
		superseded, err := n.putOnce(ctx, a, e)
		if superseded && mayRestamp {
			e.Version, mayRestamp = n.newVersion(), false
			n.counters.restamps.Add(1)
			_, err = n.putOnce(ctx, a, e)
		}
		if err == nil {
			n.counters.quorumWrites.Add(1)
		}
		return err
	})
}

func (n *Node) putOnce(ctx context.Context, a attempt, e protocol.Entry) (superseded bool, _ error) {
	p := n.pollPut(a, e, a.start)
	defer p.end()
	votes, err := p.run(ctx, a)
	if err != nil {
		return false, err
	}
	return endPut(votes)
}

// pollPut returns the poll that stores e, whose TTL was right at the time since.
func (n *Node) pollPut(a attempt, e protocol.Entry, since time.Time) *poll {
	age := time.Since(since)
	p := n.pollOwners(a, protocol.Message{Kind: protocol.Put, Entry: e.Aged(age)}, a.write)
	p.since = since.Add(age)
	return p
}

func endPut(votes []answer) (superseded bool, err error) {
	for _, v := range votes {
		superseded = superseded || v.kind == protocol.Superseded
		if v.kind == protocol.TooLarge {
			err = fmt.Errorf("%w, on node %s", kgen.ErrTooLarge, v.from.ID)
		}
	}
	return superseded, err
}
