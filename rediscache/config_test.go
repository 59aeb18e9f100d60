package rediscache_test

import (
	"bytes"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/test/redistest"
	"github.com/kgen/kgen/internal/test/tier"
	"github.com/kgen/kgen/rediscache"
)

func TestBadConfig(t *testing.T) {
	t.Parallel()
	url := redistest.Start(t).URL()
	for want, change := range map[string]func(*rediscache.Config){
		"Prefix is empty":              func(c *rediscache.Config) { c.Prefix = "" },
		"Prefix has 70000":             func(c *rediscache.Config) { c.Prefix = strings.Repeat("p", 70000) },
		"DefaultTTL is -1s":            func(c *rediscache.Config) { c.DefaultTTL = -time.Second },
		"MaxValueSize is -1":           func(c *rediscache.Config) { c.MaxValueSize = -1 },
		"MaxValueSize is 1073":         func(c *rediscache.Config) { c.MaxValueSize = 1 << 30 },
		"Timeout is -1ns":              func(c *rediscache.Config) { c.Timeout = -1 },
		"LeaseTTL is 5ns":              func(c *rediscache.Config) { c.LeaseTTL = 5 },
		"NearTTL is -1ns":              func(c *rediscache.Config) { c.NearTTL = -1 },
		"DefaultTTL is 60ns":           func(c *rediscache.Config) { c.DefaultTTL = 60 },
		"Timeout is 5ns":               func(c *rediscache.Config) { c.Timeout = 5 },
		"NearTTL is 10ns":              func(c *rediscache.Config) { c.NearTTL = 10 },
		"URL must begin with redis://": func(c *rediscache.Config) { c.URL = strings.TrimPrefix(c.URL, "redis://") },
		"URL ends in a space":          func(c *rediscache.Config) { c.URL += "\n" },
		"URL has a list":               func(c *rediscache.Config) { c.URL += "," + strings.TrimPrefix(c.URL, "redis://") },
		"URL must begin":               func(c *rediscache.Config) { c.URL = "" },
		"URL has a query":              func(c *rediscache.Config) { c.URL += "?client_cache=0" },
		"LoadTimeout is 5ns":           func(c *rediscache.Config) { c.LoadTimeout = 5 },
		"NotFoundTTL is -1ns":          func(c *rediscache.Config) { c.NotFoundTTL = -1 },
		"URL names more than one":      func(c *rediscache.Config) { c.URL += "/1?db=2" },
		"URL has an empty master_set":  func(c *rediscache.Config) { c.URL += "?master_set=" },
		"URL must give a socket":       func(c *rediscache.Config) { c.URL = "unix://redis.sock" },
		"URL is not a data":            func(c *rediscache.Config) { c.URL += "/users" },
	} {
		cfg := config(url)
		change(&cfg)
		_, err := rediscache.New[string, string](t.Context(), cfg)
		wantError(t, err, "Config."+want)
	}
}

func TestNoPasswordIsShown(t *testing.T) {
	t.Parallel()
	const secret = "hunter2"
	guarded := redistest.Start(t, "--requirepass", "another")
	down := redistest.Start(t)
	down.Kill()
	// It echoes the arguments of the commands that it does not know.
	echoing := redistest.Start(t, "--rename-command", "HELLO", "", "--rename-command", "AUTH", "")

	configs := []rediscache.Config{
		{URL: guarded.URL(), Password: secret},
		{URL: guarded.URL(), Username: "app", Password: secret},
	}
	for _, url := range []string{
		"redis://:" + secret + "@" + guarded.Addr,
		"redis://" + secret + "@" + guarded.Addr,
		"redis://app:" + secret + "@" + down.Addr,
		"redis://app:" + secret + "@" + echoing.Addr,
		"redis://app:" + secret + "%zz@" + down.Addr,
		"redis://app:" + secret + " @" + down.Addr,
		"redis://app:" + secret + "/x@" + down.Addr,
		"redis://" + down.Addr + "/" + secret + "@" + down.Addr,
		"redis://" + down.Addr + "?" + secret + "@" + down.Addr,
		"redis://" + down.Addr + "#" + secret + "@" + down.Addr,
		"redis://" + down.Addr + "?password=" + secret,
		"redis://app:" + secret,
		"unix://app:" + secret + "@" + filepath.Join(t.TempDir(), "none"),
		"unix://app:" + secret,
		"valkeys://app:" + secret + "@" + down.Addr + "?master_set=main",
		"app:" + secret + "@" + down.Addr,
		"http://app:" + secret + "@" + down.Addr,
	} {
		configs = append(configs, rediscache.Config{URL: url})
	}
	for i, cfg := range configs {
		cfg.Prefix = "p:"
		_, err := rediscache.New[string, string](t.Context(), cfg)
		if err == nil {
			t.Fatalf("config %d was accepted", i)
		}
		var shown bytes.Buffer
		fmt.Fprintf(&shown, "%v %+v %#v %s %d %v\n", cfg, cfg, cfg, cfg, cfg, &cfg)
		must(t, json.NewEncoder(&shown).Encode(cfg))
		slog.New(slog.NewTextHandler(&shown, nil)).Error("failed", "config", cfg, "error", err)
		slog.New(slog.NewJSONHandler(&shown, nil)).Error("failed", "config", cfg, "error", err)
		if text := shown.String(); strings.Contains(text, secret) || !strings.Contains(text, `"Prefix":"p:"`) {
			t.Errorf("config %d is shown as:\n%s", i, text)
		}
	}
}

// addUser adds the user app, with the rules in docs/redis.md.
func addUser(server *redistest.Server) {
	server.Do(strings.Fields("ACL SETUSER app on >p@ss/w#rd ~users:* +get +set +pttl +pexpire +unlink +scan +eval " +
		"+ping +select +asking +client|tracking +cluster|slots +cluster|shards")...)
}

func TestACL(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	addUser(server)
	server.Do("ACL", "SETUSER", "default", "off")

	for _, cfg := range []rediscache.Config{
		{URL: "redis://app:p%40ss%2Fw%23rd@" + server.Addr + "/2"},
		{URL: "redis://wrong:wrong@" + server.Addr, Username: "app", Password: "p@ss/w#rd"},
	} {
		cfg.Prefix = "users:"
		store, near := openNear(t, cfg)
		wantLoad(t, store, "loaded", "v", "v")
		warm(t, store, near, "loaded", "v")
		wantEveryCallToWork(t, store)
		cfg.Prefix = "orders:"
		wantError(t, openText(t, cfg).Set(t.Context(), "k", "v", 0), "NOPERM", "orders:k")
	}
	_, err := rediscache.New[string, string](t.Context(), config(server.URL()))
	wantError(t, err, "NOAUTH", "Config.Password")
}

// selfSigned returns a certificate for loopback, and a file with it and its key.
func selfSigned(t *testing.T) (_ tls.Certificate, file string) {
	public, private, err := ed25519.GenerateKey(nil)
	must(t, err)
	template := &x509.Certificate{
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotBefore:   time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
		IsCA: true, BasicConstraintsValid: true,
	}
	template.Subject.CommonName = "test"
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	must(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	must(t, err)
	both := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...)
	file = filepath.Join(t.TempDir(), "cert.pem")
	must(t, os.WriteFile(file, both, 0o600))
	cert, err := tls.X509KeyPair(both, both)
	must(t, err)
	return cert, file
}

func TestTLS(t *testing.T) {
	t.Parallel()
	cert, file := selfSigned(t)
	server := redistest.Start(t, "--tls-cert-file", file, "--tls-key-file", file, "--tls-ca-cert-file", file, "--requirepass", "pw")
	roots := x509.NewCertPool()
	roots.AddCert(cert.Leaf)

	_, err := rediscache.New[string, string](t.Context(), config("redis://:pw@"+server.TLSAddr))
	wantError(t, err, "use rediss://")
	cfg := config("rediss://:pw@" + server.Addr)
	cfg.Timeout = time.Second
	_, err = rediscache.New[string, string](t.Context(), cfg)
	wantError(t, err, "use redis://")

	cfg = config("rediss://:pw@" + server.TLSAddr)
	_, err = rediscache.New[string, string](t.Context(), cfg)
	wantError(t, err, "x509")

	cfg.TLS = &tls.Config{RootCAs: roots}
	_, err = rediscache.New[string, string](t.Context(), cfg)
	wantError(t, err, "connecting to") // the server asks for a certificate

	cfg.TLS = &tls.Config{RootCAs: roots, Certificates: []tls.Certificate{cert}}
	store, near := openNear(t, cfg)
	set(t, store, "k", "old")
	warm(t, store, near, "k", "old")
	set(t, openText(t, cfg), "k", "new")
	awaitValue(t, store, "k", "new")
	if shown := fmt.Sprint(cfg); !strings.Contains(shown, `"TLS":true`) {
		t.Errorf("the config is shown as %s", shown)
	}
}

// The two share a cluster, which takes long to start.
func TestSecuredClusterAndElection(t *testing.T) {
	tier.Slow(t)
	t.Parallel()
	cert, file := selfSigned(t)
	cluster := redistest.StartCluster(t, "--tls-cert-file", file, "--tls-key-file", file, "--tls-ca-cert-file", file,
		"--tls-cluster", "yes", "--tls-replication", "yes", "--cluster-replica-validity-factor", "0")
	for _, node := range cluster.Nodes() {
		addUser(node)
	}
	cfg := config("rediss://" + cluster.Primaries[0].TLSAddr)
	cfg.Username, cfg.Password = "app", "p@ss/w#rd"
	cfg.TLS = &tls.Config{RootCAs: x509.NewCertPool(), Certificates: []tls.Certificate{cert}}
	cfg.TLS.RootCAs.AddCert(cert.Leaf)
	forbidden := openText(t, cfg)
	cfg.Prefix = "users:"
	store, near := openNear(t, cfg)
	other := openText(t, cfg)

	wantEveryCallToWork(t, store)
	for _, key := range shardTags {
		wantError(t, forbidden.Set(t.Context(), key, "v", 0), "NOPERM")
		wantLoad(t, store, key, "loaded", "loaded")
		warm(t, store, near, key, "loaded")
		set(t, other, key, "old")
		warm(t, store, near, key, "old")
	}

	// The node that the URL names crashes, and nobody tells its replica to take over.
	cluster.Primaries[0].Kill()
	for _, node := range cluster.Nodes()[1:] {
		node.Do("CONFIG", "SET", "cluster-node-timeout", "1500")
	}
	key := shardTags[0]
	redistest.Await(t, "the election", func() bool { return other.Set(t.Context(), key, "new", 0) == nil })
	for _, node := range cluster.Nodes()[1:] {
		node.Do("CONFIG", "SET", "cluster-node-timeout", "60000")
	}
	awaitValue(t, store, key, "new")
	wantRecovery(t, store)
}

func wantEveryCallToWork(t *testing.T, store textStore) {
	t.Helper()
	for method, call := range everyCall(store) {
		if err := call(t.Context()); err != nil {
			t.Errorf("%s: %v", method, err)
		}
	}
}

// ConnectLazily would pass over an outage, and wait for this one for good.
func TestPortOutOfRangeIsNoOutage(t *testing.T) {
	t.Parallel()
	_, err := rediscache.Connect(t.Context(), config("redis://127.0.0.1:63790000"))
	wantError(t, err, "invalid port")
	if errors.Is(err, kgen.ErrUnavailable) {
		t.Errorf("the error is ErrUnavailable: %v", err)
	}
}
