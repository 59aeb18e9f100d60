package cluster

import (
	"fmt"

	"github.com/kgen/kgen/cluster/internal/placement"
	"github.com/kgen/kgen/cluster/internal/protocol"
)

// serve answers a request, from another node or from this one. It never waits
// for the network.
func (n *Node) serve(from uint64, request *protocol.Message) protocol.Message {
	if request.Kind == protocol.Gossip {
		n.members.Packet(from, request.Entry.Value)
		return protocol.Message{Kind: protocol.OK}
	}
	if err := n.clock.Observe(request.Clock); err != nil {
		return protocol.Refusal(err)
	}
	reply := n.answer(from, request)
	reply.Clock = n.clock.Last()
	if reply.Kind == protocol.NotReady && request.Urgent {
		offer(n.urgent, placement.Of(request.Entry.Key))
	}
	return reply
}

func (n *Node) answer(from uint64, request *protocol.Message) (reply protocol.Message) {
	if !n.knowsExclusions(from, request.Exclusions) {
		return protocol.Message{Kind: protocol.Disagree}
	}
	switch request.Kind {
	case protocol.Get, protocol.Peek:
		reply.Kind, reply.Entry = n.store.Read(request)
	case protocol.Fence:
		return n.serveFence(request)
	case protocol.Put:
		reply.Kind = n.store.Write(request.Epoch, request.Entry)
	case protocol.Repair:
		return n.serveRepair(request)
	case protocol.Acquire:
		return n.serveAcquire(request.Entry)
	case protocol.Renew, protocol.Overdue:
		return n.serveRenew(request)
	case protocol.Batch:
		return n.serveBatch(from, request)
	case protocol.Clear:
		return n.serveClear(request)
	case protocol.Digest:
		return n.serveDigest(from, request)
	case protocol.Status, protocol.List:
		return n.serveList(from, request)
	case protocol.Fetch:
		return n.serveFetch(request.Entries)
	default:
		return protocol.Refusal(fmt.Errorf("there is no request of kind %d", request.Kind))
	}
	return reply
}

// offer queues work that may be dropped if there is too much of it.
func offer[T any](queue chan<- T, work T) {
	select {
	case queue <- work:
	default:
	}
}

// gather waits for work, and returns all there is, or nothing once done closes.
func gather[T any](queue <-chan T, done <-chan struct{}) (work []T) {
	select {
	case first := <-queue:
		work = append(work, first)
	case <-done:
		return nil
	}
	for range len(queue) {
		work = append(work, <-queue)
	}
	return work
}
