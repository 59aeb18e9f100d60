package cluster

import (
	"context"
	"errors"
	"fmt"

	"github.com/kgen/kgen/cluster/internal/protocol"
	"github.com/kgen/kgen/cluster/internal/transport"
)

var errFailed = errors.New("it has failed")

// send hands a request to a member, which may be this node, and calls done as
// [transport.Transport.Go] does. Whoever uses the reply must check it first.
//
// A member answers for itself, and never passes a request on.
func (n *Node) send(to *member, lane transport.Lane, request *protocol.Message, done func(*protocol.Message, error)) {
	request.Clock, request.Exclusions = n.clock.Last(), to.exclusions.Theirs
	switch {
	case to.incarnation == n.incarnation:
		reply := n.serve(n.incarnation, request)
		done(&reply, nil)
	case to.Failed:
		done(nil, errFailed)
	default:
		n.transport.Go(transport.Peer{Addr: to.Addr, Incarnation: to.incarnation, Lane: lane}, request, done)
	}
}

// check takes in the clock of a reply, and turns a refusal into an error.
func (n *Node) check(from *member, reply *protocol.Message, err error) error {
	if err == nil && reply.Kind == protocol.Refused {
		err = errors.New(string(reply.Entry.Value))
	}
	if err == nil {
		err = n.clock.Observe(reply.Clock)
	}
	if err == nil && reply.Kind == protocol.Disagree || errors.Is(err, transport.ErrReplaced) {
		n.members.Contact(from.Member)
	}
	if err == nil || errors.Is(err, errNoRoom) {
		return err
	}
	return fmt.Errorf("node %s: %v", from.ID, err) //nolint:errorlint // a dial's time-out is not the caller's
}

// call is send for a caller that waits.
func (n *Node) call(ctx context.Context, to *member, lane transport.Lane, request protocol.Message) (protocol.Message, error) {
	var reply protocol.Message
	done := make(chan error, 1)
	n.send(to, lane, &request, func(r *protocol.Message, err error) {
		if err = n.check(to, r, err); err == nil {
			reply = *r
		}
		done <- err
	})
	select {
	case err := <-done:
		return reply, err
	case <-ctx.Done():
		return protocol.Message{}, ctx.Err()
	}
}

// tell is send for a request whose reply does not matter.
func (n *Node) tell(to *member, request protocol.Message) {
	n.send(to, transport.Quick, &request, func(*protocol.Message, error) {})
}
