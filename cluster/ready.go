package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/kgen/kgen"
)

// Ready waits until the node has joined a cluster of at least MinMembers, and
// holds its share of the data. If ctx ends first, the error says what is missing.
// With a context that has ended already, it answers at once, as a probe needs.
func (n *Node) Ready(ctx context.Context) error {
	for {
		progressed := n.progressed.next()
		err := n.readiness()
		if err == nil || errors.Is(err, kgen.ErrClosed) {
			return err
		}
		select {
		case <-progressed:
		case <-n.closing.Done():
		case <-ctx.Done():
			return fmt.Errorf("cluster: not ready: %w: %w", cmp.Or(n.readiness(), err), ctx.Err())
		}
	}
}

func (n *Node) readiness() error {
	if n.closing.Err() != nil {
		return kgen.ErrClosed
	}
	if err := n.usable(n.view.Load()); err != nil {
		return err
	}
	unready := n.store.Unready()
	if unready == 0 {
		return nil
	}
	return fmt.Errorf("the data of %d partitions is still to be gathered%s", unready, n.lastErrorSuffix())
}

// lastErrorSuffix returns what to add to an error about moving data.
func (n *Node) lastErrorSuffix() string {
	if last := n.lastErr.Load(); last != nil {
		return fmt.Sprintf(" (the last failure was: %v)", *last)
	}
	return ""
}

// seedSuffix returns what to add to an error about missing members.
func (n *Node) seedSuffix() string {
	if trouble := n.members.SeedTrouble(); trouble != "" {
		return " (" + trouble + ")"
	}
	return ""
}

// logReadiness says what the node is waiting for, once that has taken a while, and
// then now and again until it is ready.
func (n *Node) logReadiness() {
	const first, period = 3, 30 // in heartbeats
	for waited := 0; n.pause(n.cfg.HeartbeatInterval, nil) && n.closing.Err() == nil; {
		err := n.readiness()
		if err == nil {
			if waited >= first {
				n.cfg.Logger.Info("cluster: ready")
			}
			waited = 0
			continue
		}
		waited++
		if waited%period == first {
			n.cfg.Logger.Warn("cluster: not ready", "reason", err, "waited", time.Duration(waited)*n.cfg.HeartbeatInterval)
		}
	}
}

// noteRefusal counts a failed handshake. Strangers can cause any number, so few are logged.
func (n *Node) noteRefusal(from net.Addr, reason error) {
	n.counters.refusals.Add(1)
	if n.refusalLog.Allow() {
		n.cfg.Logger.Warn("cluster: refused a peer", "peer", from.String(), "reason", reason)
	}
}
