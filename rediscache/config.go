package rediscache

import (
	"cmp"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"time"

	"github.com/kgen/kgen"
)

// Config holds the settings of a store. URL and Prefix are required.
// Printed, logged or marshaled as JSON, it shows no password.
type Config struct {
	// URL names a server, any node of a cluster, or a Sentinel:
	//
	//	redis://[user:password@]host[:port][/database]
	//	rediss://…   with TLS; valkey:// and valkeys:// mean the same two
	//	unix://[user:password@]/path
	//
	// The query parameter db=n is another way to give the database, and each
	// addr=host:port names one more node. With master_set=name the hosts are
	// Sentinels, and the rest is for the primary that they know by that name.
	URL string
	// Username and Password, if set, replace those of the URL.
	Username, Password string
	// Credentials, if set, replaces them all, and is asked for each connection.
	Credentials Credentials
	// SentinelUsername and SentinelPassword are the login at the Sentinels.
	SentinelUsername, SentinelPassword string
	// TLS, if set, turns on TLS with these settings, whatever the URL's scheme.
	TLS *tls.Config
	// ConnectLazily lets New, Connect and NewBus succeed while Redis is down. Calls
	// then fail with kgen.ErrUnavailable until it is up. A wrong password is still
	// an error, if Redis says so within a second.
	ConnectLazily bool

	// Prefix begins the Redis key of every entry. The store owns all keys that
	// begin with it, so no store's prefix may begin with another's.
	Prefix string
	// DefaultTTL is the TTL that kgen.DefaultExpiration stands for; 0 is none.
	DefaultTTL time.Duration
	// MaxValueSize is the most bytes that an encoded value may have, written or
	// read, up to Redis's 512 MiB; 0 means 16 MiB.
	MaxValueSize int
	// ReloadBadEntries makes a miss of what would be ErrBadEntry, and has GetOrLoad
	// and GetOrSet replace it. Stats.BadEntries still counts it.
	ReloadBadEntries bool

	// Timeout is how long a server may stay silent before its connection is
	// given up, which fails the calls that wait for it; 0 means 5 seconds.
	Timeout time.Duration
	// LeaseTTL is how long the load of a process that has died keeps others from
	// loading the key; 0 means 10 seconds. A live load may take any time.
	LeaseTTL time.Duration
	// LoadTimeout, if set, lets a load go on when its callers leave, and ends it at
	// this age. Its waiters then get context.DeadlineExceeded, even if the loader
	// ignores its context. Waiting for another process's load counts.
	LoadTimeout time.Duration
	// NotFoundTTL, if set, is how long the loads of a key, in every process with
	// this setting, give kgen.ErrNotFound once a loader has. A write or delete ends it.
	NotFoundTTL time.Duration

	// NearTTL caps the time for which the near cache keeps a value, and so how
	// stale it can be when an invalidation is lost; 0 means 10 seconds.
	// The cap cannot be switched off.
	NearTTL time.Duration
	// DisableTracking has the near cache do without invalidations, for servers
	// without CLIENT TRACKING. It then misses others' writes for up to NearTTL.
	DisableTracking bool
}

// Credentials gives the login for a new connection, such as a token that rotates.
// A connection keeps its login until the server ends it or asks for another.
// The interface will never gain a method.
type Credentials interface {
	// Credentials must be safe for concurrent use, and return when ctx ends.
	// An empty username is Redis's default user. Its error is shown.
	Credentials(ctx context.Context) (username, password string, err error)
}

const (
	maxKeySize      = 64 << 10 // of an encoded key with its prefix
	maxMaxValueSize = 512 << 20
	minLeaseTTL     = 100 * time.Millisecond
)

// withDefaults returns c without zeros that stand for a default, or an error
// that names each field with a bad value.
func (c Config) withDefaults() (Config, error) {
	c.MaxValueSize = cmp.Or(c.MaxValueSize, 16<<20)
	c.Timeout = cmp.Or(c.Timeout, 5*time.Second)
	c.LeaseTTL = cmp.Or(c.LeaseTTL, 10*time.Second)
	c.NearTTL = cmp.Or(c.NearTTL, 10*time.Second)
	c.DefaultTTL = cmp.Or(c.DefaultTTL, kgen.NoExpiration)

	var errs []error
	require := func(ok bool, format string, args ...any) {
		if !ok {
			errs = append(errs, fmt.Errorf("rediscache: Config."+format, args...))
		}
	}
	// A duration below a millisecond is a number whose unit was forgotten.
	require(c.DefaultTTL == kgen.NoExpiration || c.DefaultTTL >= time.Millisecond, "DefaultTTL is %v; it must be 0 or at least 1ms", c.DefaultTTL)
	require(c.MaxValueSize > 0 && c.MaxValueSize <= maxMaxValueSize, "MaxValueSize is %d; it must be from 0 to %d", c.MaxValueSize, maxMaxValueSize)
	require(c.Timeout >= time.Millisecond, "Timeout is %v; it must be at least 1ms", c.Timeout)
	require(c.LeaseTTL >= minLeaseTTL, "LeaseTTL is %v; it must be at least %v", c.LeaseTTL, minLeaseTTL)
	require(c.LoadTimeout == 0 || c.LoadTimeout >= time.Millisecond, "LoadTimeout is %v; it must be 0 or at least 1ms", c.LoadTimeout)
	require(c.NotFoundTTL == 0 || c.NotFoundTTL >= time.Millisecond, "NotFoundTTL is %v; it must be 0 or at least 1ms", c.NotFoundTTL)
	require(c.NearTTL >= time.Millisecond, "NearTTL is %v; it must be at least 1ms, and the cap cannot be switched off", c.NearTTL)
	return c, errors.Join(errs...)
}

// forStore is withDefaults for a store whose client has the given settings.
func (c Config) forStore(client Config) (Config, error) {
	c.MaxValueSize = cmp.Or(c.MaxValueSize, client.MaxValueSize)
	c.ConnectLazily = c.ConnectLazily || client.ConnectLazily
	c.DisableTracking = c.DisableTracking || client.DisableTracking
	c, err := c.withoutSecrets().withDefaults()
	switch {
	case err != nil:
	case c.Prefix == "":
		err = errors.New("rediscache: Config.Prefix is empty, so Clear would remove every key of the server")
	case len(c.Prefix) >= maxKeySize:
		err = fmt.Errorf("rediscache: Config.Prefix has %d bytes, which leaves no room for a key", len(c.Prefix))
	case c.MaxValueSize > client.MaxValueSize:
		err = fmt.Errorf("rediscache: Config.MaxValueSize is %d, above the %d of the Client; give Connect the larger", c.MaxValueSize, client.MaxValueSize)
	}
	return c, err
}

func (c Config) withoutSecrets() Config {
	c.URL, c.Password, c.SentinelPassword, c.Credentials = "", "", "", nil
	return c
}

// plainConfig is a Config without its methods.
type plainConfig Config

// shownConfig is what may be shown of a Config.
type shownConfig struct {
	plainConfig
	TLS         bool // in place of the settings, which hold private keys
	Credentials bool // likewise
}

func (c Config) shown() shownConfig {
	const mask = "xxxxx" // as in URL.Redacted
	shown := shownConfig{plainConfig(c), c.TLS != nil, c.Credentials != nil}
	if u, err := c.parseURL(); err == nil {
		if _, ok := u.User.Password(); !ok && u.User != nil {
			u.User = url.User(mask) // redis-cli reads a lone name as the password
		}
		shown.URL, shown.TLS = u.Redacted(), shown.TLS || slices.Contains(secureSchemes, u.Scheme)
	} else if c.URL != "" {
		shown.URL = mask
	}
	if c.Password != "" {
		shown.Password = mask
	}
	if c.SentinelPassword != "" {
		shown.SentinelPassword = mask
	}
	return shown
}

// MarshalJSON returns c without its secrets.
func (c Config) MarshalJSON() ([]byte, error) { return json.Marshal(c.shown()) }

// Format prints c as MarshalJSON does, whatever the verb.
func (c Config) Format(f fmt.State, _ rune) {
	data, _ := c.MarshalJSON() // strings and numbers cannot fail
	_, _ = f.Write(data)
}
