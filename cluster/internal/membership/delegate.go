package membership

import (
	"time"

	"github.com/hashicorp/memberlist"

	"github.com/kgen/kgen/cluster/internal/protocol"
)

// A member's metadata is its Member, which with an ID of at most [MaxID] bytes
// stays within memberlist's limit. The state that two nodes exchange is places.
var (
	metadata = protocol.MustCodec[Member]()
	states   = protocol.MustCodec[[]place]()
)

// MaxID is the most bytes in a node's ID.
const MaxID = 255

// delegate takes memberlist's callbacks.
type delegate struct{ m *Membership }

func (d delegate) NodeMeta(int) []byte {
	self := d.m.cfg.Self
	self.Leaving = d.m.leaving.Load()
	data, _ := metadata.Append(nil, self) // every Member can be encoded
	return data
}

func (d delegate) NotifyUpdate(n *memberlist.Node) { d.NotifyJoin(n) }

func (d delegate) NotifyJoin(n *memberlist.Node) {
	if member, doubted := d.notify(n, (*roster).listed); doubted {
		d.m.Contact(member)
	}
}

func (d delegate) NotifyLeave(n *memberlist.Node) {
	if _, failure := d.notify(n, (*roster).down); failure {
		d.m.Failures.Add(1)
	}
}

func (d delegate) notify(n *memberlist.Node, event func(*roster, Member, time.Time) bool) (member Member, result bool) {
	member, err := metadata.Decode(n.Meta)
	if err != nil {
		d.m.cfg.Logger.Warn("cluster: ignoring a member with bad metadata", "member", n.Name, "error", err)
		return member, false
	}
	d.m.change(func(r *roster, now time.Time) { result = event(r, member, now) })
	return member, result
}

func (d delegate) LocalState(bool) []byte {
	d.m.mu.Lock()
	defer d.m.mu.Unlock()
	data, _ := states.Append(nil, d.m.roster.places(d.m.cfg.Now())) // as for a Member
	return data
}

// MergeRemoteState follows the events for the other node's members, so from here
// on this node knows all that the other does.
func (d delegate) MergeRemoteState(data []byte, _ bool) {
	places, err := states.Decode(data)
	if err != nil {
		d.m.cfg.Logger.Warn("cluster: ignoring a bad list of members", "error", err)
		return
	}
	d.m.change(func(r *roster, now time.Time) {
		for _, t := range r.merge(places, now) {
			// A report holds only until a dial ends. Kept, it would cost the member its grace in a later crash.
			if e := d.m.beginExchange(t); e == nil || e.dialled {
				delete(r.reported, t.incarnation)
			}
		}
		r.joined = true
	})
}

func (d delegate) NotifyPingComplete(*memberlist.Node, time.Duration, []byte) { d.m.Heartbeats.Add(1) }

// The cluster sends no messages of its own by gossip.

func (delegate) AckPayload() []byte              { return nil }
func (delegate) NotifyMsg([]byte)                {}
func (delegate) GetBroadcasts(int, int) [][]byte { return nil }
