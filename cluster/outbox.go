package cluster

import (
	"errors"
	"slices"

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

func (n *Node) flush(o outbox) {
	for to, requests := range o {
		for len(requests) > 0 {
			count := 0
			for size := 0; count < min(len(requests), keysPerBatch) && size < protocol.BatchLimit; count++ {
				size += requests[count].Entry.Size()
			}
			n.sendBatch(to, requests[:count])
			requests = requests[count:]
		}
	}
}

// errNoRoom is the answer to the requests of a Batch whose reply was full.
var errNoRoom = transientError("its reply had no room for the key")

func (n *Node) sendBatch(to *member, requests []pendingRequest) {
	sendEach := func() {
		for _, r := range requests {
			request := *r.Message // its poll may be sending it to others
			n.send(to, transport.Quick, &request, r.done)
		}
	}
	if len(requests) == 1 || to.incarnation == n.incarnation || to.unbatched.Load() {
		sendEach()
		return
	}
	batch := protocol.Message{Kind: protocol.Batch, Urgent: requests[0].Urgent, Numbers: []uint64{uint64(requests[0].Kind)}}
	for i, r := range requests {
		// A refusal comes on the connection's goroutine, so it needs copies of its own.
		request := *r.Message
		requests[i].Message = &request
		batch.Entries, batch.Numbers = append(batch.Entries, r.Entry), append(batch.Numbers, r.Epoch)
	}
	n.send(to, transport.Quick, &batch, func(reply *protocol.Message, err error) {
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
