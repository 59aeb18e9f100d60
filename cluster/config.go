package cluster

import (
	"cmp"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/cluster/internal/membership"
	"github.com/kgen/kgen/cluster/internal/replica"
	"github.com/kgen/kgen/generated/stringbytes"
)

// Config holds the settings of a node. A field that is zero takes the value that
// it has in [Default], but for Cache.
//
// Name and ReplicationFactor must be the same on every node, and any two must
// share a token. For the promise to hold, the consistencies must be the same too.
type Config struct {
	// Name tells the cluster from others.
	Name string
	// NodeID decides what the node owns, so a node that restarts with the same
	// ID moves no other node's data. It defaults to the advertised address.
	NodeID string
	// BindAddr is the TCP host:port for both gossip and data. Port 0 picks one.
	BindAddr string
	// AdvertiseAddr is where other nodes reach this one. It defaults to the
	// bound address, and its port, if that is missing or 0, to the bound port.
	// It must be set if the node is bound to every interface.
	AdvertiseAddr string
	// Seeds are host:port pairs of other nodes, and may include this one. They
	// are resolved and tried for ever. A node with no other seed starts alone.
	// So does the first of the list, if the others refuse connections or do not resolve.
	Seeds []string
	// Weight is the node's share of the keys, relative to those of the others.
	Weight float64

	// AuthToken is a secret that each end of a connection must prove it knows.
	// It is never sent. It does not encrypt: that takes TLS.
	AuthToken string
	// AcceptedTokens serve as well as AuthToken, with the nodes that have one of
	// them. To change the token without downtime, restart the nodes one by one with
	// the new one as AuthToken and the old one here, and then once more without it.
	AcceptedTokens []string
	// TLS serves for both ends of each connection, at version 1.3. Certificates
	// must name the node's IP address, or else ServerName. Without an AuthToken
	// the dialler must show one too, signed by ClientCAs or else by RootCAs, and
	// whoever has such a certificate is a member. Settings that would turn those
	// checks off need a VerifyConnection or VerifyPeerCertificate in their place.
	TLS *tls.Config
	// AllowUnauthenticated lets a node with neither AuthToken nor TLS listen
	// beyond loopback, where whoever reaches it can read and write everything.
	AllowUnauthenticated bool

	// Cache bounds the node's replicas, of all caches together. MaxBytes counts all
	// that the node keeps for them. MaxCost counts only keys and values, and if it
	// is set, MaxBytes is ignored. DefaultTTL applies to writes through this node,
	// and Clock also stamps them. ExpireAfterAccess, RefreshAfter, Jitter and
	// MaxLifetime are not supported.
	Cache kgen.Config
	// Policy chooses what the node evicts.
	Policy EvictionPolicy

	// ReplicationFactor is the number of nodes that own each key.
	ReplicationFactor int
	// ReadConsistency and WriteConsistency say how many of them must answer.
	ReadConsistency, WriteConsistency Consistency
	// MinMembers is the size below which the cluster refuses calls. With more
	// than half of the nodes, the lesser side of a long split does not go its
	// own way.
	MinMembers int

	// Timeout bounds one read or write, with its retries.
	Timeout time.Duration
	// HeartbeatInterval is the period of failure detection, which takes about
	// six of them in a small cluster, but up to about thirty soon after another
	// member has gone.
	HeartbeatInterval time.Duration
	// FailureGrace is how long a failed node keeps its place as an owner.
	FailureGrace time.Duration
	// MaxClockSkew is how far apart two nodes' clocks may be. Messages from
	// further in the future are refused.
	MaxClockSkew time.Duration

	// TombstoneTTL is how long a delete is remembered by key, and MaxTombstones
	// how many are at most. After that a watermark stands in for it.
	TombstoneTTL  time.Duration
	MaxTombstones int
	// HintTTL is how long a write is kept for an owner that could not be
	// reached. The other three bound those hints.
	HintTTL                   time.Duration
	MaxHints, MaxHintsPerNode int
	MaxHintBytes              int64
	// RepairInterval is the period of anti-entropy. While that finds nothing to
	// repair, it grows to eight times as much.
	RepairInterval time.Duration
	// RebalanceRate is the most bytes a second that the node fetches for
	// rebalancing and anti-entropy, apart from what a caller is waiting for.
	RebalanceRate int64
	// HandoffTimeout bounds the time that Close takes to hand data over.
	HandoffTimeout time.Duration
	// LeaseTTL is how long after its holder's death a load is taken over.
	LeaseTTL time.Duration

	// Logger gets changes of membership, and trouble. Nil is [slog.Default].
	Logger *slog.Logger `json:"-"`

	// dial replaces the system's dialler, for tests to inject faults.
	dial func(context.Context, netip.AddrPort) (net.Conn, error)
	// graceClock lets tests end a FailureGrace when they choose.
	graceClock func() time.Time
	// resolver replaces the system's, for tests to have names of their own.
	resolver membership.Resolver
}

// Default returns the settings of a node on 127.0.0.1:7946 whose replicas take 256 MiB,
// with three replicas of each key, and quorums for reads and writes.
func Default() Config {
	return Config{Cache: kgen.Config{MaxBytes: 256 << 20, CleanupInterval: time.Minute, StatsEnabled: true}}.withDefaults()
}

// FromEnv returns [Default] with these fields from the environment. Commas or
// spaces separate the seeds. Each of the last two is one token, exactly as it stands.
//
//	CACHE_NAME         Name
//	CACHE_NODE_ID      NodeID
//	CACHE_BIND         BindAddr
//	CACHE_PUBLIC       AdvertiseAddr
//	CACHE_SEEDS        Seeds
//	CACHE_AUTH         AuthToken
//	CACHE_AUTH_ACCEPT  AcceptedTokens
func FromEnv() Config {
	text := func(name string) string { return strings.TrimSpace(os.Getenv(name)) }
	c := Default()
	c.Name, c.NodeID = cmp.Or(text("CACHE_NAME"), c.Name), text("CACHE_NODE_ID")
	c.BindAddr, c.AdvertiseAddr = cmp.Or(text("CACHE_BIND"), c.BindAddr), text("CACHE_PUBLIC")
	c.Seeds = strings.Fields(strings.ReplaceAll(os.Getenv("CACHE_SEEDS"), ",", " "))
	c.AuthToken = os.Getenv("CACHE_AUTH")
	if text("CACHE_AUTH_ACCEPT") != "" { // a secret that was emptied may still hold a newline
		c.AcceptedTokens = []string{os.Getenv("CACHE_AUTH_ACCEPT")}
	}
	return c
}

func (c Config) withDefaults() Config {
	if c.Cache.MaxCost > 0 {
		c.Cache.MaxBytes = 0 // it may be that of Default
	}
	c.Name = cmp.Or(c.Name, "kgen")
	c.BindAddr = cmp.Or(c.BindAddr, "127.0.0.1:7946")
	c.Weight = cmp.Or(c.Weight, 1)
	c.Policy = cmp.Or(c.Policy, Adaptive)
	c.ReplicationFactor = cmp.Or(c.ReplicationFactor, 3)
	c.ReadConsistency = cmp.Or(c.ReadConsistency, Quorum)
	c.WriteConsistency = cmp.Or(c.WriteConsistency, Quorum)
	c.MinMembers = cmp.Or(c.MinMembers, 1)
	c.Timeout = cmp.Or(c.Timeout, 3*time.Second)
	c.HeartbeatInterval = cmp.Or(c.HeartbeatInterval, time.Second)
	c.FailureGrace = cmp.Or(c.FailureGrace, time.Minute)
	c.MaxClockSkew = cmp.Or(c.MaxClockSkew, 2*time.Second)
	c.TombstoneTTL = cmp.Or(c.TombstoneTTL, 10*time.Minute)
	c.MaxTombstones = cmp.Or(c.MaxTombstones, 100_000)
	c.HintTTL = cmp.Or(c.HintTTL, 5*time.Minute)
	c.MaxHints = cmp.Or(c.MaxHints, 200_000)
	c.MaxHintsPerNode = cmp.Or(c.MaxHintsPerNode, 100_000)
	c.MaxHintBytes = cmp.Or(c.MaxHintBytes, 32<<20)
	c.RepairInterval = cmp.Or(c.RepairInterval, 5*time.Second)
	c.RebalanceRate = cmp.Or(c.RebalanceRate, 64<<20)
	c.HandoffTimeout = cmp.Or(c.HandoffTimeout, 20*time.Second)
	c.LeaseTTL = cmp.Or(c.LeaseTTL, 3*time.Second)
	return c
}

// maxAcceptedTokens bounds the handshakes that one dial may take.
const maxAcceptedTokens = 8

// validate returns an error that names each field with a bad value.
func (c Config) validate() error {
	errs := []error{c.Cache.Validate()}
	require := func(ok bool, field string, value any, rule string) {
		if !ok {
			errs = append(errs, fmt.Errorf("cluster: Config.%s is %v; it must %s", field, value, rule))
		}
	}
	require(len(c.NodeID) <= membership.MaxID, "NodeID", c.NodeID, fmt.Sprintf("have at most %d bytes", membership.MaxID))
	require(c.Weight >= 1e-6 && c.Weight <= 1e15, "Weight", c.Weight, "lie between 1e-6 and 1e15")
	require(policies[c.Policy] != nil, "Policy", c.Policy, fmt.Sprint("be one of ", slices.Sorted(maps.Keys(policies))))
	require(!c.Cache.ExpireAfterAccess, "Cache.ExpireAfterAccess", true, "be false, since replicas would expire apart")
	require(c.Cache.RefreshAfter == 0, "Cache.RefreshAfter", c.Cache.RefreshAfter, "be 0, since a cluster does not refresh")
	require(c.Cache.Jitter == 0, "Cache.Jitter", c.Cache.Jitter, "be 0, since replicas would expire apart")
	require(c.Cache.MaxLifetime == 0, "Cache.MaxLifetime", c.Cache.MaxLifetime, "be 0, since it would start anew when an entry moves")
	require(c.ReadConsistency.of(1) > 0, "ReadConsistency", c.ReadConsistency, "be one, quorum or all")
	require(c.WriteConsistency.of(1) > 0, "WriteConsistency", c.WriteConsistency, "be one, quorum or all")
	if len(c.AcceptedTokens) > 0 {
		require(c.AuthToken != "", "AuthToken", "empty", "be set if AcceptedTokens is")
		require(!slices.Contains(c.AcceptedTokens, ""), "AcceptedTokens", "a list with an empty token", "have none, which would admit anybody")
		require(len(c.AcceptedTokens) <= maxAcceptedTokens, "AcceptedTokens", fmt.Sprint("a list of ", len(c.AcceptedTokens)), fmt.Sprint("have at most ", maxAcceptedTokens))
	}
	for _, seed := range c.Seeds {
		host, port, err := membership.SplitHostPort(seed)
		require(err == nil && host != "" && port != 0, "Seeds", fmt.Sprintf("%q", c.Seeds), fmt.Sprintf("hold host:port pairs, which %q is not", seed))
	}
	for field, n := range map[string]int64{
		"ReplicationFactor": int64(c.ReplicationFactor), "MinMembers": int64(c.MinMembers),
		"MaxTombstones": int64(c.MaxTombstones), "MaxHints": int64(c.MaxHints), "MaxHintsPerNode": int64(c.MaxHintsPerNode),
		"MaxHintBytes": c.MaxHintBytes, "RebalanceRate": c.RebalanceRate,
	} {
		require(n > 0, field, n, "be positive")
	}
	const year = 365 * 24 * time.Hour
	for field, d := range map[string]time.Duration{
		"Timeout": c.Timeout, "HeartbeatInterval": c.HeartbeatInterval, "FailureGrace": c.FailureGrace,
		"MaxClockSkew": c.MaxClockSkew, "TombstoneTTL": c.TombstoneTTL, "HintTTL": c.HintTTL,
		"RepairInterval": c.RepairInterval, "HandoffTimeout": c.HandoffTimeout, "LeaseTTL": c.LeaseTTL,
	} {
		require(d >= time.Millisecond && d <= year, field, d, "lie between a millisecond and a year")
	}
	errs = slices.DeleteFunc(errs, func(err error) bool { return err == nil })
	slices.SortFunc(errs, func(a, b error) int { return cmp.Compare(a.Error(), b.Error()) })
	return errors.Join(errs...)
}

// MarshalJSON returns c without its secrets: it says only whether there is an
// AuthToken and TLS, and how many AcceptedTokens there are.
func (c Config) MarshalJSON() ([]byte, error) {
	type plain Config // without this method
	c.Cache.Clock = nil
	return json.Marshal(struct {
		plain
		AuthToken, TLS bool
		AcceptedTokens int
	}{plain(c), c.AuthToken != "", c.TLS != nil, len(c.AcceptedTokens)})
}

// Format prints c as MarshalJSON does, whatever the verb.
func (c Config) Format(f fmt.State, _ rune) {
	data, err := c.MarshalJSON()
	if err != nil {
		data = []byte(err.Error())
	}
	_, _ = f.Write(data)
}

// EvictionPolicy names one of the policies of a generated cache.
type EvictionPolicy string

// The policies that a node offers.
const (
	Adaptive     EvictionPolicy = "adaptive"
	FIFO         EvictionPolicy = "fifo"
	LRU          EvictionPolicy = "lru"
	LFU          EvictionPolicy = "lfu"
	AdmissionLFU EvictionPolicy = "admissionlfu"
)

type constructor[C any] func(kgen.Config, ...kgen.Option[string, []byte]) (C, error)

var policies = map[EvictionPolicy]constructor[replica.Values]{
	Adaptive:     asValues(stringbytes.New),
	FIFO:         asValues(stringbytes.NewFIFO),
	LRU:          asValues(stringbytes.NewLRU),
	LFU:          asValues(stringbytes.NewLFU),
	AdmissionLFU: asValues(stringbytes.NewAdmissionLFU),
}

func asValues[C replica.Values](newCache constructor[C]) constructor[replica.Values] {
	return func(cfg kgen.Config, opts ...kgen.Option[string, []byte]) (replica.Values, error) {
		return newCache(cfg, opts...)
	}
}
