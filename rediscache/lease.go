package rediscache

import (
	"context"
	"crypto/rand"
	"errors"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/redis/rueidis"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/backend/overdue"
)

// A lease is the right to store what is loaded for a key. It is a Redis key of its
// own, which holds a token. A load stores its result only if, in one atomic step,
// it finds its token there and the key absent. Every write by a store removes the lease:
//
//	loader                    writer
//	takes the lease
//	reads "old" at the source
//	                          writes "new" at the source
//	                          Set or Delete, which removes the lease
//	finds no lease, and stores nothing
//
// A Set is two commands, and a load may store or begin between them. If it stores
// before the SET it is overwritten, and after it the key is not absent. That
// also protects a SET by a client that knows nothing of leases.
//
// A second key, the heartbeat, names the load that others are to wait for. It goes
// when that load is overdue, or runs out when its process dies. Another load may
// then share the lease, token and all: the first to finish stores, and a write
// defeats them all. So the lease holds "token running started", with the numbers
// of its loads. The first release writes a bare token and no heartbeat. It neither
// shares a lease nor has its own shared.
type lease struct {
	key string // the name of the entry
	id  string // of this load

	// These are set when it is taken.
	token           string
	others, ordinal int // the loads that had it then, and the place of this one among all that have

	mayHold bool // false once Redis has said that the load has no share in it
}

func newLease(key string) *lease { return &lease{key: key, id: rand.Text()} }

// The scripts are sent whole, so that no node can have forgotten them. All begin
// with this, and have the same keys and first arguments.
const preamble = `local key, lease, beat, absence = unpack(KEYS)
local id, own, ttl, durable = ARGV[1], ARGV[2], ARGV[3], ARGV[4] == '1'
local call = redis.call
local text, beating = call('GET', lease), call('GET', beat)
local token, running, started = string.match(text or '', '^(%w+) (%d+) (%d+)$')
local function save(running, started)
 local text = token .. ' ' .. running .. ' ' .. started
 if durable then call('SET', lease, text) else call('SET', lease, text, 'PX', ttl) end
 return text
end
`

// takeScript returns the lease's text if the load has it, or else a word that
// says why not. ARGV[5] is 1 if absence counts. It may be run again.
const takeScript = preamble + `if token and beating == id then return text end
if call('PTTL', key) ~= -2 then return 'present' end
if ARGV[5] == '1' and call('PTTL', absence) ~= -2 then return 'absent' end
if text and (beating or not token) then return 'busy' end
if not text then token, running, started = id, 0, 0 end
call('SET', beat, id, 'PX', ttl)
return save(running + 1, started + 1)`

// renewScript returns 1 if the load is to go on. ARGV[5] is 1 if it is overdue,
// and ARGV[6] its ordinal; beyond ARGV[7] loads the oldest are to stop.
const renewScript = preamble + `if beating == id and (ARGV[5] == '1' or token ~= own) then call('UNLINK', beat) end
if token ~= own then return 0 end
if running - ARGV[7] > 0 and started - ARGV[6] - ARGV[7] >= 0 then return 0 end
if not durable then call('PEXPIRE', lease, ttl) end
if ARGV[5] ~= '1' and (beating == id or not beating and started == ARGV[6]) then call('SET', beat, id, 'PX', ttl) end
return 1`

// releaseScript also serves a load that has not heard whether it has the lease.
// Run twice, it may end another load's share too, whose result is then not stored.
const releaseScript = preamble + `if beating == id then call('UNLINK', beat) end
if not token or token ~= own and (own ~= '' or beating ~= id) then return 0 end
if running == '1' then return call('UNLINK', lease) end
local left = call('PTTL', lease)
ttl, durable = math.max(left, 1), left < 0
save(running - 1, started)
return 1`

// storeScript writes ARGV[6] for ARGV[7] ms, or for ever if that is 0: to the key,
// or if ARGV[5] is 1 as its absence. It returns 0 if the lease is lost, and the key absent.
const storeScript = preamble + `local vacant = call('PTTL', key) == -2
if token ~= own then
 if beating == id then call('UNLINK', beat) end
 return vacant and 0 or 1
end
local to = ARGV[5] == '1' and absence or key
if vacant and ARGV[7] == '0' then call('SET', to, ARGV[6]) elseif vacant then call('SET', to, ARGV[6], 'PX', ARGV[7]) end
if to == key then call('UNLINK', absence) end
call('UNLINK', lease, beat)
return 1`

func bit(on bool) string {
	if on {
		return "1"
	}
	return "0"
}

func millis(d time.Duration) string { return strconv.FormatInt(d.Milliseconds(), 10) }

func (s *store[K, V]) leaseCommand(l *lease, script string, args ...string) rueidis.Completed {
	return s.client.B().Eval().Script(script).Numkeys(4).Key(l.key, leaseOf(l.key), heartbeatOf(l.key), absenceOf(l.key)).
		Arg(l.id, l.token, millis(s.cfg.LeaseTTL), bit(s.eviction.threatens())).Arg(args...).Build()
}

func (s *store[K, V]) takeCommand(l *lease) rueidis.Completed {
	return s.leaseCommand(l, takeScript, bit(s.cfg.NotFoundTTL > 0))
}

// taken reads the reply to takeScript, and reports whether the load has the lease.
func (l *lease) taken(reply string) bool {
	fields := strings.Fields(reply)
	l.mayHold = len(fields) == 3
	if l.mayHold {
		running, _ := strconv.Atoi(fields[1]) // the script has matched digits
		l.token, l.others = fields[0], running-1
		l.ordinal, _ = strconv.Atoi(fields[2])
	}
	return l.mayHold
}

// eachLease sends a command for each of leases, and returns the replies.
func (s *store[K, V]) eachLease(ctx context.Context, leases []*lease, command func(i int) rueidis.Completed) ([]rueidis.RedisResult, error) {
	replies := make([]rueidis.RedisResult, 0, len(leases))
	for len(replies) < len(leases) {
		cmds := make([]rueidis.Completed, min(len(leases)-len(replies), batchSize))
		for i := range cmds {
			cmds[i] = command(len(replies) + i)
		}
		batch, err := s.client.pipeline(ctx, cmds...)
		if err != nil {
			return nil, err
		}
		replies = append(replies, batch...)
	}
	return replies, nil
}

// renew keeps leases from running out, and reports whether any may still be held.
// Where it fails they run out, which costs no more than a load.
func (s *store[K, V]) renew(ctx context.Context, leases []*lease, isOverdue bool) bool {
	replies, err := s.eachLease(ctx, leases, func(i int) rueidis.Completed {
		return s.leaseCommand(leases[i], renewScript, bit(isOverdue), strconv.Itoa(leases[i].ordinal), strconv.Itoa(overdue.MostLoads))
	})
	for _, reply := range replies {
		if n, err := reply.AsInt64(); n != 0 || err != nil {
			return true
		}
	}
	return err != nil || len(leases) == 0
}

// releaseInterval is the pause before a release that has met an outage is repeated.
const releaseInterval = 250 * time.Millisecond

// release gives up, in the background, those of leases that may be held. The
// caller counts in s.leases, and does not touch them again.
//
// It tries until they have run out. Otherwise, after a short outage or a failover,
// every process would wait for the loads that it has interrupted.
func (s *store[K, V]) release(leases []*lease) {
	var held []*lease
	for _, l := range leases {
		if l.mayHold {
			held = append(held, l)
		}
	}
	if len(held) == 0 {
		return
	}
	s.leases.Go(func() {
		expired := time.After(s.cfg.LeaseTTL)
		for held = s.tryRelease(held); len(held) > 0; held = s.tryRelease(held) {
			select {
			case <-time.After(releaseInterval):
			case <-expired:
				return
			case <-s.closing:
				return
			}
		}
	})
}

// tryRelease returns those of leases whose release has met an outage.
func (s *store[K, V]) tryRelease(leases []*lease) (left []*lease) {
	replies, err := s.eachLease(context.Background(), leases, func(i int) rueidis.Completed { return s.leaseCommand(leases[i], releaseScript) })
	if errors.Is(err, kgen.ErrUnavailable) {
		return leases
	}
	for i, reply := range replies {
		if err := reply.Error(); err != nil && errors.Is(s.client.judge(err), kgen.ErrUnavailable) {
			left = append(left, leases[i])
		}
	}
	return left
}

// forgetOvertaken keeps a caller from joining those loads of names whose leases a
// write has removed. Another process may have deleted the key since such a load
// began, and a caller that comes after that must not get its result. Forgetting the
// wrong flight costs no load, since the next one waits for the lease.
func (s *store[K, V]) forgetOvertaken(ctx context.Context, names []string) {
	var running []*lease
	for _, name := range names {
		if l, ok := s.loading.Load(name); ok {
			running = append(running, l.(*lease))
		}
	}
	replies, err := s.eachLease(ctx, running, func(i int) rueidis.Completed {
		return s.client.B().Get().Key(leaseOf(running[i].key)).Build()
	})
	for i, l := range running {
		if err == nil {
			if text, _ := replies[i].ToString(); strings.HasPrefix(text, l.token) {
				continue
			}
		}
		s.flights.Forget(l.key)
		s.loading.CompareAndDelete(l.key, l)
	}
}

// An evictionWatch knows whether the server has lately evicted keys for having a
// TTL. A lease would be among the first, and cannot then be told from one that a
// Delete has removed, so no load would be stored. Leases then do without a TTL:
// that of a dead process is taken over once its heartbeat has run out.
//
// They do not always, since the first release would wait for such a lease for good.
type evictionWatch struct {
	askedAt, seenAt atomic.Pointer[time.Time]
}

const (
	evictionMemory   = time.Hour   // for which leases have no TTL
	evictionInterval = time.Second // between questions
)

// evictionScript returns 1 if a volatile-* policy has evicted keys.
const evictionScript = `local info = redis.pcall('INFO', 'memory', 'stats')
if type(info) ~= 'string' then return 0 end
return info:find('maxmemory_policy:volatile') and not info:find('\nevicted_keys:0') and 1 or 0`

func within(t *atomic.Pointer[time.Time], d time.Duration) bool {
	then := t.Load()
	return then != nil && time.Since(*then) < d
}

func (w *evictionWatch) threatens() bool { return within(&w.seenAt, evictionMemory) }

// suspectEviction finds out whether the server may have evicted l, which is lost.
func (s *store[K, V]) suspectEviction(ctx context.Context, l *lease) {
	w := &s.eviction
	if w.threatens() || within(&w.askedAt, evictionInterval) {
		return
	}
	w.askedAt.Store(new(time.Now()))
	if reply, err := s.client.do(ctx, s.client.B().Eval().Script(evictionScript).Numkeys(1).Key(l.key).Build()); err == nil {
		if n, _ := reply.AsInt64(); n == 1 {
			w.seenAt.Store(new(time.Now()))
		}
	}
}
