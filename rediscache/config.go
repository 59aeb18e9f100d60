package rediscache

import (
	"cmp"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/redis/rueidis"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/codec"
	"github.com/kgen/kgen/internal/backend/probe"
)

// Config holds the settings of a store. URL and Prefix are required.
// Printed, logged or marshaled as JSON, it shows no password.
type Config struct {
	// URL names a server, or any node of a cluster:
	//
	//	redis://[user:password@]host[:port][/database]
	//	rediss://…   with TLS
	//
	// Each query parameter addr=host:port names one more node of the cluster.
	URL string
	// Username and Password, if set, replace those of the URL.
	Username, Password string
	// TLS, if set, turns on TLS with these settings, whatever the URL's scheme.
	TLS *tls.Config

	// Prefix begins the Redis key of every entry. The store owns all keys that
	// begin with it, so no store's prefix may begin with another's.
	Prefix string
	// DefaultTTL is the TTL that kgen.DefaultExpiration stands for; 0 is none.
	DefaultTTL time.Duration
	// MaxValueSize is the most bytes that an encoded value may have, written or
	// read, up to Redis's 512 MiB; 0 means 16 MiB.
	MaxValueSize int

	// Timeout is how long a server may stay silent before its connection is
	// given up, which fails the calls that wait for it; 0 means 5 seconds.
	Timeout time.Duration
	// LeaseTTL is how long the load of a process that has died keeps others from
	// loading the key; 0 means 10 seconds. A live load may take any time.
	LeaseTTL time.Duration

	// NearTTL caps the time for which the near cache keeps a value, and so how
	// stale it can be when an invalidation is lost; 0 means 10 seconds.
	// The cap cannot be switched off.
	NearTTL time.Duration
	// DisableTracking has the near cache do without invalidations, for servers
	// without CLIENT TRACKING. It then misses others' writes for up to NearTTL.
	DisableTracking bool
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
	require(c.Prefix != "", "Prefix is empty, so Clear would remove every key of the server")
	require(len(c.Prefix) < maxKeySize, "Prefix has %d bytes, which leaves no room for a key", len(c.Prefix))
	// A duration below a millisecond is a number whose unit was forgotten.
	require(c.DefaultTTL == kgen.NoExpiration || c.DefaultTTL >= time.Millisecond, "DefaultTTL is %v; it must be 0 or at least 1ms", c.DefaultTTL)
	require(c.MaxValueSize > 0 && c.MaxValueSize <= maxMaxValueSize, "MaxValueSize is %d; it must be from 0 to %d", c.MaxValueSize, maxMaxValueSize)
	require(c.Timeout >= time.Millisecond, "Timeout is %v; it must be at least 1ms", c.Timeout)
	require(c.LeaseTTL >= minLeaseTTL, "LeaseTTL is %v; it must be at least %v", c.LeaseTTL, minLeaseTTL)
	require(c.NearTTL >= time.Millisecond, "NearTTL is %v; it must be at least 1ms, and the cap cannot be switched off", c.NearTTL)
	return c, errors.Join(errs...)
}

// parseURL parses c.URL. Its errors quote nothing of it, since any part of a
// malformed URL may be a piece of the password.
func (c Config) parseURL() (*url.URL, error) {
	scheme, _, _ := strings.Cut(strings.ToLower(c.URL), "://")
	u, err := url.Parse(c.URL)
	switch {
	case scheme != "redis" && scheme != "rediss", err == nil && u.Host == "":
		return nil, errors.New("rediscache: Config.URL must begin with redis:// or rediss:// and a host")
	case strings.TrimSpace(c.URL) != c.URL:
		return nil, errors.New("rediscache: Config.URL ends in a space or a line end")
	case err != nil, strings.ContainsAny(u.Path+u.RawQuery, "@"), strings.Contains(c.URL, "#"):
		return nil, errors.New("rediscache: Config.URL is malformed; percent-encode its password, or use Config.Password")
	case strings.Contains(u.Host, ","):
		return nil, errors.New("rediscache: Config.URL has a list of hosts; give one, and each other as ?addr=host:port")
	}
	query, err := url.ParseQuery(u.RawQuery)
	delete(query, "addr")
	if err != nil || len(query) > 0 {
		return nil, errors.New("rediscache: Config.URL has a query parameter other than addr")
	}
	return u, nil
}

// clientOption returns the addresses, credentials and TLS settings of c.
func (c Config) clientOption() (rueidis.ClientOption, error) {
	if _, err := c.parseURL(); err != nil {
		return rueidis.ClientOption{}, err
	}
	opt, err := rueidis.ParseURL(c.URL)
	if err != nil {
		return opt, errors.New("rediscache: the path of Config.URL is not a database number")
	}
	opt.Username = cmp.Or(c.Username, opt.Username)
	opt.Password = cmp.Or(c.Password, opt.Password)
	opt.TLSConfig = cmp.Or(c.TLS, opt.TLSConfig)
	return opt, nil
}

// plainConfig is a Config without its methods.
type plainConfig Config

// shownConfig is what may be shown of a Config.
type shownConfig struct {
	plainConfig
	TLS bool // in place of the settings, which hold private keys
}

func (c Config) shown() shownConfig {
	const mask = "xxxxx" // as in URL.Redacted
	shown := shownConfig{plainConfig(c), c.TLS != nil}
	if u, err := c.parseURL(); err == nil {
		if _, ok := u.User.Password(); !ok && u.User != nil {
			u.User = url.User(mask) // redis-cli reads a lone name as the password
		}
		shown.URL, shown.TLS = u.Redacted(), shown.TLS || u.Scheme == "rediss"
	} else if c.URL != "" {
		shown.URL = mask
	}
	if c.Password != "" {
		shown.Password = mask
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

// An Option gives a store one of the settings that depend on its key and value
// types. The other settings are in [Config]. A nil Option does nothing.
type Option[K, V any] func(*options[K, V])

type options[K, V any] struct {
	keys   codec.Codec[K]
	values codec.Codec[V]
	near   kgen.Cache[K, V]
}

// KeyCodec encodes keys with c, which must be one-to-one, in place of [codec.ForKey].
func KeyCodec[K, V any](c codec.Codec[K]) Option[K, V] {
	return func(o *options[K, V]) { o.keys = c }
}

// ValueCodec encodes values with c in place of [codec.ForValue].
func ValueCodec[K, V any](c codec.Codec[V]) Option[K, V] {
	return func(o *options[K, V]) { o.values = c }
}

// Near has Get and GetOrLoad keep the values that they read in cache, and answer
// from it until Redis reports a change or Config.NearTTL is over. Callers share
// those values, and must not change them.
//
// The store takes the cache over: it clears it at first, closes it on Close, and
// must be its only writer, so each store needs a cache of its own. The cache must
// not have ExpireAfterAccess. If New fails, the cache is left as it was.
func Near[K, V any](cache kgen.Cache[K, V]) Option[K, V] {
	return func(o *options[K, V]) { o.near = cache }
}

// gather applies opts, and fills in the default codecs.
func gather[K, V any](opts []Option[K, V]) (o options[K, V], err error) {
	for _, opt := range opts {
		if opt != nil {
			opt(&o)
		}
	}
	if o.keys == nil {
		o.keys, err = codec.ForKey[K]()
	}
	if o.values == nil && err == nil {
		o.values, err = codec.ForValue[V]()
	}
	if err != nil {
		return o, fmt.Errorf("rediscache: %w", err)
	}
	if o.near != nil {
		err = checkNear(o.near)
	}
	return o, err
}

func checkNear[K, V any](cache kgen.Cache[K, V]) error {
	if cache.Config().ExpireAfterAccess {
		return errors.New("rediscache: the near cache has ExpireAfterAccess, by which hits would keep a value beyond Config.NearTTL")
	}
	if probe.Closed(cache) {
		return errors.New("rediscache: the near cache is closed, as it is once its store is; make a new one")
	}
	return nil
}
