package rediscache

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"net"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/redis/rueidis"
)

// A session is a rueidis client: the connections to one server, or to one cluster.
// It dials again, at the same addresses, for those that it loses.
type session struct {
	rueidis.Client
	target
	hangUp context.CancelFunc // rueidis would keep for ever a connection that was being dialed when it was closed

	conns *atomic.Int32 // that have been answered on, and are open
	full  int32         // the number of those at which no call needs a dial
}

// A target is what a session connects to, and how.
type target struct {
	addrs   []string
	login   Credentials
	db      int
	tracked bool // the server tracks every key that the session reads
	single  bool // it is known not to be a cluster
}

const (
	queueScale = 10 // a connection queues 1<<queueScale calls
	// pingInterval is the silence after which a connection is probed.
	pingInterval = time.Second
	// topologyInterval is the period at which a cluster is asked for its primaries.
	// Nothing else tells that one which has gone silent is replaced.
	topologyInterval = time.Second
	// unlimited switches off the timeout of rueidis, which bounds a whole reply.
	// A clientConn watches for silence instead.
	unlimited = 1000 * time.Hour
)

// open returns a session once a server has answered, or an error once ctx has ended.
func (c *client) open(ctx context.Context, to target) (*session, error) {
	life, hangUp := context.WithCancel(c.life)
	conns := new(atomic.Int32)
	opt := rueidis.ClientOption{
		InitAddress: to.addrs, SelectDB: to.db, ForceSingleClient: to.single, TLSConfig: c.endpoint.tls,
		Dialer:            net.Dialer{Timeout: c.cfg.Timeout, KeepAlive: pingInterval},
		ConnWriteTimeout:  unlimited,
		RingScaleEachConn: queueScale,
		DisableRetry:      true, // it would retry for ever, where a cache should fail at once
		ClusterOption:     rueidis.ClusterOption{ShardsRefreshInterval: topologyInterval, MaxMovedRedirections: 16},
		DisableCache:      !to.tracked,
		// Without NOLOOP: a write of ours that timed out may still take effect later.
		ClientTrackingOptions: []string{"OPTOUT"},
		DialCtxFn: func(ctx context.Context, addr string, d *net.Dialer, secure *tls.Config) (net.Conn, error) {
			if !mayDial(ctx) {
				return nil, errMustDetach
			}
			return c.dial(life, conns, addr, d, secure)
		},
		AuthCredentialsFn: func(rueidis.AuthCredentialsContext) (login rueidis.AuthCredentials, err error) {
			ctx, cancel := context.WithTimeout(life, c.cfg.Timeout)
			defer cancel()
			login.Username, login.Password, err = to.login.Credentials(ctx)
			if isContextError(err) { // it would pass for the end of an attempt or a call, which is made again
				err = errors.New(err.Error())
			}
			if err != nil {
				err = fmt.Errorf("asking Config.Credentials: %w", err)
			}
			return login, err
		},
	}
	if to.tracked {
		opt.OnInvalidations = c.invalidate
	}

	stop := context.AfterFunc(ctx, hangUp)
	inner, err := rueidis.NewClient(opt)
	if !stop() && err == nil {
		inner.Close()
		err = ctx.Err()
	}
	if err != nil {
		hangUp()
		return nil, advise(err, opt)
	}
	// Rueidis has one connection to each node of a cluster, and to a single server
	// a power of two that follows the processors, up to four.
	full := 1 << min(bits.Len(uint(runtime.GOMAXPROCS(0)))-1, 2)
	if inner.Mode() == rueidis.ClientModeCluster {
		full = len(inner.Nodes())
	}
	return &session{inner, to, hangUp, conns, int32(full)}, nil
}

// close does nothing to a nil session.
func (s *session) close() {
	if s != nil {
		s.Close()
		s.hangUp()
	}
}

// advise returns the error of a first connection with its likely remedy. Unless
// a setting is to blame, it is an outage.
func advise(err error, opt rueidis.ClientOption) error {
	_, refused := rueidis.IsRedisErr(err)
	_, unauthorized := refusal(err, "NOAUTH")
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	_, malformed := errors.AsType[*net.AddrError](err)
	netErr, _ := errors.AsType[*net.OpError](err)
	switch {
	case errors.Is(err, rueidis.ErrNoCache):
		cause, _, _ := strings.Cut(withoutArguments(err).Error(), "\n")
		if code, _, _ := strings.Cut(cause, " "); slices.Contains(temporaryCodes, code) {
			return unavailable(errors.New(cause))
		}
		return fmt.Errorf("the server refuses CLIENT TRACKING, which Config.DisableTracking does without: %s", cause)
	case unauthorized:
		return errors.New("NOAUTH: the server asks for a password; give it in Config.Password or the URL")
	case untrusted, malformed, refused && !isTemporary(err):
		return withoutArguments(err)
	case netErr != nil && netErr.Op == "dial":
	case opt.TLSConfig != nil && errors.Is(err, context.DeadlineExceeded):
		err = fmt.Errorf("%w; if the server does not speak TLS, use redis://", err)
	case opt.TLSConfig == nil && (errors.Is(err, io.EOF) || errors.Is(err, syscall.ECONNRESET)):
		err = fmt.Errorf("%w; if the server speaks TLS, use rediss://", err)
	}
	return unavailable(withoutArguments(err))
}

// hello returns the command whose reply isReplica reads. Every user may send it.
func hello(b rueidis.Builder) rueidis.Completed { return b.Hello().Build() }

// isReplica reports whether a server has said that it is no primary.
func isReplica(hello rueidis.RedisResult) bool {
	fields, _ := hello.AsMap() // a proxy may not know the command
	field, ok := fields["role"]
	if !ok || !field.IsString() {
		return false
	}
	role, _ := field.ToString()
	return role == "replica"
}
