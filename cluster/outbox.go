package cluster

import (
	"errors"
	"slices"
	"sync/atomic"

	"github.com/kgen/kgen/cluster/internal/protocol"
	"github.com/kgen/kgen/cluster/internal/transport"
)

// An outbox gathers requests of one kind, each on one key, to send each member
// its share in one Batch.
type outbox map[*member][]pendingRequest

type pendingRequest struct {
	*protocol.Message
	done func(*protocol.Message, error)
}

// add is [Node.send], but for the wait until flush.
func (o outbox) add(to *member, request *protocol.Message, done func(*protocol.Message, error)) {
	o[to] = append(o[to], pendingRequest{request, done})
}

// maxAbandoned is how many keys may wait for one member when their calls have ended.
//
// A call ends with its quorum, but each key's poll lasts until its last owner answers.
// The transport bounds that by the number of requests, of which a Batch is only one.
const maxAbandoned = 1 << 16

var errBehind = errors.New("too many keys are waiting for the node")

// A shipment is a Batch that has been sent.
type shipment struct {
	to   *member
	keys int64
	// halfDone is set by the first of abandon and answered. Each is called at most once.
	halfDone atomic.Bool
}

// abandon notes that the shipment's call has ended.
func (s *shipment) abandon() {
	if !s.halfDone.Swap(true) {
		s.to.abandoned.Add(s.keys)
	}
}

func (s *shipment) answered() {
	if s.halfDone.Swap(true) {
		s.to.abandoned.Add(-s.keys)
	}
}

func (n *Node) flush(o outbox) (sent []*shipment) {
	for to, requests := range o {
		for len(requests) > 0 {
			count := 0
			for size := 0; count < min(len(requests), keysPerBatch) && size < protocol.BatchLimit; count++ {
				size += requests[count].Entry.Size()
			}
			if s := n.sendBatch(to, requests[:count]); s != nil {
				sent = append(sent, s)
			}
			requests = requests[count:]
		}
	}
	return sent
}

// errNoRoom is the answer to the requests of a Batch whose reply was full.
var errNoRoom = transientError("its reply had no room for the key")

// sendBatch returns nil if it has sent no Batch.
func (n *Node) sendBatch(to *member, requests []pendingRequest) *shipment {
	sendEach := func() {
		for _, r := range requests {
			request := *r.Message // its poll may be sending it to others
			n.send(to, transport.Quick, &request, r.done)
		}
	}
	if len(requests) == 1 || to.incarnation == n.incarnation || to.unbatched.Load() {
		sendEach()
		return nil
	}
	if to.abandoned.Load() >= maxAbandoned {
		for _, r := range requests {
			r.done(nil, errBehind)
		}
		return nil
	}
	batch := protocol.Message{Kind: protocol.Batch, Urgent: requests[0].Urgent, Numbers: []uint64{uint64(requests[0].Kind)}}
	for i, r := range requests {
		// A refusal comes on the connection's goroutine, so it needs copies of its own.
		request := *r.Message
		requests[i].Message = &request
		batch.Entries, batch.Numbers = append(batch.Entries, r.Entry), append(batch.Numbers, r.Epoch)
	}
	s := &shipment{to: to, keys: int64(len(requests))}
	n.send(to, transport.Quick, &batch, func(reply *protocol.Message, err error) {
		s.answered()
		if err == nil && reply.Kind == protocol.Refused { // as by a node that is older than the kind
			to.unbatched.Store(true)
			sendEach()
			return
		}
		if err == nil && reply.Kind == protocol.OK && (len(reply.Entries) == 0 || len(reply.Entries) != len(reply.Numbers)) {
			err = errBadReply
		}
		for i, r := range requests {
			switch {
			case err != nil || reply.Kind != protocol.OK:
				r.done(reply, err)
			case i < len(reply.Entries):
				r.done(&protocol.Message{Kind: protocol.Kind(reply.Numbers[i]), Clock: reply.Clock, Entry: reply.Entries[i]}, nil)
			default:
				r.done(nil, errNoRoom)
			}
		}
	})
	return s
}

var batchable = []protocol.Kind{protocol.Get, protocol.Peek, protocol.Fence, protocol.Put, protocol.Acquire, protocol.Renew, protocol.Overdue}

func (n *Node) serveBatch(from uint64, batch *protocol.Message) protocol.Message {
	if len(batch.Numbers) != 1+len(batch.Entries) || !slices.Contains(batchable, protocol.Kind(batch.Numbers[0])) {
		return protocol.Refusal(errors.New("a batch must have a kind of request on one key, and an epoch for each entry"))
	}
	reply := protocol.Message{Kind: protocol.OK}
	request := protocol.Message{Kind: protocol.Kind(batch.Numbers[0]), Urgent: batch.Urgent}
	for i, size := 0, 0; i < len(batch.Entries) && size < protocol.BatchLimit; i++ {
		request.Entry, request.Epoch = batch.Entries[i], batch.Numbers[1+i]
		one := n.serve(from, &request)
		reply.Entries, reply.Numbers = append(reply.Entries, one.Entry), append(reply.Numbers, uint64(one.Kind))
		size += one.Entry.Size()
	}
	return reply
}
