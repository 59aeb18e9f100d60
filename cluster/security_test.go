package cluster

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net"
	"slices"
	"strings"
	"testing"
	"time"
)

// An authority returns TLS settings that trust it, with a certificate for 127.0.0.1.
func newAuthority(t *testing.T) *tls.Config {
	t.Helper()
	public, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		t.Fatal(err)
	}
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	if err != nil {
		t.Fatal(err)
	}
	certificate, err := x509.ParseCertificate(der)
	if err != nil {
		t.Fatal(err)
	}
	cfg := &tls.Config{Certificates: []tls.Certificate{{Certificate: [][]byte{der}, PrivateKey: private}}, RootCAs: x509.NewCertPool()}
	cfg.RootCAs.AddCert(certificate)
	return cfg
}

func TestStrangersGetNothing(t *testing.T) {
	t.Parallel()
	ours, theirs := newAuthority(t), newAuthority(t)
	trusting := &tls.Config{Certificates: theirs.Certificates, RootCAs: ours.RootCAs}
	choosing := ours.Clone()
	choosing.GetConfigForClient = func(*tls.ClientHelloInfo) (*tls.Config, error) {
		return &tls.Config{Certificates: ours.Certificates}, nil
	}
	type stranger struct {
		configure func(*Config)
		reason    string
	}
	const differ = "differ in AuthToken, Name or ReplicationFactor"
	for name, c := range map[string]struct {
		member    func(*Config)
		strangers []stranger
	}{
		"token": {func(c *Config) { c.AuthToken = "secret" }, []stranger{
			{func(c *Config) { c.AuthToken = "guess" }, differ},
			{func(c *Config) { c.AuthToken = "" }, differ},
			{func(c *Config) { c.Name = "another" }, differ},
			{func(c *Config) { c.ReplicationFactor = 2 }, differ},
			{func(c *Config) { c.TLS = ours }, "only one of the two has TLS"},
		}},
		"mutual TLS": {func(c *Config) { c.TLS = ours }, []stranger{
			{func(c *Config) { c.TLS = trusting }, "handshake"},
			{func(c *Config) { c.TLS = theirs }, "certificate"},
			{func(c *Config) { c.TLS = nil }, "only one of the two has TLS"},
		}},
		"mutual TLS, with settings for each client": {func(c *Config) { c.TLS = choosing }, []stranger{
			{func(c *Config) { c.TLS = trusting }, "handshake"},
		}},
		"TLS and token": {func(c *Config) { c.TLS, c.AuthToken = ours, "secret" }, []stranger{
			{func(c *Config) { c.AuthToken = "guess" }, differ},
		}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, c.member, "a", "b")
			r.put(r.node("a"), contents{"k": "v"}, 0)
			for _, s := range c.strangers {
				stranger := r.start("stranger", s.configure)
				eventually(t, func() error {
					ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
					defer cancel()
					err := stranger.Ready(ctx)
					return unless(err != nil && strings.Contains(err.Error(), s.reason), "Ready = %v; want %q", err, s.reason)
				})
				// Not even if it knows whom to ask.
				v := r.node("a").view.Load()
				if _, err := (transfer{stranger.Node, t.Context(), v, false}).compare(v.self); err == nil {
					t.Error("the stranger's request was answered")
				}
				if len(stranger.Members()) != 1 || len(r.node("a").Members()) != 2 {
					t.Errorf("the stranger sees %v, and a member %v", stranger.Members(), r.node("a").Members())
				}
				r.kill("stranger")
			}
			r.must(r.node("b").reads(contents{"k": "v"}))
		})
	}
}

// A client that this test plays itself tries what no node would.
func TestTLSCannotBeWeakened(t *testing.T) {
	t.Parallel()
	ours := newAuthority(t)
	lax := ours.Clone()
	lax.GetConfigForClient = func(*tls.ClientHelloInfo) (*tls.Config, error) { return ours, nil }
	for name, server := range map[string]*tls.Config{"plain": ours, "settings for each client": lax} {
		r := newRig(t, func(c *Config) { c.TLS = server }, "a")
		connect := func(client *tls.Config) (resumed bool, _ error) {
			conn, err := tls.Dial("tcp", r.node("a").Addr(), client)
			if err != nil {
				return false, err
			}
			defer conn.Close()
			_, _ = conn.Write([]byte("no frame"))
			_, _ = conn.Read(make([]byte, 1)) // takes in tickets, until the node hangs up
			return conn.ConnectionState().DidResume, nil
		}
		old, returning := ours.Clone(), ours.Clone()
		old.MaxVersion, returning.ClientSessionCache = tls.VersionTLS12, tls.NewLRUClientSessionCache(1)
		if _, err := connect(old); err == nil {
			t.Errorf("%s: TLS 1.2 is accepted", name)
		}
		for range 2 {
			if resumed, err := connect(returning); resumed || err != nil {
				t.Errorf("%s: resumed = %t, %v", name, resumed, err)
			}
		}
	}
}

func TestBadConfig(t *testing.T) {
	corruptTLS := func(corrupt func(*tls.Config)) func(*Config) {
		return func(c *Config) {
			c.TLS = newAuthority(t)
			corrupt(c.TLS)
		}
	}
	for want, corrupt := range map[string]func(*Config){
		"would trust any server": corruptTLS(func(c *tls.Config) { c.InsecureSkipVerify = true }),
		"MaxVersion":             corruptTLS(func(c *tls.Config) { c.MaxVersion = tls.VersionTLS12 }),
		"no certificate to dial with": corruptTLS(func(c *tls.Config) {
			c.Certificates, c.GetCertificate = nil, func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return nil, nil }
		}),
		"be set if AcceptedTokens":   func(c *Config) { c.AcceptedTokens = []string{"old"} },
		"an empty token":             func(c *Config) { c.AuthToken, c.AcceptedTokens = "new", []string{""} },
		"have at most 8":             func(c *Config) { c.AuthToken, c.AcceptedTokens = "new", slices.Repeat([]string{"old"}, 9) },
		"beyond loopback":            func(c *Config) { c.BindAddr = ":0" },
		"set Config.AdvertiseAddr":   func(c *Config) { c.BindAddr, c.AllowUnauthenticated = "0.0.0.0:0", true },
		"would admit any client":     func(c *Config) { c.TLS = &tls.Config{Certificates: make([]tls.Certificate, 1)} },
		"has no certificate":         func(c *Config) { c.TLS = new(tls.Config) },
		"Config.BindAddr":            func(c *Config) { c.BindAddr = "127.0.0.1" },
		"port must be a number":      func(c *Config) { c.AdvertiseAddr = "127.0.0.1:65536" },
		"Config.Seeds":               func(c *Config) { c.Seeds = []string{"no-port"} },
		"Config.NodeID":              func(c *Config) { c.NodeID = strings.Repeat("n", 256) },
		"Config.Weight":              func(c *Config) { c.Weight = math.NaN() },
		"Config.Policy":              func(c *Config) { c.Policy = "lur" },
		"Config.ReadConsistency":     func(c *Config) { c.ReadConsistency = "most" },
		"Config.ReplicationFactor":   func(c *Config) { c.ReplicationFactor = -1 },
		"Config.HeartbeatInterval":   func(c *Config) { c.HeartbeatInterval = 5 },
		"Config.MaxSize":             func(c *Config) { c.Cache.MaxSize = -1 },
		"Cache.Jitter is":            func(c *Config) { c.Cache.Jitter = 0.1 },
		"Cache.MaxLifetime is":       func(c *Config) { c.Cache.MaxLifetime = time.Hour },
		"Cache.ExpireAfterAccess is": func(c *Config) { c.Cache.ExpireAfterAccess = true },
	} {
		cfg := testConfig(t.Name(), "")
		corrupt(&cfg)
		if node, err := Start(t.Context(), cfg); err == nil {
			t.Errorf("Start takes what should give %q: %v", want, node.Close())
		} else if !strings.Contains(err.Error(), want) {
			t.Errorf("Start = %v; want %q", err, want)
		}
	}
}

func TestIdentity(t *testing.T) {
	t.Parallel()
	r := newRig(t, nil)
	unnamed := r.start("unnamed", func(c *Config) { c.NodeID, c.AdvertiseAddr = "", "127.0.0.1" })
	if members := unnamed.Members(); len(members) != 1 || members[0] != (Member{unnamed.Addr(), unnamed.Addr(), 1, Alive}) {
		t.Errorf("Members = %v, at %s", members, unnamed.Addr())
	}

	// The longest ID fits memberlist's metadata, and the later of two processes gets it.
	long := func(c *Config) { c.NodeID = strings.Repeat("n", 255) }
	first := r.start("first", long)
	r.ready(first)
	r.ready(r.start("second", long))
	eventually(t, func() error {
		err := first.Set(t.Context(), "k", "v", 0)
		return unless(errors.Is(err, ErrUnavailable) && strings.Contains(err.Error(), "another process"), "Set = %v", err)
	})
}

func TestFromEnv(t *testing.T) {
	t.Setenv("CACHE_BIND", "127.0.0.1:1")
	t.Setenv("CACHE_PUBLIC", "127.0.0.1:2")
	t.Setenv("CACHE_SEEDS", "a:1, b:2,")
	t.Setenv("CACHE_AUTH", "hunter2")
	t.Setenv("CACHE_AUTH_ACCEPT", "hunter2, of old\n") // whatever CACHE_AUTH may have been
	t.Setenv("CACHE_NAME", "staging")
	t.Setenv("CACHE_NODE_ID", "cache-0")
	c := FromEnv()
	if c.Name != "staging" || c.NodeID != "cache-0" || !slices.Equal(c.AcceptedTokens, []string{"hunter2, of old\n"}) {
		t.Errorf("FromEnv = %v", c)
	}
	if c.BindAddr != "127.0.0.1:1" || c.AdvertiseAddr != "127.0.0.1:2" || !slices.Equal(c.Seeds, []string{"a:1", "b:2"}) || c.AuthToken != "hunter2" {
		t.Errorf("FromEnv = %v", c)
	}

	c.TLS = newAuthority(t)
	data, err := json.Marshal(c)
	if shown := fmt.Sprintf("%s %v %+v %#v", data, c, c, &c); err != nil || strings.Contains(shown, "hunter2") || !strings.Contains(shown, `"TLS":true`) {
		t.Errorf("the settings show as %s, %v", shown, err)
	}

	t.Setenv("CACHE_AUTH_ACCEPT", "\n")
	if accepted := FromEnv().AcceptedTokens; len(accepted) > 0 {
		t.Errorf("a blank variable gives the tokens %q", accepted)
	}
}
