package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/cluster/internal/protocol"
)

// An attempt is one try at a call.
type attempt struct {
	*view
	tries    int // before this one
	start    time.Time
	deadline time.Time
}

// A quorumError is the error of an attempt that too few owners answered.
type quorumError struct {
	votes, need int
	cause       error
	// transient is set if an owner did answer, but cannot vote just yet.
	transient bool
}

func (e *quorumError) Error() string {
	return fmt.Sprintf("%d owners answered, of %d needed: %v", e.votes, e.need, cmp.Or(e.cause, errSilent))
}

var errSilent = errors.New("the rest did not answer in time")

// note records why an answer is no vote.
func (e *quorumError) note(a answer) {
	if a.err == nil {
		a.err = noVote(a.from, a.kind)
	}
	e.transient = e.transient || errors.As(a.err, new(transientError))
	if e.cause == nil || errors.As(e.cause, new(transientError)) { // a failure says more
		e.cause = a.err
	}
}

// transientError is the reason of a member that answered, but cannot vote just yet.
type transientError string

func (e transientError) Error() string { return string(e) }

func noVote(from *member, kind protocol.Kind) error {
	if kind == protocol.NotReady {
		return transientError("node " + from.ID + " is still gathering its data")
	}
	return transientError("node " + from.ID + " sees other members")
}

// retry calls try until its error is not a quorumError. It goes on until the
// Timeout while the cluster is changing, but gives up soon on owners that cannot
// be reached: a cache that is down should say so quickly.
func (n *Node) retry(ctx context.Context, try func(attempt) error) error {
	const (
		triesWhenUnreachable = 3
		longestPause         = 50 * time.Millisecond
	)
	a := attempt{start: time.Now()}
	a.deadline = a.start.Add(n.cfg.Timeout)
	for pause := time.Millisecond; ; pause = min(2*pause, longestPause) {
		a.view = n.view.Load()
		err := n.usable(a.view)
		transient := !a.Joined
		if err == nil {
			err = try(a)
			if n.ctx.Err() != nil {
				return kgen.ErrClosed // the store may have answered as if it were empty
			}
			failure, ok := err.(*quorumError) //nolint:errorlint // it is never wrapped
			if !ok {
				return err
			}
			transient = failure.transient || n.view.Load() != a.view
		}
		if n.closing.Err() != nil {
			return kgen.ErrClosed
		}
		a.tries++
		if !transient && a.tries >= triesWhenUnreachable || time.Until(a.deadline) < pause {
			n.counters.quorumFailures.Add(1)
			return fmt.Errorf("%w: %w", ErrUnavailable, err)
		}
		if err := n.sleep(ctx, pause); err != nil {
			return err
		}
	}
}

// sleep is a pause in a call.
func (n *Node) sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-n.closing.Done():
		return kgen.ErrClosed
	}
}
