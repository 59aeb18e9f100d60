package rediscache

import (
	"context"
	"crypto/rand"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/redis/rueidis"
)

// A lease is the right to load a key: a Redis key of its own that holds the
// loader's token. A load stores its result only if, in one atomic step, it finds
// its token there and the key absent. Every write by a store removes the lease:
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
type lease struct {
	client    *client
	key, name string // the Redis keys of the entry and of the lease
	token     string
	ttl       time.Duration
	mayHold   atomic.Bool // false once Redis has said that it lacks the token
	trying    sync.Mutex  // held from the sending of a try until its reply
}

func newLease(c *client, key string, ttl time.Duration) *lease {
	return &lease{client: c, key: key, name: leaseOf(key), token: rand.Text(), ttl: ttl}
}

// The scripts run only while KEYS[1], the lease, holds the token ARGV[1]. They
// are short, so they are sent whole, and no node can have forgotten them.
const (
	ifHeld        = `if redis.call('GET', KEYS[1]) ~= ARGV[1] then return 0 end `
	renewScript   = ifHeld + `return redis.call('PEXPIRE', KEYS[1], ARGV[2])`
	releaseScript = ifHeld + `return redis.call('UNLINK', KEYS[1])`
	storeScript   = ifHeld + `
if ARGV[3] == '0' then
	redis.call('SET', KEYS[2], ARGV[2], 'NX')
else
	redis.call('SET', KEYS[2], ARGV[2], 'NX', 'PX', ARGV[3])
end
return redis.call('UNLINK', KEYS[1])`
)

func (l *lease) run(ctx context.Context, script string, keys []string, args ...string) error {
	return l.client.exec(ctx,
		l.client.B().Eval().Script(script).Numkeys(int64(len(keys))).Key(keys...).Arg(l.token).Arg(args...).Build())
}

// try takes the lease if it is free, and then reads the key: in that order, so
// that it sees the value of a load that has just given the lease up.
//
// Once sent, it waits for its reply even if ctx ends. Otherwise the release could
// overtake it on another connection, and leave the lease to block everyone's loads.
func (l *lease) try(ctx context.Context) (held bool, value rueidis.RedisResult, err error) {
	l.trying.Lock()
	defer l.trying.Unlock()
	if err := ctx.Err(); err != nil {
		return false, value, err
	}
	l.mayHold.Store(true)
	replies, err := l.client.pipeline(context.WithoutCancel(ctx),
		l.client.B().Set().Key(l.name).Value(l.token).Nx().PxMilliseconds(l.ttl.Milliseconds()).Build(),
		l.client.B().Get().Key(l.key).Build())
	if err != nil {
		return false, value, err
	}
	if err = replies[0].Error(); rueidis.IsRedisNil(err) {
		l.mayHold.Store(false)
		return false, replies[1], nil
	}
	return err == nil, replies[1], err
}

// intact reports whether Redis confirms that no write has removed the lease.
func (l *lease) intact(ctx context.Context) bool {
	reply, err := l.client.do(ctx, l.client.B().Get().Key(l.name).Build())
	if err != nil {
		return false
	}
	token, err := reply.ToString()
	return err == nil && token == l.token
}

// storeAndRelease stores r if the lease is intact, and gives the lease up.
func (l *lease) storeAndRelease(ctx context.Context, r record) error {
	err := l.run(ctx, storeScript, []string{l.name, l.key}, r.data, strconv.FormatInt(r.millis, 10))
	if err == nil {
		l.mayHold.Store(false)
	} else if isMigrating(err) {
		return nil // there is no atomic way to store it, and a cache need not
	}
	return err
}

// keepAlive renews the lease until ctx ends, and then releases it. Where either
// fails the lease runs out, which costs no more than a load.
func (l *lease) keepAlive(ctx context.Context) {
	tick := time.NewTicker(l.ttl / 3)
	defer tick.Stop()
	for ctx.Err() == nil {
		select {
		case <-tick.C:
			if l.mayHold.Load() {
				_ = l.run(ctx, renewScript, []string{l.name}, strconv.FormatInt(l.ttl.Milliseconds(), 10))
			}
		case <-ctx.Done():
		}
	}
	l.trying.Lock()
	defer l.trying.Unlock()
	if l.mayHold.Load() {
		ctx, cancel := context.WithTimeout(context.Background(), l.client.timeout)
		defer cancel()
		_ = l.run(ctx, releaseScript, []string{l.name})
	}
}
