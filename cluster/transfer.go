package cluster

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/kgen/kgen/cluster/internal/hlc"
	"github.com/kgen/kgen/cluster/internal/protocol"
	"github.com/kgen/kgen/cluster/internal/replica"
	"github.com/kgen/kgen/cluster/internal/transport"
)

// All data but writes moves in one way: the node that lacks it lists another's
// keys and versions, and fetches those that it wants.

// A transfer is a node's bulk reading from others, under one view.
type transfer struct {
	*Node
	ctx context.Context
	*view
	// throttled keeps it within the RebalanceRate.
	throttled bool
}

// A listing is a member's answer for some partitions, with a whole page for each.
type listing struct {
	pages     []protocol.Page
	restarted []uint64
}

var errBadReply = errors.New("its reply does not match the request")

// request makes a call on the bulk lane, and takes in the marks of its reply.
func (t transfer) request(to *member, request protocol.Message) (protocol.Message, error) {
	reply, err := t.call(t.ctx, to, transport.Bulk, request)
	if err == nil && reply.Kind != protocol.OK {
		err = noVote(to, reply.Kind)
	}
	if err == nil && request.Kind != protocol.Fetch {
		t.store.Clear(reply.Entries...)
	}
	return reply, err
}

// list yields the pages of partitions from a member, for a List or a Status.
func (t transfer) list(from *member, kind protocol.Kind, prefix string, partitions []int) iter.Seq2[listing, error] {
	return t.listAfter(from, kind, prefix, partitions, 0)
}

// listAfter is list with [replica.Query.WrittenAfter].
func (t transfer) listAfter(from *member, kind protocol.Kind, prefix string, partitions []int, after hlc.Time) iter.Seq2[listing, error] {
	return func(yield func(listing, error) bool) {
		wanted := make([]protocol.Page, len(partitions))
		for i, p := range partitions {
			wanted[i] = protocol.Page{Partition: p, Epoch: t.epochOf(p), Watermark: after}
		}
		var begun protocol.Page // the part of wanted[0] that has come, if More is set
		for len(wanted) > 0 {
			request := protocol.Message{Kind: kind, Pages: wanted, Entry: protocol.Entry{Value: []byte(prefix)}}
			if begun.More {
				request.Entry.Key = begun.Entries[len(begun.Entries)-1].Key
			}
			reply, err := t.request(from, request)
			if err == nil && !answers(reply.Pages, wanted) {
				err = fmt.Errorf("node %s: %w", from.ID, errBadReply)
			}
			if err != nil {
				yield(listing{}, err)
				return
			}

			pages := reply.Pages
			if first := &pages[0]; begun.More {
				first.Entries = append(begun.Entries, first.Entries...)
				first.CopyState = min(first.CopyState, begun.CopyState)
				first.Watermark, first.UnknownBefore = max(first.Watermark, begun.Watermark), max(first.UnknownBefore, begun.UnknownBefore)
			}
			begun = pages[len(pages)-1]
			if begun.More {
				pages = pages[:len(pages)-1]
			}
			wanted = wanted[len(pages):]
			if slices.ContainsFunc(pages, func(p protocol.Page) bool { return p.CopyState == protocol.Unknown }) {
				t.Node.members.Contact(from.Member)
			}
			if !yield(listing{pages, reply.Numbers}, nil) {
				return
			}
		}
	}
}

// answers reports whether pages are for the first of wanted, and move a list on.
func answers(pages, wanted []protocol.Page) bool {
	return len(pages) > 0 && len(pages) <= len(wanted) && slices.EqualFunc(pages, wanted[:len(pages)], func(got, want protocol.Page) bool {
		return got.Partition == want.Partition && (!got.More || len(got.Entries) > 0)
	})
}

// serveList answers only a member that is alive in the view, and so only once
// the partitions have been moved to the view in which it came, or came back.
func (n *Node) serveList(from uint64, request *protocol.Message) protocol.Message {
	v := n.view.Load()
	if m := v.byIncarnation[from]; m == nil || m.Failed {
		return protocol.Message{Kind: protocol.Disagree}
	}
	reply := protocol.Message{Kind: protocol.OK}
	q := replica.Query{Prefix: string(request.Entry.Value), After: request.Entry.Key}
	if request.Kind == protocol.List {
		q.Bytes = protocol.BatchBytes
	}
	for _, want := range request.Pages {
		q.WrittenAfter = want.Watermark
		page := n.store.List(want.Partition, want.Epoch, q)
		reply.Pages, q.After = append(reply.Pages, page), ""
		for _, e := range page.Entries {
			q.Bytes -= e.Size()
		}
		if request.Kind == protocol.List && q.Bytes <= 0 {
			break
		}
	}
	for _, m := range v.placed {
		if m.Restarted {
			reply.Numbers = append(reply.Numbers, m.incarnation)
		}
	}
	reply.Entries = n.store.Marks() // last, so that they cover what the pages leave out
	return reply
}

// pull raises the bounds of the listed keys to the listed versions, with a
// member's entries. It returns how many it had to ask for.
//
// The oldest come first: one that has gone by now lifts the watermark, which
// would keep out all that are older.
func (t transfer) pull(from *member, listed []protocol.Entry) (int, error) {
	const mostKeys = 512
	wanted := slices.DeleteFunc(listed, func(e protocol.Entry) bool { return !t.store.Lacks(e) })
	slices.SortFunc(wanted, func(a, b protocol.Entry) int { return a.Version.Compare(b.Version) })
	for rest := wanted; len(rest) > 0; {
		count := 0
		for size := 0; count < min(len(rest), mostKeys) && size < protocol.BatchBytes; count++ {
			size += rest[count].Size()
		}
		asked := time.Now()
		reply, err := t.request(from, protocol.Message{Kind: protocol.Fetch, Entries: rest[:count]})
		if err == nil && (len(reply.Entries) == 0 || len(reply.Entries) > count) {
			err = fmt.Errorf("node %s: %w", from.ID, errBadReply)
		}
		if err != nil {
			return 0, err
		}

		size := 0
		for i, e := range reply.Entries {
			if e.State == protocol.Absent || e.Version.Compare(rest[i].Version) < 0 {
				e = protocol.Entry{Version: rest[i].Version}
			}
			// The TTL was measured after we asked, so the copy never outlives its source.
			e.Key = rest[i].Key
			t.store.Repair(e.Aged(time.Since(asked)))
			size += e.Size()
		}
		rest = rest[len(reply.Entries):]
		if err := t.pace(size); err != nil {
			return 0, err
		}
	}
	return len(wanted), nil
}

func (t transfer) pace(bytes int) error {
	for ; t.throttled && bytes > 0; bytes -= t.throttle.Burst() {
		if err := t.throttle.WaitN(t.ctx, min(bytes, t.throttle.Burst())); err != nil {
			return err
		}
	}
	return nil
}

func (n *Node) serveFetch(wanted []protocol.Entry) protocol.Message {
	reply := protocol.Message{Kind: protocol.OK}
	for size := 0; len(reply.Entries) < len(wanted) && size < protocol.BatchBytes; {
		e := n.store.Fetch(wanted[len(reply.Entries)].Key)
		reply.Entries = append(reply.Entries, e)
		size += e.Size()
	}
	n.counters.entriesSent.Add(int64(len(reply.Entries)))
	return reply
}

func entriesOf(pages []protocol.Page) (entries []protocol.Entry) {
	for _, page := range pages {
		entries = append(entries, page.Entries...)
	}
	return entries
}
