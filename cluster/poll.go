package cluster

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/kgen/kgen/cluster/internal/placement"
	"github.com/kgen/kgen/cluster/internal/protocol"
	"github.com/kgen/kgen/cluster/internal/transport"
)

// An answer is what came of asking one member.
type answer struct {
	from  *member
	kind  protocol.Kind
	entry protocol.Entry
	err   error
}

func (a answer) isVote() bool {
	return a.err == nil && a.kind >= protocol.OK && a.kind <= protocol.Taken
}

// A poll puts one request to several members, and collects their votes. Polls are
// used again, once their caller and the last of their replies have released them.
type poll struct {
	request protocol.Message
	since   time.Time // when the TTL of the request's entry was right
	members []*member
	// first is how many members are asked at once. The others are asked as soon
	// as one of those gives no vote, or is slow.
	first int
	// inTurn has the others asked one at a time, each if the one before it gives
	// no vote or is slow.
	inTurn bool
	// need is the least number of votes. With that many, the poll ends if
	// settled is nil or says so, or else if the other members are slow.
	need    int
	settled func(votes []answer, need int) bool

	node      *Node
	users     atomic.Int32
	asked     int
	receivers []func(*protocol.Message, error) // one for each index of members
	answers   chan answer
	votes     []answer
	timer     *time.Timer
}

// newPoll returns a poll that has no members yet. The caller must end it.
func (n *Node) newPoll(request protocol.Message, need int) *poll {
	p, _ := n.polls.Get().(*poll)
	if p == nil {
		p = &poll{node: n, timer: time.NewTimer(forever)}
	}
	p.request, p.need = request, need
	p.users.Store(1)
	return p
}

// end is the caller's release. The votes go at once, since they hold values, and a
// silent member keeps the poll for as long as the Timeout.
func (p *poll) end() {
	clear(p.votes)
	p.release()
}

func (p *poll) release() {
	if p.users.Add(-1) > 0 {
		return
	}
	for len(p.answers) > 0 {
		if unused := <-p.answers; p.request.Kind == protocol.Acquire && unused.kind == protocol.OK {
			p.node.tell(unused.from, protocol.Message{Kind: protocol.Renew, Entry: protocol.Entry{Key: p.request.Entry.Key, Version: unused.entry.Version}})
		}
	}
	p.inTurn = false
	p.request, p.members, p.settled, p.asked, p.votes = protocol.Message{}, p.members[:0], nil, 0, p.votes[:0]
	p.node.polls.Put(p)
}

// pollOwners returns a poll of all the owners of the request's key.
func (n *Node) pollOwners(a attempt, request protocol.Message, need int) *poll {
	partition := placement.Of(request.Entry.Key)
	request.Epoch, request.Urgent = a.epochOf(partition), a.tries > 0
	p := n.newPoll(request, need)
	p.members = a.owners(p.members, partition)
	p.first = len(p.members)
	return p
}

// preferSelf has the poll ask one member at first: this node if it is among them, and
// else one that has not failed. A batch asks the others key by key.
func (p *poll) preferSelf(self *member) {
	i := slices.Index(p.members, self)
	if i < 0 {
		i = slices.IndexFunc(p.members, func(m *member) bool { return !m.Failed })
	}
	if i > 0 {
		p.members[0], p.members[i] = p.members[i], p.members[0]
	}
	p.first = 1
}

// run returns the votes, which last until end. With too few of them, its
// error is a quorumError.
func (p *poll) run(ctx context.Context, a attempt) ([]answer, error) {
	p.prepare(nil)
	return p.collect(ctx, a, 0)
}

// prepare asks the first members: through out, or at once if that is nil.
func (p *poll) prepare(out outbox) {
	if cap(p.answers) < len(p.members) {
		p.answers = make(chan answer, len(p.members))
	}
	p.askUpTo(p.first, out)
}

// collect is the rest of run, for a poll whose first requests left so long ago.
func (p *poll) collect(ctx context.Context, a attempt, ago time.Duration) ([]answer, error) {
	// The delay grows with the tries, so that a slow network is not taken for a
	// silent member for ever.
	hedgeDelay := p.node.cfg.Timeout / 16 << min(a.tries, 4)
	p.timer.Reset(min(hedgeDelay-ago, time.Until(a.deadline)))
	defer p.timer.Stop()

	failure := quorumError{need: p.need}
	for waiting := len(p.members); waiting > 0; {
		select {
		case ans := <-p.answers:
			waiting--
			if !ans.isVote() {
				failure.note(ans)
				if !p.inTurn || ans.from == p.members[p.asked-1] {
					p.askMore()
				}
				continue
			}
			p.votes = append(p.votes, ans)
			if len(p.votes) >= p.need && (p.settled == nil || p.settled(p.votes, p.need)) {
				return p.votes, nil
			}
		case <-p.timer.C:
			left := time.Until(a.deadline)
			if len(p.answers) == 0 && (len(p.votes) >= p.need || failure.transient || left <= 0) {
				waiting = 0
			} else if len(p.answers) > 0 && ago >= hedgeDelay {
				p.timer.Reset(0) // the poll's turn has come late, and its answers wait
			} else {
				p.askMore()
				p.timer.Reset(min(hedgeDelay, left))
			}
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	if len(p.votes) < p.need {
		return p.votes, &quorumError{len(p.votes), p.need, failure.cause, failure.transient}
	}
	return p.votes, nil
}

func (p *poll) askMore() {
	if p.inTurn {
		p.askUpTo(min(p.asked+1, len(p.members)), nil)
	} else {
		p.askUpTo(len(p.members), nil)
	}
}

func (p *poll) askUpTo(count int, out outbox) {
	for ; p.asked < count; p.asked++ {
		i := p.asked
		if i == len(p.receivers) {
			p.receivers = append(p.receivers, func(reply *protocol.Message, err error) { p.receive(p.members[i], reply, err) })
		}
		if p.members[i].incarnation != p.node.incarnation {
			p.node.counters.forwarded.Add(1)
		}
		p.users.Add(1)
		if out != nil {
			out.add(p.members[i], &p.request, p.receivers[i])
		} else {
			p.node.send(p.members[i], transport.Quick, &p.request, p.receivers[i])
		}
	}
}

// receive takes a member's reply, also after the poll has ended. A write that the
// member has missed is kept as a hint.
func (p *poll) receive(from *member, reply *protocol.Message, err error) {
	defer p.release()
	if err = p.node.check(from, reply, err); err == nil {
		p.answers <- answer{from: from, kind: reply.Kind, entry: reply.Entry}
		return
	}
	if p.request.Kind == protocol.Put {
		p.node.hints.Add(from.incarnation, p.request.Entry, p.since)
	}
	p.answers <- answer{from: from, err: err}
}
